\set ECHO none
-- Compares a table of the schema "shredded" with its twin in "plain", through plans that are
-- prepared once and then have to survive whatever the test does. It needs twin.sql and forms.sql.
--
--   filled(from, to)   rows (id, doc): every fifth is large, and the element k holds id % 3
--   compared(table)    how a call and a forced scan were answered, and anything that is wrong
--   after_both(sql)    runs it on both twins, writes to them, and gives compared()
--   TABLE leftovers    the stores and triggers that exist
\pset format unaligned
\pset tuples_only on
\set SHOW_CONTEXT never

-- Keeps plain_answer() from discarding the plans. Every session that compares needs it.
SET prelevel.in_memory = off;
DO $$ BEGIN PERFORM prelevel.unshred('twin_shredded', 'doc'); END $$;

CREATE FUNCTION filled(low int, high int) RETURNS TABLE (id int, doc xml)
LANGUAGE sql AS $$
    SELECT i, xmlelement(name r, xmlelement(name k, i % 3), xmlelement(name id, i),
        (SELECT xmlagg(xmlelement(name e, md5(i || '.' || n)))
         FROM generate_series(1, CASE i % 5 WHEN 0 THEN 400 ELSE 1 END) AS n))
    FROM generate_series(low, high) AS i
$$;

-- The mark is what the plan shows if it uses the store.
CREATE FUNCTION cached_verdict(query text, mark text) RETURNS text
LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan SET jit = off SET enable_seqscan = off
    SET enable_indexscan = off SET enable_bitmapscan = off SET search_path = shredded, public
AS $$
DECLARE
    prepared text := 'q' || md5(query);
    call text := format('EXECUTE %s(%L)', prepared, '/r[k = 1]');
    expected text := plain_answer(replace(query, '$1', quote_literal('/r[k = 1]')));
    actual record;
    plan text;
BEGIN
    IF NOT EXISTS (SELECT FROM pg_prepared_statements WHERE name = prepared) THEN
        EXECUTE format('PREPARE %s(text) AS %s', prepared, query);
    END IF;
    actual := twin_run(call, 'silent');
    IF actual.answer <> expected OR actual.message IS NOT NULL THEN
        RETURN format('WRONG: %s %s INSTEAD OF %s', actual.answer, actual.message, expected);
    END IF;
    actual := twin_run(call, 'error');
    EXECUTE 'EXPLAIN (VERBOSE, FORMAT JSON) ' || call INTO plan;
    RETURN CASE WHEN actual.message IS NOT NULL THEN actual.message
        WHEN actual.answer <> expected THEN 'WRONG THE SECOND TIME'
        WHEN strpos(plan, mark) = 0 THEN 'built-in' ELSE 'served' END;
END $$;

CREATE FUNCTION compared(rel text DEFAULT 't') RETURNS text
LANGUAGE sql SET search_path = shredded, public AS $$
    SELECT concat_ws('; ',
        plain_answer('SELECT count(*) FROM ' || rel) || ' call: ' || cached_verdict(format(
            'SELECT id::int, md5(xpath($1, doc::xml)::text), xpath(''/r/id/text()'', doc::xml)
             FROM %s ORDER BY 1', rel), 'prelevel.'),
        'scan: ' || cached_verdict(format(
            'SELECT id::int FROM %s WHERE xpath_exists($1, doc::xml) ORDER BY 1', rel),
            '"Custom Plan Provider": "prelevel"'),
        (SELECT string_agg(DISTINCT state || ': ' || repair, '; ') FROM prelevel.stores),
        (SELECT string_agg('VERIFY ' || problem::text, '; ')
         FROM prelevel.stores AS s, prelevel.verify(s.rel, s.col) AS problem WHERE state = 'ready'))
$$;

-- The writes replace the rows from 1000 up, which a store that is not kept up would show.
CREATE SEQUENCE round START 1000 INCREMENT 7;
CREATE FUNCTION after_both(statements text, rel text DEFAULT 't') RETURNS text
LANGUAGE plpgsql AS $$
BEGIN
    CALL on_both(statements);
    CALL on_both(format('DELETE FROM %1$s WHERE abs(id::int) >= 1000;
        INSERT INTO %1$s (id, doc) SELECT * FROM filled(%2$s, %2$s + 4);
        UPDATE %1$s SET doc = ''<r><k>1</k></r>'' WHERE id::int = %2$s', rel, nextval('round')));
    RETURN compared(rel);
END $$;

CREATE VIEW leftovers AS
SELECT format('%s stores, %s triggers',
    (SELECT count(*) FROM pg_class WHERE relname ~ '^_(store|build)_' AND relkind <> 'i'),
    (SELECT count(*) FROM pg_trigger WHERE tgname LIKE '\_prelevel%'));
\set ECHO all
