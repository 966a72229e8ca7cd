-- Stored nodes, in a table for each operator class. Each index has several pages.
CREATE TABLE node_indexes (rel text, method text, class text);
INSERT INTO node_indexes
SELECT format('nodes_%s_%s', amname, opcname), amname, opcname
FROM pg_opclass JOIN pg_am ON pg_am.oid = opcmethod WHERE opcintype = 'prelevel.node'::regtype;

CREATE TABLE nodes AS SELECT id, node, kind, name, uri, value FROM archive, prelevel.node_rows(doc, id);

SELECT format('CREATE TABLE %I AS SELECT node FROM nodes', rel),
    format('CREATE INDEX %I ON %I USING %I (node prelevel.%I)', rel || '_index', rel, method, class)
FROM node_indexes \gexec

INSERT INTO recorded
SELECT 'nodes', query, answer(query) FROM unnest(ARRAY[
    'SELECT node, prelevel.pre(node), prelevel.post(node), prelevel.node_kind(node) FROM nodes',
    'SELECT node, prelevel.node_name(doc, node), prelevel.node_text(doc, node) '
        'FROM nodes JOIN archive USING (id) ORDER BY id, node',
    'SELECT id, prelevel.assemble(nodes) FROM nodes GROUP BY id'
]) AS query;

-- Numbers the documents whose nodes check_nodes.sql adds.
CREATE SEQUENCE new_document START 100;

CREATE FUNCTION answer_without_indexes(query text) RETURNS text
SET enable_indexscan = off SET enable_bitmapscan = off
RETURN answer(query, enable => false);
