-- An element that goes only from one call to others is packed, and is not written as text.
\pset format unaligned
\pset tuples_only on
\i test/lib/twin.sql
SET client_min_messages = error;

CREATE TABLE docs (id int PRIMARY KEY, doc xml);
INSERT INTO docs VALUES (1, '<r xmlns:p="urn:p"><a k="2"><p:b>x</p:b></a><a k="1"><p:b>y</p:b><p:b/></a></r>');
DO $$ BEGIN PERFORM prelevel.shred('docs', 'doc'); END $$;
ANALYZE docs;

CREATE FUNCTION parsed() RETURNS bigint LANGUAGE sql
AS $$ SELECT count(*) FROM pg_backend_memory_contexts WHERE name = 'prelevel document' $$;

-- The answer, if it and any message are the built-in's. The store has the document, so whatever the
-- query leaves in memory is a fragment that was parsed. Each call needs its own transaction.
CREATE FUNCTION tried(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    earlier bigint := parsed();
    ours record := twin_run(query, 'silent');
    was_parsed boolean := parsed() > earlier;
    reference record;
BEGIN
    SET LOCAL prelevel.enable = off;
    reference := twin_run(query, 'silent');
    SET LOCAL prelevel.enable = on;
    RETURN CASE WHEN ours IS DISTINCT FROM reference THEN format('DIFFERENT: %s, not %s', ours, reference)
        WHEN ours.message IS NOT NULL THEN ours.answer
        ELSE CASE WHEN was_parsed THEN 'text: ' ELSE 'packed: ' END || left(ours.answer, 130) END;
END $$;
\set from 'FROM docs, unnest(xpath(''/r/a'', doc)) AS f'
\set k '(xpath(''/a/@k'', f))[1]::text'

-- Producers and consumers.
SELECT tried(format($$SELECT %s, xpath_exists('/a/*[2]', f), XMLEXISTS('/r' PASSING f) %s$$, :'k', :'from'));
SELECT tried(format($$SELECT %s FROM (SELECT unnest(xpath('/r/a', doc)) AS f FROM docs) AS s$$, :'k'));
SELECT tried(format($$SELECT %s, n, m FROM docs, unnest('{7}'::int[], xpath('/r/a', doc)) WITH ORDINALITY AS u (m, f, n)$$, :'k'));
SELECT tried(format($$SELECT %s, g FROM docs, XMLTABLE('/r/a' PASSING doc COLUMNS g xml PATH '*[1]', n FOR ORDINALITY, f xml PATH '.')$$, :'k'));
SELECT tried(format($$SELECT t.* %s, XMLTABLE('/a/*' PASSING f COLUMNS v text PATH '.', k int PATH '../@k') AS t$$, :'from'));
SELECT tried(format($$SELECT xpath('/*', g) %s, unnest(xpath('/a/*', f)) AS g$$, :'from'));
SELECT tried(format($$SELECT xpath('/*', h) %s, XMLTABLE('/a/*' PASSING f COLUMNS g xml PATH '.'), unnest(xpath('/*', g)) AS h$$, :'from'));

-- Plan nodes on the way.
SELECT tried(format($$SELECT max(%s) %s GROUP BY id$$, :'k', :'from'));
SELECT tried(format($$SELECT %s FROM (SELECT f %s ORDER BY %1$s LIMIT 5) AS s$$, :'k', :'from'));
SELECT tried(format($$SELECT n, xpath('count(//*)', f) %s RIGHT JOIN generate_series(0, 2) AS n ON n = %s::int ORDER BY n$$,
    'FROM (docs CROSS JOIN unnest(xpath(''/r/a'', doc)) AS f)', :'k'));
SELECT tried(format($$SELECT ARRAY(SELECT xpath('name(/*)', g)::text FROM unnest(xpath('/a/*', f)) AS g) %s$$, :'from'));

-- The built-in gets the text: for a path that we leave to it, for an error, and in the middle of an XMLTABLE.
SELECT tried(format($$SELECT xpath('/a/./*', f), xpath(NULL, f) %s$$, :'from'));
SELECT tried(format($$SELECT xpath('/a[', f) %s$$, :'from'));
SELECT tried(format($$SELECT t.* %s, XMLTABLE('/a' PASSING f COLUMNS k int PATH '@k', v xml PATH './*/.') AS t$$, :'from'));
BEGIN;
DECLARE c CURSOR FOR SELECT :k, t.* :from, XMLTABLE('/a' PASSING f COLUMNS v xml PATH '*[1]') AS t;
FETCH c;
SET LOCAL prelevel.enable = off;
FETCH c;
COMMIT;

-- Any other use keeps the text.
SELECT tried(format($$SELECT %s, f %s$$, :'k', :'from'));
SELECT tried(format($$SELECT %s, length(f::text) %s$$, :'k', :'from'));
SELECT tried(format($$SELECT max(%s), xmlagg(f) %s$$, :'k', :'from'));
SELECT tried(format($$SELECT %s, u FROM docs, unnest(xpath('/r/a', doc)) WITH ORDINALITY AS u (f, n)$$, :'k'));
SELECT tried(format($$SELECT %s, t FROM docs, XMLTABLE('/r/a' PASSING doc COLUMNS f xml PATH '.') AS t$$, :'k'));
SELECT tried(format($$SELECT %s, s FROM (SELECT f %s OFFSET 0) AS s$$, :'k', :'from'));
SELECT tried(format($$SELECT %s FROM (SELECT f %s OFFSET 0) AS s ORDER BY f::text$$, :'k', :'from'));
SELECT tried(format($$SELECT %s, (SELECT f::text) %s$$, :'k', :'from'));
SELECT tried(format($$SELECT %s, (SELECT (SELECT f) FROM docs) %s$$, :'k', :'from'));
SELECT tried(format($$SELECT %s, f::text IN (SELECT doc::text FROM docs WHERE xpath_exists('/a', f)) %s$$, :'k', :'from'));
SELECT tried(format($$SELECT %s, v %s, LATERAL (VALUES (f), (NULL)) AS s (v)$$, :'k', :'from'));
SELECT tried(format($$SELECT %s, v %s, LATERAL (SELECT f AS v OFFSET 0) AS s$$, :'k', :'from'));
SELECT tried(format($$SELECT t.* %s, XMLTABLE('/a' PASSING f COLUMNS v xml PATH 'none' DEFAULT f) AS t$$, :'from'));
SELECT tried(format($$SELECT %s, lag(f) OVER () %s$$, :'k', :'from'));
SELECT tried(format($$WITH s AS MATERIALIZED (SELECT f %s) SELECT %s FROM s$$, :'from', :'k'));
SELECT tried(format($$SELECT %s %s FOR UPDATE OF docs$$, :'k', :'from'));
SELECT tried(format($$SELECT %s, prelevel.node_name(f, prelevel.root(f)) %s$$, :'k', :'from'));

-- The tree is that of the text, with the declarations that it inherits. What is unusual stays text.
CREATE FUNCTION tried_on(value xml, split text DEFAULT '/*/*') RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    UPDATE docs SET doc = value;
    RETURN tried(format($q$SELECT translate((xpath('/*', f))[1]::text, '"', ''''), xpath('/', f), xpath('//node() | //@*', f),
        xpath('count(//namespace::*)', f), xpath('name(/*/namespace::*[2])', f), xpath('string(/)', f), xpath('//*[lang("en")]', f),
        xpath('//p:*/..', f, '{{p,urn:p}}'), xpath('/*/.', f)
        FROM docs, unnest(xpath(%L, doc)) AS f$q$, split));
END $$;
CREATE FUNCTION brief(answer text) RETURNS text LANGUAGE sql
AS $$ SELECT regexp_replace(answer, '>"?,"[{].*', '>') $$;
SELECT brief(tried_on('<r xmlns="urn:d" xmlns:p="urn:p" xmlns:q="urn:q" xmlns:u="urn:u"><a xmlns:o="urn:o" q:k="1"><p:b/></a></r>'));
SELECT brief(tried_on('<r xmlns:p="urn:p"><a><b xmlns:p="urn:other"><p:c/></b><p:c/></a></r>'));
SELECT brief(tried_on('<r xmlns:p="urn:p"><a><b xmlns:p="urn:p"><p:c/></b><p:c/></a></r>'));
SELECT brief(tried_on('<r xmlns="urn:d" xmlns:p="urn:p"><p:a><b xmlns=""><c/></b><c/></p:a></r>'));
-- Versions of libxml2 write an attribute's é differently.
SELECT replace(brief(tried_on('<r xmlns="urn:d" xml:lang="en">t<a xmlns="" k="é&#9;&quot;">é&#13;&lt;<!--c--><b xml:lang="en"/> </a>u</r>')), '&#xE9;', 'é');
SELECT left(tried_on(format('<r><a k="%s" l="%s">%s</a></r>', repeat('v', 254), repeat('w', 255), repeat('t', 7000))::xml), 20);
SELECT brief(tried_on(format('<r xmlns:p="urn:p">%s</r>', repeat('<a k="value">some text<p:b>more</p:b></a>', 3000))::xml, '/r/a'));
SELECT brief(tried_on('<r><a><![CDATA[x]]></a></r>'));
SELECT brief(tried_on('<r><a><?t d?></a></r>'));
SELECT brief(tried_on('<r><a xml:id="i"/></r>'));
SELECT brief(tried_on('<r xmlns:p="http://h:1/"><p:a/></r>'));
SELECT brief(tried_on('<!DOCTYPE r><r><a/></r>'));
SELECT left(tried_on(format('<r><a>%s</a></r>', repeat('t', 70000))::xml), 20);
SELECT left(tried_on(format('<r><a k="%s"/></r>', repeat('v', 9000))::xml), 20);
SELECT left(tried_on(format('<r><a>%s</a></r>', repeat('<b/>', 1100))::xml), 20);
SELECT left(tried_on(format('<r><a>%s</a></r>', string_agg(format('<b%s/>', n), ''))::xml), 20) FROM generate_series(1, 130) AS n;

-- A packed fragment passes through a worker's queue and a sort on disk.
INSERT INTO docs SELECT n, format('<r xmlns:p="urn:p"><a k="%s"><p:b/></a></r>', n)::xml FROM generate_series(2, 2000) AS n;
DELETE FROM docs WHERE id = 1;
ANALYZE docs;
SET work_mem = '64kB';
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
CREATE VIEW sorted AS SELECT sum(:k::int) FROM (SELECT f :from ORDER BY :k OFFSET 1) AS s;
EXPLAIN (COSTS OFF) TABLE sorted;
TABLE sorted;
