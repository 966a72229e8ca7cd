-- query() and its family: results, errors, limits, and the W3C's answers where libxml2 has others.
\pset format unaligned
\pset tuples_only on
\pset null NULL
SET search_path = prelevel, public;
\set doc '''<r k="1"><a>R&amp;D</a><a>x<b/><![CDATA[<]]></a><!--c--></r>'''

SELECT pre(n), level(n), node_kind(n) FROM query(:doc, '//b | //@k | /') AS n;
SELECT query_text(:doc, '//a | //comment()');
SELECT query_xml(:doc, '/ | //a[2] | //a[1]/text() | //@k');
SELECT path, query_first(:doc, path), query_exists(:doc, path),
    ARRAY(SELECT query_text(:doc, path)), ARRAY(SELECT query_xml(:doc, path))
FROM unnest('{//b,//none,1=2,1=1,count(//a),0,0 div 0,string(//a),string(//b)}'::text[]) AS path;
SELECT query_count(:doc, '//a'), query_count(:doc, '//none');
SELECT query(:doc, 'count(//a)');
SELECT query_count(:doc, '1 = 1');

-- NULL
SELECT query_first(d, p, n, v), query_count(d, p, n, v), query_exists(d, p, n, v),
    (SELECT count(*) FROM query(d, p, n, v)), (SELECT count(*) FROM query_text(d, p, n, v)),
    (SELECT count(*) FROM query_xml(d, p, n, v))
FROM (VALUES (NULL::xml, '/', '{}'::text[], '{}'::jsonb), ('<a/>', NULL, '{}', '{}'),
    ('<a/>', '/', NULL, '{}'), ('<a/>', '/', '{}', NULL)) AS t (d, p, n, v);

-- Context nodes
SELECT query_first(:doc, 'concat(name(), ":", name(..), ":", count(//a), ":", last())', context => n)
FROM query(:doc, '//b | //@k | /r/namespace::xml') AS n;
SELECT query_first('<a/>', '.', context => n) FROM query(:doc, '//b') AS n;

-- Namespaces. The default one does not apply to attributes.
SELECT path, query_count('<r xmlns="urn:d" xmlns:p="urn:p" k="1" p:k="2"><a/><p:a/><a xmlns=""/></r>',
    path, '{{"",urn:d},{q,urn:p}}')
FROM unnest('{//a,//q:a,//*:a,//*,/r/@k,/r/@*:k}'::text[]) AS path;
SELECT query_count('<a/>', '/a', '{p,urn:p}');
SELECT query_count('<a/>', '/a', '{{p,NULL}}');
SELECT query_count('<a/>', '/p:a');

-- Variables, which change from row to row and are never read as a path.
SELECT v, query_first(:doc, '$v', vars => jsonb_build_object('v', v)),
    query_count(:doc, '//a[$v]', vars => jsonb_build_object('v', v))
FROM jsonb_array_elements('[2, "2", "", true, false, -0.5, "\"] | //*[\""]') AS v;
SELECT query_first('<a/>', '$v', vars => '{"v": 1e400}');
SELECT query_first('<a/>', '$v', vars => '{"w": 1}');
SELECT query_first('<a/>', '$v', vars => '{"v": null}');
SELECT query_first('<a/>', '$v', vars => '{"v": [1]}');
SELECT query_first('<a/>', '$v', vars => '{"v": {}}');
SELECT query_first('<a/>', '$v', vars => '"v"');
SELECT query_first('<a/>', '$v/a', vars => '{"v": 1}');

-- Syntax
SELECT query_first('<a/>', '//é[@k = ]/b');
SELECT query_first('<a/>', '');
SELECT query_first('<a/>', 'sibling::a');
SELECT query_first('<a/>', 'upper-case(.)');

-- Namespace names are escaped, both where declared and where inherited
SELECT query_xml('<a xmlns:p="urn:a&amp;b" xmlns:q="&lt;&quot;&#10;"><p:b/></a>', '//*');

-- Content and entities
SELECT query_count(d, '/node()'), query_first(d, '/'), (SELECT query_xml(d, '/'))
FROM unnest('{<a/>t<b>u</b>,R&amp;D,""}'::xml[]) AS d;
SELECT query_xml('<!DOCTYPE r [<!ENTITY e "1<b>2</b>"><!ENTITY v "w">]><r k="&v;">0&e;</r>',
    '/r | /r/text() | //b');

-- Where libxml2 departs from the W3C
SELECT path, query_first('<!DOCTYPE r [<!ATTLIST a i ID #IMPLIED>]><r k="1"><a i="x">X</a><a i="y">Y</a></r>', path)
FROM unnest(ARRAY['count(/r/@k/following::a)', 'count(/r/namespace::*/following::a)',
    'count(//a[2]/@i/preceding::*)', 'count(id(" x y"))', 'id("y x")[1]', 'id(//@i)[last()]',
    '1000000 * 1000000 * 1000000 * 1000', '1 div 10000000', '0.1 + 0.2', '-0', '-1 div 0',
    'number("1e3")', 'number("-")', 'number(" -.5 ")', 'round(0.49999999999999994)',
    '1 div round(-0.2)', 'substring("12345", 1.5, 2.6)', 'position()']) AS path;
SELECT query_first('<a/>', '1e3');

-- Limits
SELECT query_count((repeat('<a>', 254) || repeat('</a>', 254))::xml, '//a');
SELECT query_count((repeat('<a>', 255) || repeat('</a>', 255))::xml, '//a');
-- The cast would parse these itself, and refuse them or take gigabytes.
CREATE FUNCTION public.unchecked(cstring) RETURNS xml LANGUAGE internal STRICT AS 'textin';
SELECT query_count(unchecked(format('<!DOCTYPE r [<!ENTITY e "%s">]><r>%s</r>',
    repeat('x', 50000), repeat('<a>&e;</a>', 50000))::cstring), '//a');
SELECT query_count(unchecked(format('<!DOCTYPE r [<!ATTLIST a xmlns:p CDATA "u:%s">]><r>%s</r>',
    repeat('x', 50000), repeat('<a/>', 5000))::cstring), '//a');
SELECT query_count(unchecked(format('<!DOCTYPE r [<!ENTITY e0 "ha">%s]><r>&e12;</r>',
    string_agg(format('<!ENTITY e%s "%s">', i, repeat(format('&e%s;', i - 1), 10)), ''))::cstring), '//a')
FROM generate_series(1, 12) AS i;
SELECT query_count(('text' || repeat('<a>', 255) || repeat('</a>', 255))::xml, '//a');
SELECT query_first('<a/>', repeat('(', 199) || '1' || repeat(')', 199));
\set VERBOSITY terse
SELECT query_first('<a/>', repeat('(', 100000) || '1' || repeat(')', 100000));
SELECT query_first('<a/>', repeat('a/', 600000) || 'a');
