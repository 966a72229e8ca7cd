-- Our reader of GIN's pages finds the same rows as the server's own scan of the value index.
\i test/lib/store.sql
SET enable_seqscan = off;
SET enable_indexscan = off;
SET jit = off;

-- The store of an unlogged table is a table, which a superuser can read.
CREATE UNLOGGED TABLE t (id int PRIMARY KEY, doc xml) WITH (autovacuum_enabled = off);
CREATE UNLOGGED TABLE sample (id int PRIMARY KEY, doc xml);
CREATE FUNCTION filled(low int, high int) RETURNS TABLE (id int, doc xml)
LANGUAGE sql AS $$
    SELECT i, format('<p half="v%s" some="v%s" one="v%s"/>', i % 2, i % 100, i)::xml
    FROM generate_series(low, high) AS i
$$;
INSERT INTO t SELECT * FROM filled(1, 20000);
SELECT count(*) FROM prelevel.shred('t', 'doc') AS a, prelevel.shred('sample', 'doc') AS b;

-- A document with only the one attribute shows which keys to ask the server for.
CREATE FUNCTION found(attribute text, value text, OUT ours int, OUT servers int)
LANGUAGE plpgsql AS $$
DECLARE
    keys bigint[];
    plan jsonb;
BEGIN
    DELETE FROM sample;
    INSERT INTO sample VALUES (1, format('<p %s="%s"/>', attribute, value)::xml);
    EXECUTE format('SELECT prelevel._value_keys(document, part, data) FROM %s', store_of('sample'))
    INTO STRICT keys;
    EXECUTE format('EXPLAIN (ANALYZE, FORMAT JSON) SELECT FROM %s
        WHERE (part <= 0 OR prelevel._holds_block(part, data))
            AND prelevel._value_keys(document, part, data) @> %L', store_of('t'), keys) INTO plan;
    ASSERT plan #>> '{0,Plan,Plans,0,Index Name}' ~ '_value$', plan;
    servers := (plan #> '{0,Plan,Actual Rows}')::int;
    EXECUTE format('EXPLAIN (ANALYZE, FORMAT JSON) SELECT FROM t WHERE xpath_exists(%L, doc)',
        format('/p[@%s = "%s"]', attribute, value)) INTO plan;
    ours := jsonb_path_query_first(plan, '$.**.Candidates');
END $$;
CREATE VIEW compared AS
SELECT attribute, value, found.*
FROM (VALUES ('half', 'v1'), ('some', 'v7'), ('one', 'v1'), ('one', 'v20000'), ('one', 'v20007'))
    AS v (attribute, value), found(attribute, value);

-- Posting trees, posting lists and single rows.
TABLE compared;

-- The pending list, and then the trees that it was merged into.
INSERT INTO t SELECT * FROM filled(20001, 20007);
TABLE compared;
INSERT INTO t SELECT * FROM filled(20008, 25000);
SELECT store_of('t') AS store \gset
VACUUM :store;
TABLE compared;

-- Pages that vacuum has emptied and deleted.
DELETE FROM t WHERE id BETWEEN 1 AND 19999;
VACUUM :store;
TABLE compared;
SELECT * FROM prelevel.verify('t', 'doc');
