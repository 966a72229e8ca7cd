-- XPath 1.0, sections 2.1 to 2.3 and 2.5: location steps, axes, node tests and abbreviations.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on

CALL twin_load(
    '<!--first--><?top 1?><a n="1" m="2">t1<b n="3"><a n="4">t2<a n="5"/><c/></a><!--in--><b/></b>'
    '<![CDATA[t3]]>t4<c n="6"><?in 2?><b><a/>t5</b></c><a/></a>',
    '<a xmlns="urn:1" xmlns:p="urn:2" p:n="1" n="2"><p:b xml:lang="en"><a xmlns=""><b/></a></p:b>'
    '<b xmlns:p="urn:1" xmlns:q="urn:1"><p:a q:n="3"/><q:a/></b></a>',
    '<c/>');
\set ns '{{one,urn:1},{two,urn:2}}'

-- A few answers in full, to show what is compared.
SELECT twin_query($$SELECT xpath('//a/ancestor::*/@n', doc) FROM %s WHERE id = 1$$);
SELECT twin_query($$SELECT xpath('//c/preceding::text()', doc) FROM %s WHERE id = 1$$);

-- Each axis, from each kind of node, with each kind of test.
SELECT axis, twin_paths(string_agg(format('%s/%s::%s', context, axis, test), E'\n'), :'ns')
FROM unnest('{child,descendant,parent,ancestor,following-sibling,preceding-sibling,following,
        preceding,attribute,self,descendant-or-self,ancestor-or-self}'::text[]) AS axis,
    unnest('{.,/*,//a,//b,//@*,//text(),//comment(),//processing-instruction()}'::text[]) AS context,
    unnest('{node(),*,a,n,one:*,text(),comment(),processing-instruction()}'::text[]) AS test
GROUP BY axis ORDER BY axis;

-- The namespace axis.
SELECT twin_paths($$
    count(/*/namespace::*)
    count(//namespace::*)
    count(//namespace::p)
    count(//@*/namespace::*)
    string(/*/namespace::xml)
    //*[namespace::q]
    //*[namespace::p = 'urn:1']
    //namespace::q/..
$$);

-- Name tests go by URI, never by the document's prefix. A name with no prefix has no namespace.
SELECT twin_paths($$
    //one:a
    //one:*
    //two:b/a/b
    //@two:n
    //@one:*
    //@xml:lang
    /one:a/@n
    //processing-instruction('in')
    //processing-instruction("top")
$$, :'ns');
SELECT twin_query($$SELECT xpath('count(//p:*)', doc, '{{p,urn:2},{p,urn:1}}') FROM %s WHERE id = 2$$);

-- Abbreviations.
SELECT twin_paths($$
    /
    .
    a
    a/b
    ./a/./b/./@n
    .//b
    //./self::node()
    //..
    /a//a
    //a//a
    //b/..
    //b/../@n
    //@n/..
    //@n/.
    //a/@*
    /*/*/*
    //*/*/a
    / a / child :: b / @ n
$$);

-- Paths with no bracket, parenthesis or @, which libxml2 gives to another matcher.
SELECT twin_paths($$
    //a/b
    //a//b/a
    /a/*//*
    *//a
    //b|//c
    /a/c|//a/a|a
    .//a|./a/b
$$);

-- Names that are also operators, axes and node types.
CALL twin_load('<div><or and="1"><text>2</text><child/><node/></or><a-b.c/><é/></div>');
SELECT twin_paths($$
    div/or/@and
    //text/text()
    //child::child
    //node
    div/a-b.c
    //é
    div div div
    div/or or div/or
    * * *
$$);

-- Left to the built-in.
CALL twin_load('<a xmlns:p="urn:1"><b><a/></b>t<b/></a><!--last-->');
SELECT twin_declined($$
    .//.
    a//.
    . | a
    //comment()/preceding::*
$$);
SELECT twin_declined_for('no order for (the )?namespace nodes|could not copy node', $$
    //namespace::p | //b
    //a/ancestor::*/namespace::p
$$);
