-- Each way of storing a document gives the built-in's answers, in little room and with few writes.
\i test/lib/store.sql
SET client_min_messages = warning;

CREATE FUNCTION indented(id int, lines int) RETURNS xml LANGUAGE sql IMMUTABLE AS $$
    SELECT xml(format(E'<o:order xmlns:o="urn:orders" id="%s">\n%s</o:order>', id, string_agg(
        format(E'  <o:line n="%s">\n    <o:sku>S-%s</o:sku>\n    <o:note>%s</o:note>\n  </o:line>\n',
               n, hashint4(id * 1000 + n) & 255, left(md5(id || '.' || n), 12)), '' ORDER BY n)))
    FROM generate_series(1, lines) AS n
$$;

-- In the anchor, in a body, in compressed parts, and in parts that are read in place.
CREATE TABLE t (id int PRIMARY KEY, doc xml) WITH (autovacuum_enabled = off);
SELECT prelevel.shred('t', 'doc');
BEGIN;
INSERT INTO t VALUES (1, indented(1, 3));
SELECT store_writes('t');
INSERT INTO t VALUES (2, indented(2, 200));
SELECT store_writes('t');
INSERT INTO t VALUES (3, indented(3, 5000)), (4, indented(4, 50000));
SELECT store_writes('t') AS many \gset

-- A value that is sent back unchanged costs one new anchor, however large it is.
UPDATE t SET doc = doc::text::xml WHERE id > 1;
SELECT store_writes('t');
COMMIT;
SELECT check_store('t'), (SELECT count(*) FROM prelevel.verify('t', 'doc'));

-- A text that is whole in a small document's key is cut in a large one's. Both are found.
CREATE FUNCTION with_title(lines int, title text) RETURNS xml LANGUAGE sql
RETURN xml(format('<r><title>%s</title>%s</r>', title, indented(0, lines)));
TRUNCATE t;
INSERT INTO t SELECT size * 10000 + lines, with_title(lines, rpad('', size, 'abcdefg'))
FROM unnest('{10, 11, 22, 23, 96, 97}'::int[]) AS size, unnest('{1, 2000}'::int[]) AS lines;
SET enable_seqscan = off;
SELECT size, answers(query, 'on'), answers(query, 'on') = answers(query, 'off')
FROM unnest('{10, 11, 22, 23, 96, 97}'::int[]) AS size,
    unnest(ARRAY['= %L', 'LIKE %L || ''%%''', 'ILIKE ''%%'' || upper(%L)']) AS test,
    format('SELECT array_agg(id ORDER BY id) FROM t WHERE (xpath(''/r/title/text()'', doc))[1]::text '
           || test, rpad('', size, 'abcdefg')) AS query;
RESET enable_seqscan;

-- The store's heap is smaller than the table, which the server compresses.
TRUNCATE t;
INSERT INTO t SELECT n, indented(n, 120) FROM generate_series(1, 600) AS n;
SELECT pg_relation_size(store_of('t')) < pg_table_size('t');

-- New anchors take the room of those that vacuum has removed.
SELECT store_of('t') AS store \gset
CREATE VIEW churn AS
SELECT command FROM generate_series(1, 4) AS round,
    unnest(ARRAY['UPDATE t SET doc = doc::text::xml', 'VACUUM (INDEX_CLEANUP on) ' || store_of('t')])
        WITH ORDINALITY AS commands (command, step)
ORDER BY round, step;
\set ECHO none
TABLE churn \gexec
SELECT pg_relation_size(:'store') AS before \gset
TABLE churn \gexec
\set ECHO all
SELECT pg_relation_size(:'store') <= :before + 2 * 8192, check_store('t');

-- Documents at the limits of packing: depth, one block's nodes and offsets, names and URIs.
CREATE FUNCTION numbered(pattern text, count int) RETURNS text LANGUAGE sql
RETURN (SELECT string_agg(format(pattern, n), '' ORDER BY n) FROM generate_series(1, count) AS n);
TRUNCATE t;
INSERT INTO t SELECT id, doc::xml FROM unnest(ARRAY[
    repeat('<a b="1"> ', 254) || '<!--c--><?p?>' || repeat(' </a>', 254),
    '<r>' || repeat('<a/>x', 19000) || '</r>',
    '<r>' || repeat('x', 65535) || '<a/></r>',
    '<r>' || repeat('x', 65536) || '<a/></r>',
    '<r b="' || repeat('x', 65529) || '"><a b=""/></r>',
    '<r b="' || repeat('x', 65530) || '"><a b=""/></r>',
    '<r>' || numbered('<a%s/>', 900) || '</r>',
    '<r>' || numbered('<p:a xmlns:p="u:%1$s" p:b="1"><q%1$s:a xmlns:q%1$s="u:1"/></p:a>', 40) || '</r>',
    '<?p?><!--c--><r xml:id="k"><a> <![CDATA[ ]]> </a> <?p d?><!----> </r><!--e-->'
]) WITH ORDINALITY AS docs (doc, id);
SELECT check_store('t'), (SELECT count(*) FROM prelevel.verify('t', 'doc'));

-- Only a part can be compressed. The flag is ignored where damage has set it in an anchor.
CREATE EXTENSION pageinspect;
CREATE FUNCTION as_row(bytea) RETURNS prelevel._row_data LANGUAGE internal STRICT AS 'byteasend';
TRUNCATE t;
INSERT INTO t SELECT 1, xmlelement(name r, string_agg(md5(n::text), '')) FROM generate_series(1, 1000) AS n;
SELECT prelevel._block_key(1, -1, as_row(set_byte(data, 3, 1))) IS NOT NULL
FROM generate_series(0, pg_relation_size(store_of('t')) / 8192 - 1) AS page,
    heap_page_items(get_raw_page(store_of('t')::text, page)), substr(t_data, 37) AS data
WHERE get_byte(data, 2) = 3;
