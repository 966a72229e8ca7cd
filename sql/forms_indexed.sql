-- Selective conditions, as applications write them, reach the scan and give the plain twin's rows.
\i test/lib/twin.sql
\i test/lib/forms.sql
\pset format unaligned
\pset tuples_only on
CALL on_both($$
    CREATE TABLE docs (id int PRIMARY KEY, doc xml, body text, short varchar(200), note text);
    INSERT INTO docs SELECT id, body::xml, body, body FROM (VALUES
        (1, '<o id="a"><v>one</v><v>two</v><rare/></o>'),
        (2, '<o id="b"><v>two</v><n>5</n></o>'),
        (3, '<o id="&lt;&amp;&gt;"><v>&lt;&amp;&gt;</v></o>'),
        (4, '<o id="x&#13;y"><v>x&#13;y</v></o>'),
        (5, '<o id=""><v/></o>'),
        (6, '<o id="&quot;é"><v><![CDATA[two]]></v></o>'),
        (7, '<o><v>t<b>w</b>o</v></o>'),
        (8, '<o id="A"><v>TWO</v></o>'),
        (9, '<p:o xmlns:p="urn:p" id="c"><p:v>two</p:v></p:o>'),
        (10, '<o id="abcdef"><v>&amp;amp;</v></o>'),
        (11, NULL)
        UNION ALL SELECT n, format('<o id="k%s"><v>v%1$s</v><n>%1$s</n></o>', n)
        FROM generate_series(100, 2000) AS n) AS v (id, body);
    CREATE VIEW renamed AS SELECT id, doc AS content, body::xml AS parsed FROM docs;
    CREATE VIEW fields AS SELECT id, (xpath('/o/@id', doc))[1]::text AS code FROM docs;
    CREATE TABLE wanted (code text);
    INSERT INTO wanted VALUES ('a'), ('k150'), ('a'), ('none'), (NULL)
$$);
CALL shred_columns('docs', 'doc', 'body', 'short');
ANALYZE;
CREATE FUNCTION ids_where(condition text) RETURNS text LANGUAGE sql AS $$
    SELECT format('SELECT id FROM docs WHERE %s ORDER BY id + 0', condition)
$$;

-- Each condition. The planner is left to choose.
SELECT indexed(ids_where(condition)) FROM twin_lines($$
    xpath_exists('/o[@id = "a"]', doc)
    xpath_exists('/o[@id = "a"]', doc) = 't'
    xpath_exists('/o[@id = "a"]', doc) IS TRUE
    XMLEXISTS('/o[@id = "a"]' PASSING BY REF doc)
    xpath_exists('//rare', doc)
    (xpath('/o/@id', doc))[1]::text = 'a'
    'a' = CAST((xpath('/o/@id', doc))[1] AS varchar)
    (xpath('string(/o/@id)', doc))[1]::text = 'a'
    array_length(xpath('/o[@id = "a"]', doc), 1) > 0
    cardinality(xpath('/o[@id = "a"]', doc)) > 0
    cardinality(xpath('/o[@id = "a"]', doc)) >= 1
    xpath('//v/text()', doc)::text[] @> ARRAY['one', 'two']
    xpath('//v/text()', doc)::text[] = ARRAY['one', 'two']
    xpath_exists('//v[. = "two"]', doc) AND (xpath('/o/@id', doc))[1]::text = 'a'
$$) AS condition;
SELECT indexed(ids_where(condition)) FROM twin_lines($$
    (xpath('/o/@id', doc))[1]::text IN ('a', 'b', NULL)
    (xpath('/o/@id', doc))[1]::varchar IN ('a', 'b')
    (xpath('/o/@id', doc))[1]::text = ANY ('{a,b}')
    'two' = ANY (xpath('//v/text()', doc)::text[])
    'two' = ANY (xpath('//v/text()', doc)::varchar[])
    xpath('//v/text()', doc)::text[] && '{two,none}'
    xpath_exists('//rare', doc) OR (xpath('/o/@id', doc))[1]::text = 'b'
    xpath_exists('//rare', doc) OR (xpath_exists('/o[n < 6]', doc) AND id > 1)
$$) AS condition;

-- Names and namespaces.
SELECT indexed(ids_where(condition)) FROM twin_lines($$
    xpath_exists('//*[local-name() = "rare"]', doc)
    xpath_exists('//*[local-name() = "v"][. = "two"]', doc)
    xpath_exists('//*[local-name() = "v" and text() = "two"]', doc)
    (xpath('/*/*[local-name() = "v"]/text()', doc))[1]::text = 'two'
    xpath_exists('//q:v[. = "two"]', doc, '{{q,urn:p}}')
$$) AS condition;

-- xpath() returns escaped text, while a path compares the characters themselves.
SELECT value, indexed(ids_where(format($$(xpath('/o/@id', doc))[1]::text = %L$$, value))),
    indexed(ids_where(format($$%L = ANY (xpath('//v/text()', doc)::text[])$$, value))),
    indexed(ids_where(format($$xpath_exists(%L, doc)$$, format($$//v[. = '%s']$$, value))))
FROM unnest(ARRAY['&lt;&amp;&gt;', 'x&#x0d;y', '&amp;', '&amp;amp;', '"é', '', 'two']) AS value;
SELECT indexed(ids_where(format($$xpath_exists(%L, doc)$$, path)))
FROM unnest(ARRAY['/o[@id = "<&>"]', E'/o[@id = "x\ry"]']) AS path;

-- Here the compared text is not the node's value, or a row without the value passes too.
CREATE COLLATION any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
SET enable_seqscan = off;
SELECT agreed(ids_where(condition || ' AND id + 0 < 100')) FROM twin_lines($$
    '<![CDATA[two]]>' = ANY (xpath('//v/text()', doc)::text[])
    (xpath('//v', doc))[1]::text = '<v>two</v>'
    (xpath('/o/@id', doc))[1]::text = '<&>'
    (xpath('/o/@id', doc))[1]::text COLLATE any_case = 'a'
    (xpath('/o/@id', doc))[1]::text COLLATE any_case IN ('a', 'B')
    xpath('/o/@id', doc)::text[] COLLATE any_case @> '{a}'
    (xpath('/o/@id', doc))[1]::varchar(3) = 'abc'
    (xpath('/o/@id', doc))[1]::text::varchar(3) = 'abc'
    'abc' = ANY (xpath('/o/@id', doc)::text[]::varchar(3)[])
    (xpath('/o/@id', doc))[1]::text::bpchar = 'a  '
    (xpath('string(/o/@id)', doc))[1]::text = ''
    (xpath('count(//rare)', doc))[1]::text = '1'
    (xpath('/o/@id', doc))[1]::text IS NULL
    xpath_exists('//v = "none"', doc) AND id < 3
    xpath('//rare', doc)::text[] @> '{}' AND id < 3
    xpath('//rare', doc)::text[] = '{}' AND id < 3
    'one' = ALL (xpath('/o/n/text()', doc)::text[]) AND id < 4
    cardinality(xpath('//rare', doc)) >= 0 AND id < 3
    xpath_exists('//rare', doc) = 'f' AND id < 3
    xpath_exists('//rare', doc) IS NOT FALSE
    (xpath_exists('//rare', doc) OR id = 2)
    (xpath_exists('//rare', doc) OR xpath_exists('//b', body::xml))
$$) AS condition;
RESET enable_seqscan;

-- Wherever the column comes from.
SELECT indexed(query) FROM twin_lines($$
    SELECT id FROM docs WHERE xpath_exists('/o[@id = "b"]', body::xml)
    SELECT id FROM docs WHERE xpath_exists('/o[@id = "b"]', short::xml)
    SELECT id FROM docs WHERE (xpath('/o/@id', XMLPARSE(DOCUMENT body)))[1]::text = 'b'
    SELECT id FROM docs WHERE XMLEXISTS('/o[@id = "b"]' PASSING XMLPARSE(CONTENT short))
    SELECT id FROM renamed WHERE xpath_exists('/o[@id = "b"]', content)
    SELECT id FROM renamed WHERE xpath_exists('/o[@id = "b"]', parsed)
    SELECT id FROM fields WHERE code = 'b'
    SELECT id FROM (SELECT id, xpath('/o/@id', doc) AS codes FROM docs) AS s WHERE codes[1]::text = 'b'
    WITH c AS (SELECT id, body::xml AS d FROM docs) SELECT id FROM c WHERE xpath_exists('/o[@id = "b"]', d)
    WITH c AS MATERIALIZED (SELECT * FROM fields WHERE code = 'b') SELECT id FROM c
    SELECT a.id FROM docs a JOIN docs b USING (id) WHERE xpath_exists('/o[@id = "b"]', b.doc)
    SELECT id FROM fields WHERE code = (SELECT 'b')
$$) AS query;

-- Parameters, in custom and in generic plans.
PREPARE by_path (text) AS SELECT id FROM docs WHERE xpath_exists($1, doc);
PREPARE by_value (text) AS SELECT id FROM docs WHERE (xpath('/o/@id', doc))[1]::text = $1;
PREPARE by_varchar (varchar) AS SELECT id FROM fields WHERE code = $1;
PREPARE by_both (text, text) AS SELECT id FROM docs WHERE (xpath($1, body::xml))[1]::text = $2;
PREPARE by_list (text[]) AS SELECT id FROM fields WHERE code = ANY ($1) ORDER BY id + 0;
PREPARE by_array (text[]) AS SELECT id FROM docs WHERE xpath('//v/text()', doc)::text[] @> $1;
PREPARE by_namespaces (text[]) AS SELECT id FROM docs WHERE xpath_exists('//q:v[. = "two"]', doc, $1);
PREPARE by_joining (text) AS SELECT id FROM docs WHERE xpath_exists('/o[@id = "' || $1 || '"]', doc);
PREPARE by_format (text) AS SELECT id FROM docs WHERE xpath_exists(format('/o[@id = "%s"]', $1), doc);
CREATE FUNCTION planned(mode text, call text) RETURNS text
LANGUAGE sql SET plan_cache_mode = auto AS $$
    SELECT set_config('plan_cache_mode', mode, true);
    SELECT indexed('EXECUTE ' || call);
$$;
SELECT call, planned('force_custom_plan', call), planned('force_generic_plan', call) FROM twin_lines($$
    by_path('/o[@id = "a"]')
    by_path('//b')
    by_value('b')
    by_value('&lt;&amp;&gt;')
    by_varchar('b')
    by_both('//v/text()', 'one')
    by_list('{a,NULL,b,a}')
    by_array('{two,one}')
    by_namespaces('{{q,urn:p}}')
    by_namespaces('{{q,urn:other}}')
    by_joining('b')
    by_format('b')
$$) AS call;

-- One generic plan also takes what the index cannot use: no rows, all rows, or the built-in's error.
SET plan_cache_mode = force_generic_plan;
PREPARE counted (text) AS SELECT count(*) FROM docs WHERE xpath_exists($1, doc);
SELECT call, agreed('EXECUTE ' || call) FROM twin_lines($$
    counted('/*')
    counted(NULL)
    counted('//rare[')
    counted('//q:rare')
    counted('')
    by_value(NULL)
    by_list('{}')
    by_list(NULL)
    by_array('{NULL}')
    by_namespaces('{q}')
$$) AS call;
RESET plan_cache_mode;

-- PL/pgSQL, past its switch to a generic plan. One read of the whole store takes over 100 pages.
CREATE FUNCTION find(code text) RETURNS int LANGUAGE plpgsql AS $$
BEGIN
    RETURN (SELECT id FROM docs WHERE (xpath('/o/@id', doc))[1]::text = code);
END $$;
BEGIN;
SELECT store_reads() AS before \gset
SELECT served($$SELECT sum(find('k' || n)) FROM generate_series(101, 110) AS n$$);
SELECT store_reads() - :before < 60;
COMMIT;

-- As the inner side of a join, under LIMIT, and with row locks.
SELECT indexed(query) FROM twin_lines($$
    SELECT id FROM wanted JOIN fields USING (code) ORDER BY 1
    SELECT code, id FROM wanted LEFT JOIN docs ON xpath_exists('/o[@id = "' || code || '"]', doc) ORDER BY 1
    SELECT code FROM wanted WHERE EXISTS (SELECT FROM docs WHERE code = ANY (xpath('/o/@id', doc)::text[])) ORDER BY 1
    SELECT code FROM wanted w WHERE NOT EXISTS (SELECT FROM fields f WHERE f.code = w.code) ORDER BY 1
    SELECT (SELECT id FROM fields f WHERE f.code = w.code) FROM wanted w
    SELECT id FROM wanted w, LATERAL (SELECT id FROM fields f WHERE f.code = w.code LIMIT 1) AS s ORDER BY 1
    SELECT id FROM docs WHERE xpath_exists('/o[n = 1999]', doc) LIMIT 1
    SELECT id FROM docs WHERE xpath_exists('//v[. = "two"]', doc) ORDER BY note, id DESC LIMIT 2 OFFSET 1
    SELECT id FROM docs WHERE xpath_exists('//rare', doc) FOR UPDATE
$$) AS query;

-- The primary key still wins where it is cheaper.
SELECT scan_visits(ids_where($$id = 150 AND xpath_exists('/o[n > 0]', doc)$$)) IS NULL;

-- Writing. A row is found after a change that leaves its document alone, and is changed only once.
SELECT indexed(query) FROM twin_lines($$
    UPDATE docs SET note = 'seen' WHERE xpath_exists('/o[@id = "k100"]', doc) RETURNING id
    UPDATE docs SET id = id + 5000 WHERE xpath_exists('/o[@id = "k100"]', doc) RETURNING id, note
    UPDATE docs SET doc = '<o id="k100"><v>new</v></o>' WHERE (xpath('/o/@id', doc))[1]::text = 'k100' RETURNING id
    SELECT id FROM docs WHERE xpath_exists('//v[. = "v100" or . = "new"]', doc)
    DELETE FROM docs WHERE xpath_exists('//v[. = "new"]', doc) RETURNING id
    DELETE FROM docs USING wanted WHERE code > 'b' AND (xpath('/o/@id', doc))[1]::text = code RETURNING id
    SELECT id FROM fields WHERE code IN ('k100', 'k150', 'k151')
$$) AS query;

-- Partitions, one of them with its columns in another order.
CALL on_both($$
    CREATE TABLE parts (id int PRIMARY KEY, doc xml) PARTITION BY RANGE (id);
    CREATE TABLE low PARTITION OF parts FOR VALUES FROM (0) TO (1000);
    CREATE TABLE high (doc xml, id int NOT NULL);
    ALTER TABLE parts ATTACH PARTITION high FOR VALUES FROM (1000) TO (9000);
    INSERT INTO parts SELECT id, doc FROM docs
$$);
CALL shred_columns('parts', 'doc');
ANALYZE;
SELECT indexed(query) FROM twin_lines($$
    SELECT id FROM parts WHERE (xpath('/o/@id', doc))[1]::text IN ('a', 'k1500') ORDER BY id + 0
    SELECT id FROM wanted JOIN parts ON (xpath('/o/@id', doc))[1]::text = code
    UPDATE parts SET id = id + 5000 WHERE xpath_exists('//rare', doc) RETURNING id
    SELECT id FROM high WHERE xpath_exists('//rare', doc)
$$) AS query;

-- In one parallel worker, and shared among several.
BEGIN;
SET LOCAL prelevel.on_fallback = error;
SELECT count(set_config(name, 'on', true)) FROM pg_settings
WHERE name IN ('force_parallel_mode', 'debug_parallel_query');
\set query 'SELECT sum(id) FROM parts WHERE xpath_exists(''/o[n > 1995]'', doc)'
SELECT executed_plan(:'query') @? '$[0].Plan ? (@."Workers Launched" > 0)',
    scan_visits(:'query') < 20, plain_answer(:'query');
:query;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
\set query 'SELECT sum(id) FROM docs WHERE xpath_exists(''/o[n > 1700]'', doc)'
SELECT executed_plan(:'query') @? '$.** ? (@."Custom Plan Provider" == "prelevel" && @."Parallel Aware" == true)',
    plain_answer(:'query');
:query;
COMMIT;

-- A malformed row can be written, and an indexed query skips it.
CALL on_both($$INSERT INTO docs (id, doc, body, short) VALUES (12, '<a/><b/>', '<o id="z">', '')$$);
SELECT agreed(ids_where(condition)) FROM twin_lines($$
    xpath_exists('//rare', doc)
    xpath_exists('//rare', body::xml)
    xpath_exists('//nowhere', short::xml)
    (xpath('/o/@id', XMLPARSE(DOCUMENT body)))[1]::text = 'b'
    id <> 12 AND xpath_exists('//rare', body::xml)
    CASE WHEN id <> 12 THEN xpath_exists('//rare', body::xml) END
$$) AS condition;
CALL on_both('DELETE FROM docs WHERE id = 12');
SELECT indexed(ids_where($$xpath_exists('//rare', body::xml)$$));

-- The freedom of any index: a row that it rules out raises no cast error.
SELECT plain_answer(query), (twin_run(query, 'error')).answer
FROM ids_where($$(xpath('//n/text() | //b/text()', doc))[1]::text::int = 5
    AND 'b' = ANY (xpath('/o/@id', doc)::text[])$$) AS query;
