-- prelevel.node and prelevel.nodebox: their forms, their order, and axis_box against parent pointers.
\set ECHO none
\i test/lib/random_tree.sql
\set ECHO all
\pset format unaligned
SET search_path = public, prelevel;

CREATE TABLE tree AS
SELECT t.* FROM unnest('{-7, 2, 3}'::bigint[]) d, random_tree(d, 70) t;
ANALYZE tree;
SELECT kind, count(*) FROM tree GROUP BY kind ORDER BY kind COLLATE "C";

-- Text
SELECT ' ( -9223372036854775808, 0, 9, 0, document, -1, -1 ) '::node,
       '(1,1,4,1,element,0,5)'::node, '(1,1,4,2,namespace,1,4,255)'::node;
SELECT 'empty'::nodebox, '(..,..,..,..,text)'::nodebox,
       '( -5..-3, 1.., ..9, 2..2, namespace | element, 7 )'::nodebox;
SELECT '(1,1,4,1,elephant,0,5)'::node;
SELECT axis_box('(1,1,4,1,element,0,5)', 'children');

CREATE FUNCTION complaint(command text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    detail text;
BEGIN
    EXECUTE command;
    RETURN 'accepted';
EXCEPTION WHEN data_exception THEN
    GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
    RETURN SQLSTATE || ' ' || detail;
END $$;

-- A server that can ask for the error without raising it must get the same one.
CREATE FUNCTION input_complaint(input text, type text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    raised text := complaint(format('SELECT %L::%s', input, type));
    recorded text := raised;
BEGIN
    IF current_setting('server_version_num')::int >= 160000 THEN
        SELECT coalesce(sql_error_code || ' ' || detail, 'accepted') INTO recorded
        FROM pg_input_error_info(input, type);
    END IF;
    RETURN CASE recorded WHEN raised THEN raised ELSE 'DIFFERS: ' || recorded END;
END $$;

SELECT input, input_complaint(input, 'node') FROM unnest(ARRAY[
    '', '(1,1,4,1,element,0,5', '(1,1,4,1,element,0,5)x', '(1,-,4,1,element,0,5)',
    '(9223372036854775808,1,4,1,element,0,5)', '(1,-1,4,1,element,0,5)',
    '(1,1,4,0,document,-1,-1)', '(1,0,4,0,document,0,0)', '(1,0,2147483647,0,document,-1,-1)',
    '(1,1,4,0,element,0,5)', '(1,9,4,1,element,0,20)', '(1,1,4,1,element,0,4)',
    '(1,2,4,1,element,1,5)', '(1,2,4,3,element,1,5)', '(1,2,4,2,element,1,2147483647)',
    '(1,1,4,1,text,0,5)', '(1,1,0,1,attribute,0,5)', '(1,1,4,1,element,0,5,1)',
    '(1,1,4,2,namespace,1,4)', '(1,1,4,2,namespace,1,4,8447)', '(1,2,4,2,namespace,1,4,1)',
    '(1,9,4,2,namespace,9,4,1)']) input;
SELECT input, input_complaint(input, 'nodebox') FROM unnest(ARRAY[
    'emptyish', '(1,..,..,..,text)', '(..,5..4,..,..,text)', '(..,..,..,..65536,text)',
    '(..,..,..,..,text,1)']) input;

-- Text and binary round trips. Large objects let the server write any bytes for COPY to read.
CREATE TABLE boxes AS SELECT node, axis_box(node, axis) AS box FROM tree, axes;
SELECT count(*) AS changed FROM boxes
WHERE node::text::node <> node OR _nodebox_send(box::text::nodebox) <> _nodebox_send(box);

CREATE FUNCTION receive(target regclass, fields bytea[]) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    file text := current_setting('data_directory') || '/types.copy';
    rows bytea := (SELECT string_agg('\x0001' || int4send(length(f)) || f, '') FROM unnest(fields) f);
    object oid := lo_from_bytea(0, '\x5047434f50590aff0d0a000000000000000000' || rows || '\xffff');
BEGIN
    PERFORM lo_export(object, file), lo_unlink(object);
    EXECUTE format('COPY %s FROM %L (FORMAT binary)', target, file);
END $$;
CREATE TABLE new_nodes (node node);
CREATE TABLE new_boxes (box nodebox);
SELECT receive('new_nodes', array_agg(_node_send(node))) FROM tree;
SELECT receive('new_boxes', array_agg(_nodebox_send(box))) FROM boxes;
SELECT count(*) AS lost FROM (
    (SELECT node::text FROM tree EXCEPT ALL SELECT node::text FROM new_nodes) UNION ALL
    (SELECT box::text FROM boxes EXCEPT ALL SELECT box::text FROM new_boxes)) lost;

SELECT _node_send('(1,2,3,2,element,1,6)') AS n, _nodebox_send('(1..2,3..4,5..6,7..8,text)') AS b \gset
SELECT :'n' AS node, :'b' AS box;
SELECT complaint(format('SELECT receive(%L, %L)', target, ARRAY[bytes])) FROM (VALUES
    ('new_nodes', substr(:'n'::bytea, 2)), ('new_nodes', set_byte(:'n', 21, 7)),
    ('new_nodes', set_byte(:'n', 8, 255)), ('new_nodes', set_byte(:'n', 17, 1)),
    ('new_boxes', substr(:'b'::bytea, 2)), ('new_boxes', set_byte(:'b', 37, 0)),
    ('new_boxes', set_byte(:'b', 37, 128)), ('new_boxes', set_byte(:'b', 16, 255)),
    ('new_boxes', set_byte(:'b', 38, 64))) bad (target, bytes);

-- Order and identity
SELECT array_agg(node::text ORDER BY node) = array_agg(node::text ORDER BY doc, id) AS sorted FROM tree;
SELECT count(*) AS wrong FROM tree a, tree b
WHERE ARRAY[a.node < b.node, a.node <= b.node, a.node = b.node,
            a.node <> b.node, a.node >= b.node, a.node > b.node] <>
      ARRAY[(a.doc, a.id) < (b.doc, b.id), (a.doc, a.id) <= (b.doc, b.id),
            (a.doc, a.id) = (b.doc, b.id), (a.doc, a.id) <> (b.doc, b.id),
            (a.doc, a.id) >= (b.doc, b.id), (a.doc, a.id) > (b.doc, b.id)];
SELECT '(1,1,4,1,element,0,5)'::node = '(1,1,3,1,element,0,5)' AS same_in_two_trees;
SET enable_mergejoin = off;
EXPLAIN (COSTS OFF) SELECT count(*) FROM tree JOIN new_nodes USING (node);
SELECT count(*) = (SELECT count(*) FROM tree) AS all_found FROM tree JOIN new_nodes USING (node);
RESET enable_mergejoin;
SELECT count(*) AS wrong FROM tree
WHERE _node_hash(node)::bit(32) <> _node_hash_extended(node, 0)::bit(32);

-- Every axis from every node, as the XPath recommendation defines it
CREATE TABLE above AS
WITH RECURSIVE up (doc, id, ancestor) AS (
    SELECT doc, id, parent FROM tree WHERE parent IS NOT NULL
    UNION ALL
    SELECT doc, up.id, t.parent FROM up JOIN tree t USING (doc)
    WHERE t.id = up.ancestor AND t.parent IS NOT NULL)
SELECT * FROM up;
CREATE TABLE pairs AS
SELECT c.node AS context, n.node, n.kind, c.doc = n.doc AS same_doc, sign(n.id - c.id) AS side,
       n.kind NOT IN ('attribute', 'namespace') AS in_tree,
       c.kind NOT IN ('attribute', 'namespace') AND (c.parent = n.parent) IS TRUE AS sibling,
       (n.parent = c.id) IS TRUE AS owned, (c.parent = n.id) IS TRUE AS owner,
       (n.doc, c.id, n.id) IN (SELECT * FROM above) AS up,
       (n.doc, n.id, c.id) IN (SELECT * FROM above) AS down
FROM tree c, tree n;
SELECT axis, count(*) FILTER (WHERE expected) AS nodes,
       count(*) FILTER (WHERE ARRAY[node <@ box, box @> node] <> ARRAY[expected, expected]) AS wrong
FROM pairs, axes, axis_box(context, axis) box, LATERAL (
    SELECT same_doc AND CASE axis
        WHEN 'ancestor' THEN up
        WHEN 'ancestor-or-self' THEN up OR side = 0
        WHEN 'attribute' THEN owned AND kind = 'attribute'
        WHEN 'child' THEN owned AND in_tree
        WHEN 'descendant' THEN down AND in_tree
        WHEN 'descendant-or-self' THEN down AND in_tree OR side = 0
        WHEN 'following' THEN side > 0 AND in_tree AND NOT down
        WHEN 'following-sibling' THEN side > 0 AND in_tree AND sibling
        WHEN 'namespace' THEN owned AND kind = 'namespace'
        WHEN 'parent' THEN owner
        WHEN 'preceding' THEN side < 0 AND in_tree AND NOT up
        WHEN 'preceding-sibling' THEN side < 0 AND in_tree AND sibling
        WHEN 'self' THEN side = 0 END) truth (expected)
GROUP BY axis ORDER BY axis;
