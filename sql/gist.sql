-- The GiST classes: index scans find what sequential scans do, and pages are well filled.
\set ECHO none
\i test/lib/random_tree.sql
\set ECHO all
\pset format unaligned
SET search_path = public, prelevel;
SET jit = off;

SELECT opcname, amvalidate(oid) FROM pg_opclass
WHERE opcnamespace = 'prelevel'::regnamespace AND opcname IN ('node_ops', 'preorder_ops', '_block_ops')
ORDER BY 1;

-- Nodes: enough for three levels, with the extreme document numbers and a NULL
CREATE TABLE tree AS
SELECT t.* FROM (VALUES (-9223372036854775808, 300), (5, 14000), (6, 1), (7, 40),
                        (9223372036854775807, 300)) d (document, entries),
                random_tree(document, entries) t;
INSERT INTO tree DEFAULT VALUES;
CREATE TABLE steps AS
SELECT axis, axis_box(node, axis) AS box
FROM (SELECT node, row_number() OVER (PARTITION BY doc, kind ORDER BY md5(id::text)) FROM tree
      WHERE node IS NOT NULL) contexts, axes
WHERE row_number <= 5;

CREATE TABLE nodes AS SELECT doc, id, node FROM tree;
CREATE VIEW answers AS
SELECT axis, box::text, found.* FROM steps,
    LATERAL (SELECT count(*), sum(id) FROM nodes WHERE node <@ box) found;
EXPLAIN (COSTS OFF) TABLE answers;
CREATE TABLE expected AS TABLE answers;
SELECT axis, sum(count) AS nodes FROM expected GROUP BY axis ORDER BY axis;
CREATE VIEW wrong AS SELECT count(*) AS wrong FROM (TABLE answers EXCEPT ALL TABLE expected) w;

-- A tuple takes its key, a header and a line pointer.
CREATE FUNCTION is_filled(index regclass, keys bigint, key_size int, percent int) RETURNS boolean
RETURN 100 * keys * (key_size + 12) / pg_relation_size(index) >= percent;

-- PostgreSQL 18 adds a line where it has to use a kind of scan that is turned off.
CREATE FUNCTION plan(query text) RETURNS SETOF text
LANGUAGE plpgsql AS $$
DECLARE
    line text;
BEGIN
    FOR line IN EXECUTE 'EXPLAIN (COSTS OFF) ' || query LOOP
        CONTINUE WHEN line ~ 'Disabled: true';
        RETURN NEXT line;
    END LOOP;
END $$;

SET enable_seqscan = off;
SET enable_bitmapscan = off;

-- A sorted build
CREATE INDEX nodes_gist ON nodes USING gist (node);
SELECT plan('TABLE answers');
SELECT wrong, is_filled('nodes_gist', (SELECT count(*) FROM tree), 40, 90) FROM wrong;

-- Inserts in document order, in reverse and at random
TRUNCATE nodes;
INSERT INTO nodes SELECT doc, id, node FROM tree ORDER BY node;
SELECT wrong, is_filled('nodes_gist', (SELECT count(*) FROM tree), 40, 80) FROM wrong;
TRUNCATE nodes;
INSERT INTO nodes SELECT doc, id, node FROM tree ORDER BY node DESC;
SELECT wrong, is_filled('nodes_gist', (SELECT count(*) FROM tree), 40, 45) FROM wrong;
TRUNCATE nodes;
INSERT INTO nodes SELECT doc, id, node FROM tree ORDER BY md5(node::text);
SELECT wrong, is_filled('nodes_gist', (SELECT count(*) FROM tree), 40, 55) FROM wrong;

-- Deletes, and inserts into the gaps
DELETE FROM nodes WHERE id BETWEEN 2000 AND 90000;
VACUUM nodes;
INSERT INTO nodes SELECT doc, id, node FROM tree WHERE id BETWEEN 2000 AND 90000;
TABLE wrong;
EXPLAIN (COSTS OFF) SELECT id FROM nodes WHERE axis_box('(6,0,0,0,document,-1,-1)', 'self') @> node;

-- Blocks: one long document, then four writers at once, then one document for each transaction
CREATE FUNCTION block_box(first_document bigint, last_document bigint, first_pre int, last_pre int,
                          names bigint) RETURNS _blockbox
RETURN format('(%s..%s,%s..%s,..,..,element) 0 %s 0 0',
              first_document, last_document, first_pre, last_pre, names)::_blockbox;
CREATE TABLE written AS
SELECT n, document, first_pre, names,
       block_box(document, document, first_pre, first_pre + 999, names) AS key
FROM generate_series(0, 14999) n, LATERAL (
    SELECT CASE WHEN n < 4000 THEN 1::bigint << 32
                WHEN n < 10000 THEN ((2 + n % 4)::bigint << 32) + n / 4
                ELSE n::bigint << 32 END,
           CASE WHEN n < 4000 THEN n * 1000 ELSE 0 END,
           1::bigint << n % 7 | 1::bigint << 7 + n / 300) k (document, first_pre, names);
CREATE TABLE queries AS
SELECT q.*, block_box(low, high, first_pre, last_pre, wanted) AS query FROM (
    SELECT document AS low, document + reach AS high, first_pre + 999 AS first_pre,
           first_pre + 50000 AS last_pre, wanted
    FROM written, unnest(ARRAY[0, 1::bigint << 40]) reach, unnest(ARRAY[0, names, 3]) wanted
    WHERE n % 499 = 0 OR n = 14999) q;
CREATE TABLE expected_blocks AS
SELECT query::text, found.* FROM queries q, LATERAL (
    SELECT count(*), sum(hashtext(key::text)) FROM written w
    WHERE document BETWEEN low AND high AND names & wanted = wanted
      AND w.first_pre BETWEEN q.first_pre - 999 AND last_pre) found;
SELECT count(*) FILTER (WHERE count > 0) AS fruitful, sum(count) AS blocks FROM expected_blocks;

CREATE TABLE blocks (key _blockbox);
CREATE VIEW block_answers AS
SELECT query::text, found.* FROM queries,
    LATERAL (SELECT count(*), sum(hashtext(key::text)) FROM blocks WHERE key && query) found;
CREATE VIEW wrong_blocks AS
SELECT count(*) AS wrong FROM (TABLE block_answers EXCEPT ALL TABLE expected_blocks) w;
CREATE INDEX blocks_gist ON blocks USING gist (key);
INSERT INTO blocks SELECT key FROM written ORDER BY n;
VACUUM blocks;
SELECT plan('TABLE block_answers');
SELECT wrong, is_filled('blocks_gist', 15000, 72, 75) FROM wrong_blocks;
REINDEX INDEX blocks_gist;
SELECT wrong, is_filled('blocks_gist', 15000, 72, 90) FROM wrong_blocks;

-- Room to spare in a key must not wrap around.
INSERT INTO blocks VALUES (block_box(9223372036854775806, 9223372036854775806, 0, 2147483646, 0));
SELECT key FROM blocks WHERE key && '(9223372036854775806..,2147483646..,..,..,element) 0 0 0 0';

-- The operator alone gives the same.
DROP INDEX blocks_gist;
TABLE wrong_blocks;
