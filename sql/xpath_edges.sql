-- Paths on documents of many blocks and chunks, compared with the built-ins on a plain twin.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on

-- Parents that come up again after each child's subtree, at several levels.
CALL twin_load('<r>' || repeat('<a n="1"><b><c/></b><b/></a><a><b/></a>', 500) || '<z/></r>');
SELECT twin_query($$SELECT xpath('count(//*/parent::*[count(*) > 1])', doc) FROM %1$s$$);
SELECT twin_paths($$
    //*/parent::*[c]
    count(//node()/..)
    count((//@n | //c | /)/..)
    count(//b/namespace::*/..)
    (//*/parent::a[not(@n)])[last()]
$$);

-- Tokens of nested elements, in strings that span chunks, repeat, and outgrow the first list.
SELECT '<r>' || repeat('<a>', 20) || repeat('x', 20000) || ' '
    || (SELECT string_agg('i' || i % 30, ' ') FROM generate_series(1, 200) AS i)
    || repeat('</a>', 20)
    || (SELECT string_agg(format('<e xml:id="i%s"/>', i), '') FROM generate_series(0, 39) AS i)
    || '</r>' AS doc \gset
CALL twin_load(:'doc');
SELECT twin_query($$SELECT xpath('count(id(//a))', doc) FROM %1$s$$);
SELECT twin_paths($$
    id(//*)
    id(//a | //@xml:id)
$$);

-- Values whose length or bytes lie on either side of a chunk's end or a block's largest offset.
SELECT ARRAY(
    SELECT format('<r><a v="%1$s">%1$s</a><a v="%2$s">%2$s</a><!--end--></r>',
        repeat('x', size), repeat('y', 255))
    FROM unnest('{254, 255, 8086, 8088, 8090, 8091, 8096, 8097, 65530, 65531, 65535, 65536}'::int[])
        AS size) AS docs \gset
CALL twin_load(VARIADIC :'docs');
SELECT twin_paths($$
    /r
    //@v
    //a[@v = .]
    concat(//a[2], //a[1]/@v, //comment())
$$);
