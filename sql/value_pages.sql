-- Our reader of GIN's pages finds exactly the rows that have a value, on every kind of page.
\i test/lib/store.sql
SET enable_seqscan = off;
SET enable_indexscan = off;
SET jit = off;

CREATE EXTENSION pageinspect;
CREATE UNLOGGED TABLE t (id int PRIMARY KEY, doc xml) WITH (autovacuum_enabled = off);
CREATE FUNCTION filled(low int, high int) RETURNS TABLE (id int, doc xml)
LANGUAGE sql AS $$
    SELECT i, format('<p half="v%s" some="v%s" one="v%s"/>', i % 2, i % 100, i)::xml
    FROM generate_series(low, high) AS i
$$;
INSERT INTO t SELECT * FROM filled(1, 20000);
SELECT prelevel.shred('t', 'doc');

CREATE FUNCTION found(attribute text, value text, OUT candidates int, OUT in_table int)
LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    in_table := count(*) FROM t WHERE strpos(doc::text, format(' %s="%s"', attribute, value)) > 0;
    EXECUTE format('EXPLAIN (ANALYZE, FORMAT JSON) SELECT FROM t WHERE xpath_exists(%L, doc)',
        format('/p[@%s = "%s"]', attribute, value)) INTO plan;
    candidates := jsonb_path_query_first(plan, '$.**.Candidates');
END $$;

-- Whether the index has a page with these flags. Those of posting trees have "data".
CREATE FUNCTION has_page(VARIADIC wanted text[]) RETURNS boolean LANGUAGE sql AS $$
    SELECT bool_or((gin_page_opaque_info(get_raw_page(name, page))).flags @> wanted)
    FROM concat(store_of('t'), '_value') AS name,
        generate_series(1, pg_relation_size(name) / 8192 - 1) AS page
$$;
CREATE VIEW compared AS
SELECT attribute, value, found.*
FROM (VALUES ('half', 'v1'), ('some', 'v7'), ('one', 'v1'), ('one', 'v20000'), ('one', 'v20007'))
    AS v (attribute, value), found(attribute, value);

-- Posting trees, posting lists and single rows.
SELECT has_page('data', 'leaf');
TABLE compared;

-- Later rows go straight into the trees.
INSERT INTO t SELECT * FROM filled(20001, 20007);
TABLE compared;
INSERT INTO t SELECT * FROM filled(20008, 25000);
TABLE compared;

-- Pages that vacuum has emptied and deleted.
DELETE FROM t WHERE id BETWEEN 1 AND 19999;
SELECT store_of('t') AS store \gset
VACUUM :store;
SELECT has_page('data', 'deleted');
TABLE compared;
SELECT * FROM prelevel.verify('t', 'doc');
