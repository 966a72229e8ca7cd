-- The five classes for nodes give the same answers, and the planner understands axis tests.
\set ECHO none
\i test/lib/random_tree.sql
\set ECHO all
\pset format unaligned
SET jit = off;

CREATE TABLE classes AS
SELECT opcname AS class, amvalidate(c.oid) AS valid FROM pg_opclass c JOIN pg_am a ON a.oid = opcmethod
WHERE amname = 'gist' AND opcintype = 'prelevel.node'::regtype ORDER BY 1;
TABLE classes;

CREATE FUNCTION plan_of(query text) RETURNS SETOF text LANGUAGE plpgsql
AS $$ BEGIN RETURN QUERY EXECUTE 'EXPLAIN ' || query; END $$;

-- Document 1 is XML. The others add namespace nodes, extreme numbers and bands long enough to cut.
CREATE FUNCTION element(id int, depth int) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    RETURN format('<e id="%s">%s</e>', id, (
        SELECT string_agg(CASE hashint4(id * 8 + n) & 7 WHEN 0 THEN 'text' WHEN 1 THEN '<!--c-->'
                          ELSE element(id * 8 + n, depth - 1) END, '' ORDER BY n)
        FROM generate_series(1, least(depth, 1) * (2 + (hashint4(-id) & 3))) n));
END $$;
CREATE TABLE source AS SELECT element(1, 6)::xml AS doc;
CREATE TABLE xml_rows AS SELECT r.* FROM source, prelevel.node_rows(doc, 1) r;
CREATE TABLE tree AS
SELECT n.node, n.kind, 1::bigint AS doc, CASE n.kind WHEN 'element' THEN lead(value) OVER (ORDER BY node) END::int AS id
FROM xml_rows n
UNION ALL
SELECT node, kind, doc, id
FROM (VALUES (-9223372036854775808, 300), (5, 12000), (6, 1), (9223372036854775807, 300)) d (document, entries),
     random_tree(document, entries);
CREATE TABLE contexts AS
SELECT node, kind, doc, id FROM (
    SELECT *, row_number() OVER (PARTITION BY doc, kind ORDER BY md5(node::text)) FROM tree) t
WHERE row_number <= CASE WHEN (doc, kind) = (1, 'element') THEN 12 ELSE 2 END;
INSERT INTO tree DEFAULT VALUES;

CREATE TABLE nodes AS TABLE tree;
CREATE VIEW answers AS
SELECT c.node, axis, found.* FROM contexts c, axes, LATERAL (
    SELECT count(*), coalesce(sum(id), 0) AS ids FROM nodes n
    WHERE prelevel.on_axis(n.node, c.node, axis)) found;
SELECT count(*) AS sequential FROM plan_of('TABLE answers') p WHERE p ~ 'Seq Scan on nodes';
CREATE TABLE expected AS TABLE answers;

-- What the sequential scans found is what xpath() does.
SELECT axis, sum(count) AS nodes, count(*) FILTER (
    WHERE (xpath(format('count(%s) = %s and sum(%1$s/@id) = %3$s', path, count, ids), s.doc))[1]::text <> 'true') AS wrong
FROM expected e JOIN contexts c ON e.node OPERATOR(prelevel.=) c.node, source s,
     format('//e[@id=%s]/%s::node()', id, axis) path
WHERE c.doc = 1 AND kind = 'element' AND axis <> 'namespace' GROUP BY axis ORDER BY axis;

CREATE FUNCTION wrong_by_index() RETURNS bigint LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = off AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM plan_of('TABLE answers') p WHERE p ~ 'Index Cond: \(node .*axis_box') THEN
        RAISE 'the index was not used';
    END IF;
    RETURN (SELECT count(*) FROM (TABLE answers EXCEPT ALL TABLE expected) w);
END $$;

-- A child step from a node with a large subtree shows whether siblings are kept together.
CREATE FUNCTION pages_for_top_level() RETURNS bigint LANGUAGE plpgsql SET enable_seqscan = off AS $$
DECLARE
    root prelevel.node := (SELECT node FROM tree WHERE doc = 5 AND kind = 'document');
    before bigint := pg_stat_get_xact_blocks_fetched('packed'::regclass);
BEGIN
    PERFORM FROM nodes WHERE prelevel.on_axis(node, root, 'child');
    RETURN pg_stat_get_xact_blocks_fetched('packed'::regclass) - before;
END $$;

CREATE TABLE outcomes (class name, step serial, after text, wrong bigint, pages bigint);
CREATE PROCEDURE note(class name, after text) BEGIN ATOMIC
    INSERT INTO outcomes (class, after, wrong, pages) VALUES (class, after, wrong_by_index(), pages_for_top_level());
END;
\set ECHO none
SELECT format('CREATE INDEX packed ON nodes USING gist (node prelevel.%I)', class),
       format('CALL note(%L, ''build'')', class),
       'DELETE FROM nodes WHERE id BETWEEN 2000 AND 60000', 'VACUUM nodes',
       'INSERT INTO nodes SELECT * FROM tree WHERE id BETWEEN 2000 AND 60000 ORDER BY node',
       format('CALL note(%L, ''deletes'')', class),
       'TRUNCATE nodes', 'INSERT INTO nodes SELECT * FROM tree ORDER BY md5(node::text)',
       format('CALL note(%L, ''inserts'')', class),
       'DROP INDEX packed'
FROM classes \gexec
\set ECHO all
SELECT class, string_agg(after || ' ' || wrong, ', ' ORDER BY step) AS wrong FROM outcomes GROUP BY 1 ORDER BY 1;
SELECT after, 3 * l.pages < p.pages AS level_reads_far_fewer
FROM outcomes l JOIN outcomes p USING (after)
WHERE (l.class, p.class) = ('level_ops', 'preorder_ops') ORDER BY l.step;

-- on_axis needs no search_path, and is an index condition in joins and with constants.
CREATE INDEX packed ON nodes USING gist (node);
ANALYZE nodes, contexts;
SET enable_bitmapscan = off;
EXPLAIN (COSTS OFF) SELECT FROM contexts c JOIN nodes n ON prelevel.on_axis(n.node, c.node, 'child');
EXPLAIN (COSTS OFF) SELECT id FROM nodes WHERE prelevel.on_axis(node, '(6,0,0,0,document,-1,-1)', 'self');
SELECT prelevel.on_axis(node, node, 'self') AS self, prelevel.on_axis(node, node, 'child') AS child,
       prelevel.on_axis(node, NULL, 'self') AS unknown FROM nodes WHERE doc = 6;
SELECT prelevel.on_axis('(6,0,0,0,document,-1,-1)', '(6,0,0,0,document,-1,-1)', 'self') AS folded;
SELECT FROM nodes WHERE prelevel.on_axis(node, node, 'sibling');

-- Estimates, for joins by the axis and for constant boxes by their extent
CREATE FUNCTION is_estimated(query text, factor int) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    estimate numeric := (SELECT substring(p FROM 'rows=(\d+)') FROM plan_of(query) p LIMIT 1);
    actual numeric;
BEGIN
    EXECUTE format('SELECT greatest(count(*), 1) FROM (%s) q', query) INTO actual;
    RETURN estimate BETWEEN actual / factor AND actual * factor;
END $$;
CREATE TABLE sample AS SELECT node FROM tree WHERE kind = 'element' ORDER BY md5(node::text) LIMIT 100;
ANALYZE sample;
SELECT axis,
       is_estimated(format('SELECT FROM sample c, nodes n WHERE prelevel.on_axis(n.node, c.node, %L)', axis), 10) AS joined,
       is_estimated(format('SELECT FROM nodes WHERE %L::prelevel.nodebox OPERATOR(prelevel.@>) node',
                           prelevel.axis_box(node, axis)), 10) AS constant
FROM axes, (SELECT node FROM tree WHERE doc = 1 AND kind = 'element' AND id > 64 ORDER BY id LIMIT 1 OFFSET 2) c
ORDER BY axis;
SELECT is_estimated($$SELECT FROM sample c
                      WHERE EXISTS (SELECT FROM nodes n WHERE prelevel.on_axis(n.node, c.node, 'parent'))$$, 2);
