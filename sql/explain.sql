-- prelevel.explain: each handling, its reasons, and that its advice helps.
\pset format unaligned
\pset tuples_only on
CREATE TABLE "o'd; t" (id int PRIMARY KEY, "d""oc" xml);
INSERT INTO "o'd; t" SELECT i, format('<r k="k%s"><n>%s</n></r>', i, i)::xml FROM generate_series(1, 3000) AS i;
ANALYZE "o'd; t";
CREATE VIEW t AS SELECT id, "d""oc" AS doc FROM "o'd; t";
CREATE FUNCTION follow(query text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    said record;
BEGIN
    FOR said IN SELECT * FROM prelevel.explain(query) LOOP
        RETURN NEXT said.handling || ': ' || said.reason || ': ' || said.advice;
        EXECUTE said.advice;
    END LOOP;
    RETURN QUERY SELECT 'then ' || handling FROM prelevel.explain(query);
END $$;

BEGIN;
SELECT follow($$SELECT id FROM t WHERE xpath_exists('/r[@k = "k''7"]', doc)$$);
SELECT * FROM prelevel.explain($$SELECT xpath('/r/n', doc) FROM t WHERE (xpath('/r/@k', doc))[1]::text = $1$$);
ROLLBACK;
SELECT follow($$SELECT xpath('/r/n', doc) FROM t$$);
SELECT follow($$SELECT id FROM t ORDER BY (xpath('/r/n[. != "''"]/text()', doc))[1]::text DESC NULLS LAST LIMIT 3$$);
SET prelevel.enable = off;
SELECT follow($$SELECT xpath('/r/n', doc) FROM t$$);

-- Forms and reasons
SELECT e.* FROM unnest(ARRAY[
    $$SELECT n FROM t, XMLTABLE('/r' PASSING doc COLUMNS n int) WHERE n = 7$$,
    $$SELECT prelevel.query_count(doc, '//n') FROM t WHERE XMLEXISTS('/r[n = 7]' PASSING doc)$$,
    $$SELECT id FROM t WHERE NOT xpath_exists('/r/n', doc)$$,
    $$SELECT id FROM t WHERE xpath_exists('/r/n = 7', doc)$$,
    $$SELECT id FROM t WHERE id = 1 AND xpath_exists('/r/n', doc)$$,
    $$SELECT xpath('lower-case(/r)', doc), xpath('/p:r', doc), xpath($1, doc) FROM t$$,
    $$SELECT xpath('/r', xmlelement(name r, id)) FROM t$$,
    $$DELETE FROM t WHERE xpath_exists('/r[n = 8]', doc)$$,
    $$SELECT 1$$]) AS query, prelevel.explain(query) AS e;
SELECT count(*) FROM t;

-- Partitions give one row, and a default namespace is noticed.
CREATE TABLE feeds (id int PRIMARY KEY, doc text) PARTITION BY HASH (id);
CREATE TABLE feeds_0 PARTITION OF feeds FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE feeds_1 PARTITION OF feeds FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO feeds VALUES (1, '<feed xmlns="urn:secret"><entry/></feed>'), (2, '<broken');
SELECT * FROM prelevel.explain($$SELECT xpath('/feed/entry', doc::xml) FROM feeds$$);
SELECT follow($$SELECT xpath('/f:feed', doc::xml, '{{f,urn:secret}}') FROM feeds WHERE id = $1$$);

-- Privileges are EXPLAIN's, and a view does not give away the documents behind it.
CREATE ROLE regress_explainer;
CREATE VIEW some_feeds AS SELECT doc FROM feeds WHERE id > 5;
GRANT USAGE ON SCHEMA prelevel TO regress_explainer;
GRANT SELECT ON some_feeds, "o'd; t" TO regress_explainer;
ALTER TABLE "o'd; t" ENABLE ROW LEVEL SECURITY;
CREATE POLICY most ON "o'd; t" USING (id % 10 > 0);
SET ROLE regress_explainer;
SELECT * FROM prelevel.explain($$SELECT xpath('/feed', doc::xml) FROM feeds$$);
SELECT * FROM prelevel.explain($$SELECT xpath($1, doc::xml) FROM feeds$$);
SELECT * FROM prelevel.explain($$SELECT xpath('/feed', doc::xml) FROM some_feeds$$);
SELECT * FROM prelevel.explain($$SELECT id FROM "o'd; t" WHERE xpath_exists('/r[n = 7]', "d""oc")$$);
RESET ROLE;
DROP OWNED BY regress_explainer;
DROP ROLE regress_explainer;

SELECT * FROM prelevel.explain('SELECT 1; SELECT 2');
SELECT * FROM prelevel.explain('DROP TABLE feeds');
SELECT * FROM prelevel.explain('SELECT nothing FROM feeds');

-- An unknown function keeps its prefix.
SELECT prelevel.query_text('<a/>', f) FROM (VALUES ('fn:count(a)')) AS v (f);
SELECT prelevel.query_text('<a/>', f) FROM (VALUES ('my:own(a)')) AS v (f);
