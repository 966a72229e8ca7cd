-- Documents of many blocks, each with the vector scans and with the portable ones.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on

CREATE FUNCTION both_ways(lines text, namespaces text[] DEFAULT '{}') RETURNS SETOF text
LANGUAGE plpgsql AS $$
BEGIN
    SET LOCAL prelevel.vectorize = on;
    RETURN QUERY SELECT 'vector: ' || twin_paths(lines, namespaces);
    SET LOCAL prelevel.vectorize = off;
    RETURN QUERY SELECT 'portable: ' || twin_paths(lines, namespaces);
END $$;

-- Records of varying size, so that block boundaries fall on every kind of node.
SELECT '<r xmlns:p="urn:1">' || string_agg(format('<s n="%s" p:k="%s">%s<!--%s--><t>%s</t>%s</s>',
    i, i % 7, repeat('<i>x<j/></i>', i % 5), i, i, CASE WHEN i % 700 = 0 THEN '<rare/>' END),
    '' ORDER BY i) || '</r>' AS doc
FROM generate_series(1, 3000) AS i \gset
CALL twin_load(:'doc');
SELECT both_ways($$
    /
    count(//node())
    //s/@n
    //s[@p:k = 3][last()]
    //s[t = 2999]
    //s[count(i) = 4]/comment()
    //rare/..
    //rare/ancestor::*/@n
    //rare/preceding-sibling::*[1]
    //rare/../following-sibling::s[500]
    //rare/../preceding-sibling::s[500]
    //rare/following::t[1]
    //rare/preceding::j[1000]/../..
    count((//rare)[2]/following::node())
    count((//rare)[2]/preceding::node())
    (//j)[last()]/../..
    /r/*/*/j[1]
    sum(//t)
    string(/r)
$$, '{{p,urn:1}}');

-- Text, values and names that are longer than a page, or than a block's offsets can reach.
SELECT '<r>' || string_agg(format('<e k="%1$s" after="%2$s">%1$s<m/><![CDATA[%1$s]]><!--%1$s--><?t %1$s?></e>',
    repeat('é', size / 2) || repeat('x', size % 2), size), '' ORDER BY size)
    || format('<%s>end</%1$s></r>', repeat('n', 9000)) AS doc
FROM unnest('{254,255,256,8095,8096,8097,65535,65536,200000}'::int[]) AS size \gset
CALL twin_load(:'doc');
SELECT both_ways($$
    /r
    //@*
    //text()
    //comment() | //processing-instruction()
    //e[@k = text()[1]]/@after
    //e[contains(., 'éxé')]/@after
    //e[string-length() > 60000]/@after
    substring(/r, 100000, 5)
    name(/r/*[last()])
$$);

-- Deep nesting, with enough at each level that the ancestors are in other blocks.
SELECT string_agg(format('<d n="%s">%s', i, repeat('<l/>', 40)), '' ORDER BY i) || '<end/>'
    || repeat('<m/>t</d>', 250) AS doc
FROM generate_series(1, 250) AS i \gset
CALL twin_load(:'doc');
SELECT both_ways($$
    /d
    //end/ancestor::d/@n
    //end/ancestor::*[200]/@n
    //m/../@n
    //d[@n = 100]/following-sibling::node()
    count(//m/preceding-sibling::d)
    count(//end/preceding::*)
    count(//end/following::*)
    count(//d[@n mod 50 = 0]//l)
    //d[not(d)]
$$);

-- Many names, and many attributes on one element.
SELECT '<r ' || string_agg(format('a%s="%1$s"', i), ' ' ORDER BY i) || '>'
    || string_agg(format('<e%s xmlns:p%1$s="urn:%1$s"><p%1$s:e/></e%1$s>', i), '' ORDER BY i)
    || '</r>' AS doc
FROM generate_series(1, 2500) AS i \gset
CALL twin_load(:'doc');
SELECT both_ways($$
    /r
    //e2499
    //p:e
    //p:*/..
    /r/@a2500
    /r/@*[2000]
    name(/r/@a2400/..)
    name(/r/*[1])
    //*[local-name() = 'e1234']
    count(//@*)
$$, '{{p,urn:2222}}');

-- A rare name in a large document is found through the GiST index.
CREATE VIEW gist_scans AS
SELECT sum(pg_stat_get_xact_numscans(c.oid)) AS scans
FROM pg_class c JOIN pg_am am ON am.oid = c.relam
WHERE am.amname = 'gist';
CALL twin_load('<r>' || repeat(repeat('<s><t/></s>', 50000) || '<rare/>', 3) || '</r>');
BEGIN;
SELECT scans AS before FROM gist_scans \gset
SELECT twin_query($$SELECT xpath('/r//rare', doc) FROM %s$$);
SELECT scans > :before FROM gist_scans;
COMMIT;

-- One level more than the format holds is left to the built-in.
CALL twin_load(repeat('<d>', 255) || repeat('</d>', 255));
SELECT twin_declined('count(//d)');
