-- What the stand-ins return, compared with the built-ins on a plain twin.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on
CALL twin_load('<a n="1 &lt; 2"><b>x</b><b>y &amp; é&#13;</b><!--c--><?p d?><![CDATA[<]]></a>',
    '<a xmlns:p="urn:p"><p:b>z</p:b></a>', NULL);

-- Each type of result and each kind of node.
SELECT twin_paths($$
    /
    /a/node()
    //@n
    //b/text()
    //missing
    string(//b[2])
    string(//missing)
    count(//b)
    1 div 3
    -1 div 0
    0 div 0
    1 = 2
    boolean(//b)
$$);
SELECT twin_query($$SELECT xpath('//b', doc), xpath_exists('1 = 2', doc),
    xmlexists('//b' PASSING doc) FROM %1$s ORDER BY id$$);
SELECT twin_query($$SELECT array_dims(xpath('//b', doc)) FROM %1$s ORDER BY id$$);
SET extra_float_digits = -10;
SELECT twin_query($$SELECT xpath('1 div 3', doc) FROM %1$s WHERE id = 1$$);
RESET extra_float_digits;

-- Servers differ in how they write a namespace node, so it may be served or not.
SELECT twin_paths('/a/namespace::p', on_fallback => 'silent') ~ '^1 agree';

-- A constant subscript stops early; a slice or a computed one must not.
SELECT twin_query($$SELECT (xpath('//b/text()', doc))[1], (xpath('//b/text()', doc))[2],
    (xpath('//b/text()', doc))[3], (xpath('//b/text()', doc))[0], (xpath('//b/text()', doc))[2:],
    (xpath('//b/text()', doc))[id + 1], (xpath('count(//b)', doc))[2] FROM %1$s WHERE id = 1$$);

-- Arguments that change from row to row, and NULL ones.
SELECT twin_query($$SELECT xpath(path, doc, ns) FROM %1$s, (VALUES
    (1, 'count(//q:b)', '{{q,urn:p}}'::text[]), (2, 'count(//q:b)', '{{q,urn:other}}'),
    (3, 'name(//q:b)', '{{q,urn:other},{q,urn:p}}'), (4, NULL, '{}'), (5, '1', NULL)
    ) AS v (n, path, ns) WHERE id = 2 ORDER BY n$$);

-- The built-in's errors, also under on_fallback = error, and none where it raises none.
SELECT twin_query(format('SELECT xpath(%L, doc, %L) FROM %%1$s', path, ns))
FROM (VALUES ('', '{}'), ('//b[', '{}'), ('//q:b', '{}'), ('nothing()', '{}'), ('/a', '{p,u}'),
    ('/a', '{{p,NULL}}'), ('/a', '{{"",u}}')) AS v (path, ns);
SELECT twin_query($$SELECT xpath('//b[', doc) FROM %1$s WHERE id = 3$$);
SELECT twin_query($$SELECT count(xpath('//b[', doc)) FROM %1$s WHERE id = 4$$);
CALL twin_load('<a/>', '<a/><b/>');
SELECT twin_query($$SELECT xpath('/a', doc) FROM %1$s WHERE id = 1$$);
SELECT twin_query($$SELECT xpath('/a', doc) FROM %1$s WHERE id = 2$$);

-- Text columns: the cast is skipped only where it is known to succeed.
CREATE DOMAIN checked AS xml CHECK (VALUE::text <> '<a>1</a>');
CREATE TABLE texts (id int PRIMARY KEY, doc text, short varchar(20));
CREATE TABLE plain_texts (LIKE texts);
DO $$ BEGIN PERFORM prelevel.shred('texts', 'doc'), prelevel.shred('texts', 'short'); END $$;
INSERT INTO texts VALUES (1, '<a>1</a>', '<a>2</a>'), (2, '<a>', '<a/><b/>');
INSERT INTO plain_texts TABLE texts;
SELECT call, twin_query(format('SELECT %s FROM %%1$s WHERE id = 1', call), 'error', 'texts', 'plain_texts'),
    twin_query(format('SELECT %s FROM %%1$s WHERE id = 2', call), 'error', 'texts', 'plain_texts')
FROM twin_lines($$
    xpath('/a/text()', doc::xml)
    xpath('/a/text()', short::xml)
    xpath('/a/text()', XMLPARSE(DOCUMENT doc))
    xpath('/a/text()', XMLPARSE(CONTENT doc PRESERVE WHITESPACE))
    xpath('/a/text()', doc::checked)
    xpath(nullif(id, id)::text, doc::xml)
    xmlexists('/a' PASSING (doc::xml))
    (SELECT xpath('/a/text()', x) FROM (SELECT doc::xml OFFSET 0) AS s (x))
$$) AS call;
SET xmloption = document;
SELECT twin_query($$SELECT xpath('/a', doc::xml) FROM %1$s$$, 'error', 'texts', 'plain_texts');
