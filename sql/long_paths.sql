-- Paths that are long, or that meet many names, but are within the limits.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on
SET search_path = public, prelevel;

-- Arithmetic is taken from left to right, and does not nest.
SELECT query_first('<a>2</a>', '1' || repeat(' + a', 200000));
SELECT query_first('<a/>', '1000' || repeat(' - 2 + 1', 300) || ' - 64 div 4 div 2 * 3 mod 5');
CALL twin_load('<r><a>0.1</a><a>3</a></r>');
SELECT twin_paths('1' || repeat(' + //a - 0.3', 200) || E'\n//a[.' || repeat(' * 1', 300) || ' = 3]');

-- Of two bindings of a prefix the later counts, in the first lookups and in the sorted ones.
SELECT query_count('<r xmlns:x="u:7" xmlns:y="old"><x:a/><y:a/><y:a/></r>',
    string_agg(format('/r/p%s:a', g), '|'), ARRAY[ARRAY['p7', 'old']] || array_agg(ARRAY['p' || g, 'u:' || g]))
FROM generate_series(1, 70000) AS g;
SELECT query_first('<a/>', string_agg('$v' || g, '+'), vars => jsonb_object_agg('v' || g, g))
FROM generate_series(1, 70000) AS g;

-- Steps that share a test, on different axes.
SELECT query_count('<r><a k=""><b><b/></b><b/></a><a><b/></a></r>',
    '//a' || repeat('[b]', 100) || '[b/following-sibling::b][.//b/b][not(@b)][@k][not(k)]//b');

-- More namespace nodes than a node's own ordinal counts. The inner element hides one prefix.
CREATE TABLE declared AS
SELECT n, format('<r%s><a xmlns:p1="inner"/></r>', string_agg(format(' xmlns:p%s="u:%1$s"', g), ''))::xml AS doc
FROM unnest('{253,254,255,256,2000}'::int[]) AS n, generate_series(1, n) AS g GROUP BY n;
SELECT n, query_count(doc, '/r/namespace::*'), query_count(doc, '(/r | //a)/namespace::* | //a/namespace::p1'),
    query_count(doc, '//*/namespace::*/ancestor-or-self::node()'), query_first(doc, '//a/namespace::p1'),
    (SELECT count(DISTINCT query_first(doc, 'name()', context => node)) FROM query(doc, '//a/namespace::*') AS node
     WHERE n < 1000 AND node::text::node = node)
FROM declared ORDER BY n;

-- Version 0.1.0 gave an element's 255th namespace node the ordinal 255.
SELECT query_first(doc, 'name()', context => '(0,1,256,2,namespace,1,256,255)')
     = query_first(doc, 'name(/r/namespace::*[255])') AS still_found
FROM declared WHERE n = 254;
