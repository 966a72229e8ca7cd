-- The scan must not cost more, or fail sooner, than the plan that it displaces.
\set ECHO none
\set rows 2000
\set partitions 8
\i test/lib/planner_tables.sql
\set ECHO all
\pset format unaligned
\pset tuples_only on
\set SHOW_CONTEXT never
SET jit = off;

CREATE FUNCTION answer(query text, enable boolean) RETURNS text LANGUAGE plpgsql SET prelevel.enable = on AS $$
DECLARE
    result text;
BEGIN
    PERFORM set_config('prelevel.enable', enable::text, true);
    EXECUTE format('SELECT count(*) || '' rows '' || coalesce(md5(string_agg(q::text, '''' ORDER BY q::text)), '''')
                    FROM (%s) AS q', query) INTO result;
    RETURN result;
EXCEPTION WHEN OTHERS THEN
    RETURN 'ERROR ' || SQLSTATE;
END $$;
CREATE FUNCTION plan(query text, options text, enable boolean DEFAULT true) RETURNS jsonb
LANGUAGE plpgsql SET prelevel.enable = on AS $$
DECLARE
    result jsonb;
BEGIN
    PERFORM set_config('prelevel.enable', enable::text, true);
    EXECUTE format('EXPLAIN (%s, FORMAT JSON) %s', options, query) INTO result;
    RETURN result -> 0 -> 'Plan';
END $$;
-- The number of rows if they are the built-in's, and those of the scans' counts that are not zero.
CREATE FUNCTION run(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    ours text := answer(query, true);
BEGIN
    IF ours <> answer(query, false) THEN
        RETURN format('%s INSTEAD OF %s', regexp_replace(ours, ' \w{32}$', ''), answer(query, false));
    ELSIF ours ~ '^ERROR' THEN
        RETURN ours;
    END IF;
    RETURN split_part(ours, ' ', 1) || ' rows; ' || coalesce((
        SELECT 'scan' || coalesce(string_agg(format(', %s %s', key, total), '' ORDER BY key) FILTER (WHERE total > 0), '')
        FROM (SELECT key, sum(value::numeric) AS total
              FROM jsonb_path_query(plan(query, 'ANALYZE'), 'strict $.** ? (exists(@."Store Cond"))') AS node,
                  jsonb_each_text(node)
              WHERE key IN ('Candidates', 'Whole-Table Reads', 'Rows Read Before Searching', 'Rows Hashed')
              GROUP BY key) AS counts
        HAVING count(*) > 0), 'no scan');
END $$;
CREATE FUNCTION shape(query text, enable boolean) RETURNS jsonb LANGUAGE sql AS $$
    SELECT jsonb_agg(jsonb_build_array(node -> 'Node Type', node -> 'Total Cost', node -> 'Plan Rows'))
    FROM jsonb_path_query(plan(query, 'COSTS', enable), 'strict $.** ? (exists(@."Node Type"))') AS node
$$;

-- Where the scan does not win, the plan is the server's own, with its estimates and its costs.
SELECT shape(query, true) = shape(query, false) FROM unnest(ARRAY[
    $$SELECT id FROM indexed WHERE (xpath('/o/status/text()', doc))[1]::text = 'held' ORDER BY id LIMIT 3$$,
    $$SELECT sum(amount) FROM indexed JOIN lines USING (id) WHERE (xpath('/o/status/text()', doc))[1]::text = 'held'$$,
    $$SELECT id FROM hashed WHERE xpath_exists('/o[contains(no, "1")]', doc) AND xpath_exists('/o/q', doc)$$,
    $$SELECT id FROM orders WHERE id = 7 AND xpath_exists('/o[no = "K7"]', doc)$$]) AS query;
-- Where it does, the plan costs no more than that one, so it does not switch JIT on.
SELECT run(query), (plan(query, 'COSTS') -> 'Total Cost') <= (plan(query, 'COSTS', false) -> 'Total Cost')
FROM unnest(ARRAY[$$SELECT id FROM orders WHERE xpath_exists('/o[q < 20]', doc)$$]) AS query;

-- Settings.
\set search 'SELECT id FROM orders WHERE xpath_exists(''/o[no = "K7"]'', doc)'
SET enable_indexscan = off;
SELECT run(:'search');
SET enable_bitmapscan = off;
SELECT run(:'search');
RESET enable_indexscan;
RESET enable_bitmapscan;

-- A search waits while few rows are wanted and many would be found, and takes over if more are wanted.
SELECT run(format($$SELECT r.id FROM rules AS r,
    LATERAL (SELECT FROM orders WHERE xpath_exists(r.path, doc) LIMIT %s) AS found WHERE r.id = %s$$, wanted, rule))
FROM (VALUES (5, 1), (5, 2), (1500, 1)) AS cases (wanted, rule);
-- A cursor can turn back across that change.
BEGIN;
SET LOCAL enable_seqscan = off;
DECLARE c CURSOR FOR SELECT id FROM orders WHERE xpath_exists((SELECT '/o[q < 30]'), doc);
MOVE 100 IN c;
FETCH 2 FROM c;
MOVE BACKWARD 99 IN c;
FETCH BACKWARD ALL FROM c;
COMMIT;
SET prelevel.enable = off;
SELECT (array_agg(id))[101:102], (array_agg(id))[1:2] FROM orders WHERE xpath_exists('/o[q < 30]', doc);
RESET prelevel.enable;

-- A join whose searches are refused, or find the wrong rows, hashes the table once.
\set join 'SELECT w.id, t.id FROM wanted AS w JOIN %s AS t ON (xpath(''/o/%s/text()'', t.doc::xml))[1]::text = w.%2$s'
SELECT run(format(:'join', 'orders', 'no'));
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SET enable_material = off;
SET enable_memoize = off;
SET enable_seqscan = off;
SELECT run(format(:'join' || ' WHERE w.status <> ''open''', 'orders', 'status'));
BEGIN ISOLATION LEVEL REPEATABLE READ;
ALTER TABLE orders ENABLE TRIGGER ALL;
ALTER TABLE texts ENABLE TRIGGER ALL;
SELECT run(format(:'join' || ' WHERE w.id < 6', 'orders', 'no'));
SELECT run(format(:'join' || ' WHERE w.id < 6 AND t.kind < 9', 'texts', 'no'));
ROLLBACK;
RESET ALL;
SET jit = off;
-- The same when the hashes do not fit in memory.
CREATE TABLE long AS SELECT n AS id, xmlelement(name o, xmlelement(name no, 'K' || n)) AS doc
FROM generate_series(1, 10000) AS n;
ALTER TABLE long ADD PRIMARY KEY (id);
ANALYZE long;
BEGIN ISOLATION LEVEL REPEATABLE READ;
SELECT prelevel.shred('long', 'doc');
SET LOCAL work_mem = 64;
SELECT run(format(:'join', 'long', 'no'));
COMMIT;

-- A row on which the call can only fail is skipped, also when the search is refused.
\set unguarded 'SELECT id FROM %s WHERE xpath_exists(''/o[no = "K7"]'', doc::xml)'
SELECT run(format(:'unguarded', name)) FROM unnest('{texts,fragments}'::text[]) AS name;
BEGIN ISOLATION LEVEL REPEATABLE READ;
ALTER TABLE texts ENABLE TRIGGER ALL;
SELECT run(format(:'unguarded', 'texts'));
ROLLBACK;
-- Our own functions can read a fragment, so they find it, and skip only what is malformed.
SELECT run($$SELECT id FROM texts WHERE prelevel.query_exists(doc::xml, '/b')$$);

-- An input that may fail is evaluated only if a row needs it, and then fails as it does without us.
SET enable_seqscan = off;
SELECT run(format($$SELECT id FROM orders WHERE %s AND (xpath('/o/no/text()', doc))[1]::text = %s$$, guard, input))
FROM (VALUES
    ('kind = 55', '(SELECT name FROM kinds)'),
    ('kind = 5', '(SELECT name FROM kinds)'),
    ('kind = 5', $$(SELECT 'K15')$$),
    ($$xpath_exists('/o[no = "none"]', doc)$$, '(SELECT name FROM kinds)'),
    ($$(xpath('/o/c/text()', doc))[1]::text = (SELECT 'none')$$, '(SELECT name FROM kinds)'),
    ('kind = (SELECT 55)', '(1 / (SELECT 0))::text')) AS cases (guard, input);
RESET enable_seqscan;

-- The condition is recognised once, so it reaches the plan under an aggregate or a partitionwise join.
SELECT run($$SELECT min(id), max(id) FROM orders WHERE (xpath('/o/no/text()', doc))[1]::text = 'K7'$$);
SET enable_partitionwise_join = on;
SET enable_seqscan = off;
SET enable_indexscan = off;
SET enable_bitmapscan = off;
SET enable_hashjoin = off;
SET enable_mergejoin = off;
BEGIN;
CREATE TABLE coded (id int, code text, doc xml, PRIMARY KEY (code, id)) PARTITION BY HASH (id);
CREATE TABLE codes (id int, code text) PARTITION BY HASH (id);
SELECT format('CREATE TABLE %s_%s PARTITION OF %1$s FOR VALUES WITH (MODULUS 2, REMAINDER %2$s)', parent, n)
FROM generate_series(0, 1) AS n, unnest('{coded,codes}'::text[]) AS parent \gexec
INSERT INTO coded SELECT id, id, doc FROM orders;
INSERT INTO codes SELECT * FROM notes WHERE id < 100;
SELECT prelevel.shred('coded', 'doc');
ANALYZE coded, codes;
SELECT run($$SELECT t.id FROM codes AS c JOIN coded AS t
    ON t.id = c.id AND (xpath('/o/no/text()', t.doc))[1]::text = c.code$$);
ROLLBACK;
RESET ALL;
SET jit = off;

-- Partitions that are pruned when the query runs keep their stores unlocked, also under a sort.
SET random_page_cost = 1;
CREATE VIEW locked_stores AS
SELECT count(*) FROM pg_locks WHERE pid = pg_backend_pid() AND relation::regclass::text ~ '_store_';
BEGIN;
SELECT id FROM ranged WHERE id > (SELECT 1900) AND xpath_exists('/o[no = "K1999"]', doc);
TABLE locked_stores;
COMMIT;
BEGIN;
SELECT count(xpath('/o/no', doc)) FROM (SELECT doc FROM ranged WHERE id > (SELECT 1900) ORDER BY -id) AS sorted;
TABLE locked_stores;
COMMIT;

-- Rows of all partitions in any order cost few lookups, where to try each store would take 8,000.
\set mixed 'SELECT row_number() OVER (ORDER BY id), xpath(''/o/no/text()'', doc) FROM hashed'
SELECT run(:'mixed'), (plan(:'mixed', 'ANALYZE, BUFFERS') ->> 'Shared Hit Blocks')::int < 6000,
    plan(:'mixed', 'VERBOSE')::text LIKE '%prelevel._xpath(%';
