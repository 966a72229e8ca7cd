-- Users' views and SQL-body functions. These are bound to prelevel's functions by OID, so they go
-- on calling the released ones, with the released arguments.
CREATE TABLE archive (id int PRIMARY KEY, doc xml);
INSERT INTO archive VALUES (1, an_order(1, 5)), (2, an_order(2, 200));
SELECT prelevel.shred('archive', 'doc');

SELECT current_setting('data_directory') || '/order.xml' AS file \gset
COPY (SELECT an_order(3)) TO :'file';

CREATE SCHEMA app;

CREATE VIEW app.builtins AS
SELECT id, xpath('/order/@id', doc)::text AS number, qty
FROM archive, XMLTABLE('//line' PASSING doc COLUMNS qty int)
WHERE XMLEXISTS('//line[sku = "A-1"]' PASSING doc);

CREATE VIEW app.queries AS
SELECT id, prelevel.query_first(doc, '//sku'), prelevel.query_count(doc, '//line'),
    prelevel.query_exists(doc, '//line[qty = $n]', vars => '{"n": 6}'),
    prelevel.query(doc, '//line[2]'), prelevel.query_text(doc, '//line[2]/note'),
    prelevel.query_xml(doc, '//line[2]')
FROM archive;

CREATE VIEW app.walk AS
SELECT id, line, prelevel.node_name(doc, part), prelevel.node_xml(doc, part), prelevel.level(part),
    prelevel.ancestor_at(doc, part, 1), prelevel.count_descendants_at(doc, line, 1)
FROM archive, prelevel.descendant(doc, prelevel.root(doc), 'line') AS line,
    prelevel.child(doc, line) AS part;

CREATE VIEW app.patterns AS
SELECT id, prelevel.match(doc, '//line[sku]/qty'), prelevel.context_search(doc, '(NOTE: (tea))'),
    prelevel.context_query(doc, '{"target": "t", "nodes": {"t": {"word": "milk"}}}')
FROM archive;

CREATE VIEW app.assembled AS
SELECT id, prelevel.assemble(node, kind, name, uri, value)
FROM archive, prelevel.node_rows(doc) GROUP BY id;

CREATE VIEW app.loaded AS
SELECT prelevel.read_bytes('<a><b>1</b><b>2</b></a>', '/a/b'),
    prelevel.read_file('order.xml', '/order/line');

CREATE VIEW app.paths AS SELECT * FROM prelevel.paths('archive', 'doc');

-- The first two depend on every column, but what those hold may change.
CREATE VIEW all_stores AS TABLE prelevel.stores;
CREATE VIEW all_progress AS TABLE prelevel.progress;
CREATE VIEW app.monitor AS
SELECT rel, col, (SELECT count(*) FROM all_progress WHERE pid = pg_backend_pid())
FROM all_stores WHERE rel = 'archive'::regclass;

CREATE FUNCTION app.lines(doc xml) RETURNS SETOF prelevel.node
BEGIN ATOMIC
    SELECT prelevel.query(doc, '//line[note = "green tea"]');
END;

CREATE FUNCTION app.quantity(doc xml, line prelevel.node) RETURNS text
BEGIN ATOMIC
    SELECT prelevel.node_text(doc, qty) FROM prelevel.child(doc, line, 'qty') AS qty;
END;

-- check_administration.sql calls these.
CREATE FUNCTION app.shred(rel regclass) RETURNS void
BEGIN ATOMIC
    SELECT prelevel.shred(rel, 'doc', true);
END;

CREATE FUNCTION app.reshred(rel regclass) RETURNS void
BEGIN ATOMIC
    SELECT prelevel.reshred(rel, 'doc', false);
END;

CREATE VIEW reshredding AS SELECT prelevel.reshred('archive', 'doc') IS NULL AS refused;

CREATE FUNCTION app.unshred(rel regclass) RETURNS void
BEGIN ATOMIC
    SELECT prelevel.unshred(rel, 'doc');
END;

CREATE FUNCTION app.problems(rel regclass) RETURNS bigint
BEGIN ATOMIC
    SELECT count(*) FROM prelevel.verify(rel, 'doc');
END;

INSERT INTO recorded
SELECT 'objects', query, answer(query) FROM (
    SELECT 'TABLE app.' || viewname FROM pg_views WHERE schemaname = 'app'
    UNION ALL
    SELECT 'SELECT id, line, app.quantity(doc, line) FROM archive, app.lines(doc) AS line'
) AS queries (query);
