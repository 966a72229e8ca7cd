-- How xpath() writes each kind of node.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on

\set every_node '/\n/node()\n//node()\n//@*\n//text()\nstring(/)\nstring(//@*)'

-- Escaping differs between an element's markup, a text or attribute result, and a string.
CALL twin_load($$<a k="&lt;&gt;&amp;&quot;'é𝄞&#9;&#10;&#13;">&lt;&gt;&amp;"'é𝄞&#13;</a>$$);
SELECT twin_query($$SELECT xpath('/a', doc)::text[] FROM %s$$) ~ '&quot;''(&#xE9;&#x1D11E;|é𝄞)&#9;';
SELECT twin_query($$SELECT (xpath('/a/text()', doc))[1] FROM %s$$);
SELECT twin_paths(:'every_node');

-- Line ends and white space.
CALL twin_load(E'<a k="1\n2\t3\r\n4">\r\n <b> </b>\r<c></c>\n</a>', E'\n <a\n k = \'"\' ></a >\n',
    '<a xml:space="preserve"> <b xml:space="default"> </b></a>');
SELECT twin_paths(:'every_node');

-- CDATA sections are nodes of their own, and before libxml2 2.14 adjacent ones are one node.
CALL twin_load('<a>1<![CDATA[<&>]]><![CDATA[é]]>2</a>', '<a k=""><![CDATA[]]></a>',
    '<a><![CDATA[]]]]><![CDATA[>]]></a>', '<a>1<![CDATA[]]>2<![CDATA[3]]><!----><![CDATA[4]]></a>');
SELECT twin_query($$SELECT xpath('/a/text()', doc) FROM %s WHERE id = 2$$);
SELECT twin_paths(:'every_node');

-- Comments and processing instructions.
CALL twin_load('<!--<&é--><?t?><a k=""><?t ?><?t  <&é ?><!---->1</a><?t 2?><!-- -->');
SELECT twin_paths(:'every_node');

-- An element gains the inherited declarations that it uses, in the order of first use.
CALL twin_load(
    '<a xmlns="urn:0" xmlns:p="urn:1" xmlns:q="urn:2" xmlns:u="urn:3"><b q:k="1"><p:c/>1</b></a>',
    '<a xmlns:p="urn:1"><b xmlns:q="urn:2"><p:c xmlns:p="urn:3"><p:d/></p:c><p:e q:k="1"/></b></a>',
    '<a xmlns="urn:0"><b xmlns=""><c/></b><p:b xmlns:p="urn:1"><c xmlns=""/><c/></p:b></a>',
    '<a xmlns:p="urn:1" xmlns:q="urn:1"><b><q:c p:k="1" xml:lang="en"/><c xmlns:p="urn:1"/></b></a>',
    '<a xmlns:xml="http://www.w3.org/XML/1998/namespace" xmlns:p="urn:a&amp;b"><p:b/></a>');
SELECT twin_query($$SELECT (xpath('/*/*', doc))[1] FROM %s WHERE id = 1$$);
SELECT twin_paths(:'every_node');

-- The document node, whatever its declaration said.
CALL twin_load('<?xml version="1.0"?><a k="é">é</a>', '<?xml version="1.1"?><a k="é">é</a>',
    '<?xml version="1.0" encoding="ISO-8859-1"?><a k="é">é</a>',
    '<?xml version="1.0" standalone="yes"?><!--c--><a k="é"/>',
    E'<?xml version="1.0" standalone="no"?>\n<a/>\n<?t?>');
SELECT twin_paths(:'every_node');

-- Legal xml values on which xpath() fails.
CALL twin_load('<a/><b/>', 'text', '', '<p:a/>');
SELECT twin_query(format($$SELECT xpath('/*', doc) FROM %%s WHERE id = %s$$, id), 'silent')
FROM twin_plain ORDER BY id;
