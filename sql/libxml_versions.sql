-- What versions of libxml2 do differently. Whichever the server has, the answers are the built-in's.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on
SET enable_seqscan = off;

-- The rows that the scan finds, in a form that is the same for every version.
CREATE FUNCTION found(lines text, on_fallback text DEFAULT 'error') RETURNS SETOF text
LANGUAGE sql AS $$
    SELECT path || ' => ' || coalesce((twin_problem(query, on_fallback)).problem,
        CASE WHEN plan.answer ~ 'Store Cond' THEN 'agrees' ELSE 'NOT SEARCHED' END)
    FROM twin_lines(lines) AS path,
        format('SELECT id FROM %%s WHERE xpath_exists(%L, doc) ORDER BY id + 0', path) AS query,
        twin_run('EXPLAIN ' || format(query, 'twin_shredded'), 'silent') AS plan
$$;

-- From 2.14, an attribute keeps what is not ASCII.
CALL twin_load('<r><e name="Libellé 東京 𝄞">é</e></r>');
SELECT twin_paths($$
    /
    /r/e
    /r/e/@name
$$);
SELECT twin_query($$SELECT e FROM %s, XMLTABLE('/r' PASSING doc COLUMNS e xml) AS t$$) ~ '^[(]"<e name';

-- From 2.13, an ampersand in a namespace's URI is decoded.
CALL twin_load('<r xmlns:p="urn:a?x=1&amp;y=''2''"><p:e>v</p:e></r>');
SELECT twin_paths($$
    /r
    /r/*
    namespace-uri(/r/*)
    count(/r/p:e)
$$, '{{p,urn:a?x=1&y=''2''}}');

-- From 2.11, a minus sign alone is no number.
CALL twin_load('<r>-</r>', '<r k=" - "/>', '<r>-e1</r>', '<r>0</r>', '<r>-x</r>');
SELECT twin_paths(E'number(/r)\n/r/@k < 1');
SELECT found($$
    /r[. = 0]
    /r[. = "-"]
    /r[@k < 1]
    /r[. = "-e1"]
$$);

-- From 2.14, adjacent CDATA sections are nodes of their own, and such a document falls back.
CALL twin_load('<r><![CDATA[a]]><![CDATA[b]]></r>', '<r><![CDATA[a]]>b</r>', '<r>c</r>');
SELECT twin_paths(E'/r\n/r/text()\ncount(/r/node())');
SELECT found($$
    /r[text() = "a"]
    /r[text() = "ab"]
    /r[. = "ab"]
$$);

-- From 2.13, the text of the document node includes the entities that it declares.
CALL twin_load('<!DOCTYPE r [<!ENTITY e "a">]><r>&e;</r>');
SELECT twin_paths(E'string(/)\nstring()\nstring(/r/..)\nstring(/r)');

-- prelevel's own functions give the same nodes and text with every version.
CALL twin_load('<r><![CDATA[a]]><![CDATA[b]]><e k="é"/></r>');
SELECT twin_query($$SELECT n, prelevel.node_xml(doc, n) FROM %s, prelevel.query(doc, '/r/node()') n$$);

-- The departures from XPath that the evaluator copies are still there, so these are served.
CALL twin_load('<r xmlns:p="urn:p" xml:id="a"><e k="1.14"><f/></e><g/></r>');
SELECT twin_paths($$
    //@k/following::*
    id(' x a')
    count(//e/namespace::*)
    //@k > 114 div 100
$$);
