\set ECHO none
-- For the store's tests: \i test/lib/store.sql
\pset format unaligned
\pset tuples_only on
\set SHOW_CONTEXT never

-- A document that takes several rows of the store, and that is stored out of line.
CREATE FUNCTION large(seed int) RETURNS xml
LANGUAGE sql IMMUTABLE AS $$
    SELECT xmlelement(name r, xmlagg(xmlelement(name e, md5(seed || '.' || n)) ORDER BY n))
    FROM generate_series(1, 3000) AS n
$$;

-- With prelevel.in_memory off, a rewritten plan shows that the planner found the store.
CREATE FUNCTION answers(query text, enable text) RETURNS text
LANGUAGE plpgsql SET prelevel.enable = on SET prelevel.in_memory = off
    SET prelevel.on_fallback = error AS $$
DECLARE
    answer text;
    plan text;
BEGIN
    PERFORM set_config('prelevel.enable', enable, true);
    EXECUTE 'EXPLAIN (VERBOSE, FORMAT JSON) ' || query INTO plan;
    IF enable = 'on' AND plan NOT LIKE '%prelevel%' THEN
        RETURN 'not rewritten';
    END IF;
    EXECUTE query INTO answer;
    RETURN answer;
END $$;

-- "N served" if the store answers for all N values as the built-in does, and has no other anchor.
CREATE FUNCTION check_store(rel regclass, col name DEFAULT 'doc') RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    query text := format('SELECT array_agg(a ORDER BY a) FROM '
        '(SELECT xpath(''/*'', %I::xml)::text FROM ONLY %s) AS q (a)', col, rel);
    store record;
    value_count bigint;
BEGIN
    SELECT * INTO store FROM prelevel.stores AS s
    WHERE s.rel = check_store.rel AND s.col = check_store.col;
    IF store.state IS DISTINCT FROM 'ready' THEN
        RETURN concat_ws(': ', coalesce(store.state, 'not shredded'), store.repair);
    END IF;
    EXECUTE format('SELECT count(%I) FROM ONLY %s', col, rel) INTO value_count;
    IF store.documents <> value_count THEN
        RETURN format('%s ANCHORS FOR %s VALUES', store.documents, value_count);
    ELSIF answers(query, 'on') IS DISTINCT FROM answers(query, 'off') THEN
        RETURN 'WRONG: ' || left(answers(query, 'on'), 100);
    END IF;
    RETURN value_count || ' served';
END $$;

CREATE FUNCTION store_of(rel regclass, col name DEFAULT 'doc') RETURNS regclass
LANGUAGE sql AS $$ SELECT (prelevel._store_status(rel, col)).store $$;

-- Edits the store's record behind the extension's back, as another version might have written it.
CREATE PROCEDURE edit_record(rel regclass, pattern text, replacement text)
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE pg_description SET description = regexp_replace(description, pattern, replacement)
    WHERE objoid = store_of(rel) AND classoid = 'pg_class'::regclass;
    EXECUTE format('GRANT SELECT ON %s TO CURRENT_USER', rel); -- so that every session looks again
END $$;

-- The rows that this transaction has inserted into the store and deleted from it since the last call.
CREATE FUNCTION store_writes(rel regclass) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    now bigint[] := ARRAY[pg_stat_get_xact_tuples_inserted(store_of(rel)),
                          pg_stat_get_xact_tuples_deleted(store_of(rel))];
    before bigint[] := coalesce(nullif(current_setting('test.writes', true), ''), '{0,0}');
BEGIN
    PERFORM set_config('test.writes', now::text, true);
    RETURN format('+%s -%s', now[1] - before[1], now[2] - before[2]);
END $$;

CREATE VIEW traces AS
SELECT format('%s stores, %s triggers',
    (SELECT count(*) FROM pg_class WHERE relname ~ '^_(store|build)_' AND relkind <> 'i'),
    (SELECT count(*) FROM pg_trigger WHERE tgfoid::regproc::text LIKE 'prelevel.%'));
\set ECHO all
