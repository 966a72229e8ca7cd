-- paths(): what it lists, that each row works as pasted, and whose rows it sees.
\pset format unaligned
\pset tuples_only on
\pset null NULL
CREATE TABLE docs (id serial PRIMARY KEY, doc xml);
INSERT INTO docs (doc) VALUES
    ('<r k="1"><k/><div><text/></div><div xml:lang="en">x<!--c--></div></r>'),
    ('<r xmlns="urn:default" k="1"><a/><a xmlns=""/></r>'),
    ('<r xmlns:p="urn:one" xmlns:q="urn:one"><p:a p:k="1"/><q:a/><p:a/></r>'),
    ('<r xmlns:p="urn:two%20"><p:a><ns1:b xmlns:ns1="urn:own"/></p:a></r>'),
    (('<r>' || repeat('<k>filler</k>', 5000) || '</r>')::xml), (NULL);
CREATE TABLE listed AS SELECT * FROM prelevel.paths('docs', 'doc');
TABLE listed;

SELECT count(*), bool_and((nodes, nodes, documents) = (by_xpath, by_query, having_it))
FROM listed, LATERAL (
    SELECT sum(cardinality(xpath(path, doc, namespaces))) AS by_xpath,
        sum(prelevel.query_count(doc, path, namespaces)) AS by_query,
        count(*) FILTER (WHERE xpath_exists(path, doc, namespaces)) AS having_it
    FROM docs) AS pasted;

-- The store gives the same. The report on a value that it lacks shows that it is asked.
DO $$ BEGIN PERFORM prelevel.shred('docs', 'doc'); END $$;
SET prelevel.on_fallback = error;
SELECT ARRAY(SELECT p::text FROM prelevel.paths('docs', 'doc') AS p)
    = ARRAY(SELECT l::text FROM listed AS l);
INSERT INTO docs (doc) VALUES ('<x/><x/>');
\set VERBOSITY terse
SELECT count(*) FROM prelevel.paths('docs', 'doc');
RESET prelevel.on_fallback;
SELECT * FROM prelevel.paths('docs', 'doc') WHERE path = '/x';

-- Values without paths are counted in a row of their own.
CREATE DOMAIN markup AS varchar;
CREATE TABLE "odd %s" ("a ""b" markup);
SELECT count(*) FROM prelevel.paths('"odd %s"', 'a "b');
INSERT INTO "odd %s" VALUES ('<a>'), ('prose'), (''), ('<z:a/>'), (NULL),
    (repeat('<a>', 300) || repeat('</a>', 300)), ('<!DOCTYPE a [<!ENTITY e "<b/>">]><a>&e;&e;</a>');
SELECT * FROM prelevel.paths('"odd %s"', 'a "b');
SELECT prelevel.query_count('<z:a/>', path) FROM prelevel.paths('"odd %s"', 'a "b') WHERE path ~ 'z:a';

SELECT prelevel.paths('docs', 'none');
SELECT prelevel.paths('docs', 'id');

CREATE ROLE regress_paths_reader;
SET ROLE regress_paths_reader;
SELECT prelevel.paths('docs', 'doc');
RESET ROLE;
GRANT SELECT (doc) ON docs TO regress_paths_reader;
ALTER TABLE docs ENABLE ROW LEVEL SECURITY;
CREATE POLICY one ON docs USING (id = 5);
SET ROLE regress_paths_reader;
SELECT * FROM prelevel.paths('docs', 'doc');
RESET ROLE;
DROP OWNED BY regress_paths_reader;
DROP ROLE regress_paths_reader;
