-- prelevel.explain: why a condition is not indexed, and that to follow the advice makes it so.
\pset format unaligned
\pset tuples_only on
SET client_min_messages = warning;
CREATE TABLE t (id int PRIMARY KEY, org int, doc xml);
INSERT INTO t
SELECT i, i % 10, format('<r k="k%s"><n>%1$s</n><name>name%1$s</name><l><sku>S%1$s</sku></l><l/>%s</r>',
    i, CASE WHEN i % 1000 = 0 THEN '<rare/>' END)::xml
FROM generate_series(1, 3000) AS i;
INSERT INTO t VALUES (0, 0, NULL);
CREATE TABLE plain AS TABLE t;
CREATE TABLE wanted (k text, n int);
INSERT INTO wanted VALUES ('k7', 7), ('k9', 9);
SELECT prelevel.shred('t', 'doc');
ANALYZE t, plain, wanted;
CREATE VIEW v AS SELECT id, doc AS "the doc" FROM t;
CREATE FUNCTION own(text) RETURNS text LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN $1; END';

-- Puts the advised form in the condition's place, and compares the rows.
CREATE FUNCTION respell(condition text, source text DEFAULT 't') RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    query text := format('SELECT array_agg(id ORDER BY id) FROM %s WHERE ', source);
    said record;
    form text;
    before int[];
    after int[];
BEGIN
    SELECT * INTO said FROM prelevel.explain(query || condition);
    EXECUTE said.advice;
    form := replace(substring(said.advice FROM '^-- Write the condition as: (.*)'), E'\n-- ', E'\n');
    EXECUTE query || condition INTO before;
    EXECUTE query || form INTO after;
    RETURN NEXT said.reason;
    RETURN NEXT '    ' || said.advice;
    RETURN QUERY SELECT format('    then %s, %s', string_agg(handling, ' and '),
        CASE WHEN before = after THEN 'same rows' ELSE 'other rows' END) FROM prelevel.explain(query || form);
END $$;

-- Equivalent forms
SELECT respell($$(xpath('count(/r[n = 7])', doc))[1]::text::int > 0$$);
SELECT respell($$(xpath('count(/r[n < 4]/l)', doc))[1]::text::int = 2$$);
SELECT respell($$(xpath('count(//rare)', doc))[1]::text <> '0' OR prelevel.query_count(doc, '/r[n = 7]') >= 1$$);
SELECT respell($$coalesce(xpath_exists('/r[n = 7]', doc), false)$$);
SELECT respell($$CASE WHEN xpath_exists('/r[n = 7]', doc) THEN 1 ELSE 0 END = 1$$);
SELECT respell($$CASE WHEN org = 7 THEN xpath_exists('/r[n < 9]', doc)::int END = 1$$);
SELECT respell($$array_position(xpath('//sku/text()', doc)::text[], 'S7') IS NOT NULL$$);
SELECT respell($$(SELECT xmlserialize(CONTENT (xpath('/r/@k', doc))[1] AS text)) = 'k7'$$);
SELECT respell($$xpath_exists('/r[n = 7]', doc::text::xml)$$);

-- The form has the query's own names, and no line of it gets out of the comment.
SELECT respell($$coalesce(xpath_exists('/r[n = 7 or @k = "''
; DROP TABLE t; --"]', "the doc"), false)$$, 'v');
SELECT respell($$xpath_exists('/r[n = 7]', d)::int = 1$$, 't AS "an alias" (id, o, d) JOIN wanted ON id = n');

-- Forms that can give other answers
SELECT respell($$(xpath('/r/name', doc))[1]::text LIKE '%name777%'$$);
SELECT respell($$(xpath('/r/name', doc))[1]::text = 'name7'$$);
SELECT respell($$array_to_string(xpath('/r/n/text()', doc), '')::int = 7$$);
SELECT respell($$btrim(xpath('/r/@k', doc)::text, '{}') = 'k7'$$);
SELECT respell($$xpath_exists('/r/n = 7', doc)$$);
SELECT respell($$xpath_exists('/r[n = 7]', doc) IS NOT FALSE$$);

-- Where there is no other form
SELECT reason, advice FROM unnest(ARRAY[
    $$xpath_exists('/r[not(rare)]', doc)$$,
    $$'S7' = ALL (xpath('//sku/text()', doc)::text[])$$,
    $$xpath_exists('/r[@* = "k7"]', doc)$$,
    $$xpath_exists('//*[. = "name7"]', doc)$$,
    $$xpath_exists('/r[n = ' || id || ']', doc)$$,
    $$(xpath('/r/n', doc))[1]::text LIKE '<n>7%'$$,
    $$(xpath('/r/@k', doc))[1]::text = org::text$$,
    $$(xpath('/r/@k', doc))[1]::text = random()::text$$,
    $$lpad((xpath('/r/n/text()', doc))[1]::text, 4, '0') ~ '007'$$,
    $$xpath_exists('/r[n = 7]', doc) OR org = 5$$,
    $$(SELECT count(*) FROM unnest(xpath('//sku/text()', doc)) AS s WHERE s::text = 'S7') > 0$$,
    $$xpath_exists('/r[n = 7]', coalesce(doc, '<r/>'))$$,
    $$xpath_exists('/r[n = 7]', xmlconcat(doc))$$,
    $$prelevel.query_exists(doc, '/r[')$$,
    $$cardinality(xpath('/r/l', doc)) > 0$$]) AS condition,
    prelevel.explain('SELECT id FROM t WHERE ' || condition);
SELECT reason, advice FROM unnest(ARRAY[
    $$t LEFT JOIN wanted ON (xpath('/r/@k', doc))[1]::text = k$$,
    $$t LEFT JOIN XMLTABLE('/r/l' PASSING doc COLUMNS sku text) ON sku = 'S7'$$,
    $$t, unnest(xpath('//sku', doc)) AS s WHERE s::text = 'S7'$$,
    $$t, XMLTABLE('/r/l' PASSING doc COLUMNS sku text) WHERE own(sku) = 'S7'$$,
    $$t, XMLTABLE(XMLNAMESPACES(org::text AS a), '/r' PASSING doc COLUMNS n int) WHERE n = 7$$,
    $$(SELECT doc FROM t OFFSET 0) AS s WHERE xpath_exists('/r[n = 7]', doc)$$,
    $$t ORDER BY (xpath('/r/n/text()', doc))[1]::text::date LIMIT 1$$]) AS rest,
    prelevel.explain('SELECT 1 FROM ' || rest);

-- Runs the advice, shows that the query's answer stays, and undoes it.
CREATE FUNCTION follow(query text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    counting text := format('SELECT count(*) FROM (%s) AS q', query);
    said record;
    before bigint;
    after bigint;
BEGIN
    EXECUTE counting INTO before;
    FOR said IN SELECT string_agg(reason, ' | ' ORDER BY call COLLATE "C") AS reason, advice
                FROM prelevel.explain(query) GROUP BY advice LOOP
        RETURN NEXT said.reason;
        RETURN NEXT '    ' || said.advice;
        EXECUTE said.advice;
    END LOOP;
    EXECUTE counting INTO after;
    RETURN QUERY SELECT format('    then %s, %s rows of %s', string_agg(handling, ' and '), after, before)
        FROM prelevel.explain(query);
    RAISE SQLSTATE 'PL000';
EXCEPTION WHEN SQLSTATE 'PL000' THEN
    RETURN;
END $$;

-- A B-tree on the expression, and an ordinary index beside a store
SELECT follow($$SELECT id FROM t WHERE own((xpath('/r/@k', doc))[1]::text) = 'k7'$$);
SELECT follow($$SELECT id FROM t WHERE (xpath('sum(/r/n)', doc))[1]::text::int IN (7, 8)$$);
SELECT follow($$SELECT id FROM t WHERE xpath_exists('/r[n = 7]', doc) OR id = 5$$);

-- Joins
SELECT follow($$SELECT id FROM plain JOIN wanted ON (xpath('/r/@k', doc))[1]::text = k$$);
SELECT follow($$SELECT id FROM plain, wanted WHERE xpath_exists('/r[n = ' || n || ']', doc)$$);
SELECT follow($$SELECT id FROM t JOIN wanted ON (xpath('/r/n/text()', doc))[1]::text::int = n$$);

-- A store's options are kept, and one statement's calls get one list.
SELECT follow($$SELECT id FROM t WHERE prelevel.has_words(doc, 'name7', '/r/name')$$);
SELECT prelevel.reshred('t', 'doc', true, ARRAY['//b:x[@y = "it''s, \"]', '/r/l'], '{{b,urn:b}}');
SELECT follow($$SELECT id FROM t WHERE xpath_exists('/r[n = 7]', doc) AND (xpath('//l/sku/text()', doc))[1]::text = 'S7'$$);
SELECT follow($$SELECT id FROM t, XMLTABLE('/*' PASSING doc COLUMNS k text PATH '@k') WHERE k = 'k7'$$);
SELECT follow($$SELECT id FROM t WHERE xpath_exists('/r/rare', doc)$$);
SELECT follow($$SELECT id FROM t WHERE xpath_exists('/r/*[local-name() = "a''} b"][. = 7]', doc)$$);

-- So are an ordinary index's.
SELECT follow($$SELECT id FROM plain WHERE prelevel.has_words(doc, 'name7')$$);
CREATE INDEX few ON plain USING gin (doc prelevel.xml_ops (index_paths = '{//b:x}', namespaces = '{{b,urn:b}}'));
SELECT follow($$SELECT id FROM plain WHERE xpath_exists('/r[n = 7 or @k = "k8"]', doc)$$);
SELECT follow($$SELECT id FROM plain WHERE prelevel.has_words(doc, 'name7')$$);
SELECT handling, reason FROM prelevel.explain($$SELECT id FROM plain WHERE prelevel.has_words(doc, $1)$$);
CREATE INDEX ON plain USING gin (doc prelevel.xml_ops);
SELECT reason, advice FROM prelevel.explain($$SELECT id FROM plain WHERE coalesce((xpath('/r/@k', doc))[1]::text, $1) = $2$$);
SET enable_bitmapscan = off;
SELECT follow($$SELECT id FROM plain WHERE xpath_exists('/r[n = 7]', doc)$$);
RESET enable_bitmapscan;

-- The advice for partitions is for their table, and a store that is out of use is repaired.
CREATE TABLE "p'; t" (id int PRIMARY KEY, "d""oc" text) PARTITION BY RANGE (id);
CREATE TABLE p_0 PARTITION OF "p'; t" FOR VALUES FROM (0) TO (1500);
CREATE TABLE p_1 PARTITION OF "p'; t" DEFAULT;
INSERT INTO "p'; t" SELECT id, doc FROM t;
ANALYZE "p'; t";
CREATE VIEW p AS SELECT id, "d""oc" AS doc FROM "p'; t";
SELECT follow($$SELECT id FROM p JOIN wanted ON (xpath('/r/@k', doc::xml))[1]::text = k$$);
SELECT prelevel.shred('"p''; t"', 'd"oc', index_paths => '{/r/@k}');
SELECT follow($$SELECT id FROM p WHERE xpath_exists('/r[n = 7]', doc::xml)$$);
SET client_min_messages = error;
ALTER TABLE p_0 DISABLE TRIGGER ALL;
SET client_min_messages = warning;
SELECT follow($$SELECT id FROM p WHERE id BETWEEN 0 AND 1499 AND xpath_exists('/r[@k = "k7"]', doc::xml)$$);

-- xml2
CREATE EXTENSION xml2;
CREATE TABLE texts AS SELECT id, doc::text FROM t;
ALTER TABLE texts ADD PRIMARY KEY (id);
ANALYZE texts;
SELECT follow($$SELECT id FROM texts WHERE xpath_string(doc, '/r/@k') = 'k7'$$);
SELECT follow($$SELECT xpath_list(doc, '//sku') FROM texts WHERE id = 7$$);
SELECT prelevel.shred('texts', 'doc');
SELECT * FROM prelevel.explain($$SELECT xpath_nodeset(doc, 'l') FROM texts
    WHERE xpath_bool(doc, 'n = 7') AND xpath_number(doc, 'n') < 9 AND xpath_list(doc, '//sku', ',') = 'S7'$$);
SELECT respell($$xpath_bool(doc, 'n = 7')::int = 1$$, 'texts');
DROP EXTENSION xml2;

-- A role that reads only views is told nothing that depends on the documents.
SELECT prelevel.shred('t', 'doc', words => true, index_paths => '{//*, //@*}');
CREATE ROLE regress_advised;
CREATE VIEW barrier WITH (security_barrier) AS SELECT * FROM t WHERE org > 0;
GRANT USAGE ON SCHEMA prelevel TO regress_advised;
GRANT SELECT ON v, barrier TO regress_advised;
SET ROLE regress_advised;
SELECT handling, reason, advice FROM unnest(ARRAY[
    $$v WHERE (xpath('/r/@k', "the doc"))[1]::text = 'k7'$$,
    $$v WHERE prelevel.has_words("the doc", 'name7')$$,
    $$barrier WHERE xpath_exists('/r[n = 7]', doc)$$]) AS rest,
    prelevel.explain('SELECT id FROM ' || rest);
RESET ROLE;
GRANT SELECT ON t TO regress_advised;
ALTER TABLE t ENABLE ROW LEVEL SECURITY;
CREATE POLICY most ON t USING (org > 0);
SET ROLE regress_advised;
SELECT handling, reason, advice FROM prelevel.explain($$SELECT id FROM t, XMLTABLE('/r' PASSING doc COLUMNS n int) WHERE n = 7$$);
RESET ROLE;
DROP OWNED BY regress_advised;
DROP ROLE regress_advised;
