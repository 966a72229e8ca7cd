\pset format unaligned
\pset tuples_only on
\set SHOW_CONTEXT never

-- node_rows
CREATE TABLE docs (id int PRIMARY KEY, doc xml);
INSERT INTO docs VALUES
    (1, '<?go now?><a xmlns="urn:d" xmlns:p="urn:p" xmlns:idle="urn:i" p:k="&lt;&#10;&quot;">'
        '<p:b xml:lang="en">x &amp; y&#13;</p:b><c xmlns=""/><!--note--></a>');
SELECT node, kind, name, uri, to_json(value), local_name, namespaces
FROM prelevel.node_rows((SELECT doc FROM docs), 7);

-- assemble: whole rows in any order, six columns, and five, which drop the idle declaration
CREATE TABLE one AS SELECT r.* FROM docs, prelevel.node_rows(doc) r;
SELECT prelevel.assemble(one ORDER BY node DESC)::text = (SELECT doc::text FROM docs) FROM one;
SELECT prelevel.assemble(node, kind, name, uri, value, namespaces)::text = (SELECT doc::text FROM docs)
FROM one;
SELECT prelevel.assemble(node, kind, name, uri, value) FROM one;
SELECT prelevel.assemble(r) FROM (SELECT value, uri, name::varchar, kind, node FROM one) r;

-- Subtrees, a missing level, no rows, and a window that finishes the same state many times
SELECT prelevel.assemble(one) FROM one WHERE prelevel.level(node) >= 2 AND name IS DISTINCT FROM 'p:k';
SELECT prelevel.assemble(one) FROM one WHERE name = 'a' OR kind = 'text';
SELECT prelevel.assemble(one) IS NULL FROM one WHERE false;
SELECT prelevel.assemble(r) OVER (ORDER BY node DESC) FROM prelevel.node_rows('<a><b/>c</a>') r;

-- Entities are expanded, and content needs no root
SELECT prelevel.assemble(r) FROM prelevel.node_rows(
    XMLPARSE(DOCUMENT '<!DOCTYPE a [<!ENTITY e "<b>1</b>">]><a>&e;<![CDATA[<]]></a>')) r;
SELECT prelevel.assemble(r) FROM prelevel.node_rows('t<a/><b/>') r;

-- The result after a change to the rows, or why there is none
CREATE FUNCTION after(change text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    detail text;
BEGIN
    EXECUTE change;
    RAISE '%', (SELECT prelevel.assemble(one) FROM one);
EXCEPTION WHEN OTHERS THEN
    GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
    RETURN rtrim(SQLERRM || ' ' || detail);
END $$;
SELECT after(change) FROM unnest(ARRAY[
    $$UPDATE one SET value = '"><x/>]]>' WHERE kind IN ('text', 'attribute')$$,
    $$UPDATE one SET name = 'c><d' WHERE name = 'c'$$,
    $$UPDATE one SET name = NULL WHERE name = 'c'$$,
    $$UPDATE one SET name = '1:b' WHERE name = 'p:b'$$,
    $$UPDATE one SET uri = NULL WHERE name = 'p:b'$$,
    $$UPDATE one SET uri = 'urn:other' WHERE name = 'p:k'$$,
    $$UPDATE one SET name = 'k' WHERE name = 'p:k'$$,
    $$UPDATE one SET name = 'xmlns', uri = NULL WHERE name = 'p:k'$$,
    $$UPDATE one SET uri = 'urn:p' WHERE name = 'xml:lang'$$,
    $$UPDATE one SET value = 'a--b' WHERE kind = 'comment'$$,
    $$UPDATE one SET value = 'a-' WHERE kind = 'comment'$$,
    $$UPDATE one SET value = '?><x/>' WHERE name = 'go'$$,
    $$UPDATE one SET name = 'XML' WHERE name = 'go'$$,
    $$UPDATE one SET value = chr(1) WHERE kind = 'text'$$,
    $$UPDATE one SET value = NULL WHERE kind = 'text'$$,
    $$UPDATE one SET kind = 'comment' WHERE kind = 'text'$$,
    $$DELETE FROM one WHERE name = 'p:b'$$,
    $$INSERT INTO one SELECT * FROM one WHERE name = 'c'$$,
    $$INSERT INTO one SELECT * FROM prelevel.node_rows('<a/>', 2)$$,
    $$DELETE FROM one WHERE name = 'go'; INSERT INTO one SELECT * FROM prelevel.node_rows('<a/>') OFFSET 1$$,
    $$ALTER TABLE one DROP uri$$,
    $$ALTER TABLE one ALTER node TYPE text$$]) change;
SELECT prelevel.assemble(node, kind, 'same', uri, value) FROM prelevel.node_rows('<a b="" c=""/>');

-- to_sql, over several documents in a table whose name needs quotes
INSERT INTO docs VALUES
    (2, '<r><a n="1">x<b>y</b>z</a><a n=" 2.0 "><b>it''s\</b><b n="NaN">3</b><a><b/></a></a><!--c--></r>'),
    (3, '<r n="1e1"><?go on?><b>-4</b><a n="3"><b>3</b><c/>t<b>5</b></a></r>');
CREATE TABLE "the ""rows""" AS SELECT r.* FROM docs, prelevel.node_rows(doc, id) r;
CREATE INDEX windows ON "the ""rows""" USING gist (node);
SET jit = off;

CREATE FUNCTION translated(path text) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
    query text := prelevel.to_sql(path, 'public."the ""rows"""', '{{q,urn:p},{d,urn:d}}');
    nodes text[];
BEGIN
    EXECUTE format('SELECT ARRAY(%s)::text[]', query) INTO nodes;
    RETURN nodes;
END $$;
CREATE FUNCTION evaluated(path text) RETURNS text[] LANGUAGE sql AS $$
    SELECT ARRAY(SELECT regexp_replace(node::text, '^\(0', '(' || id)
                 FROM docs, prelevel.query(doc, path, '{{q,urn:p},{d,urn:d}}') node ORDER BY id, node)
$$;

CREATE TABLE paths AS
SELECT format('%s/%s::%s%s', start, axis, test, predicate) AS path
FROM unnest('{//node(),//@*}'::text[]) start,
     unnest('{ancestor,ancestor-or-self,attribute,child,descendant,descendant-or-self,following,
              following-sibling,parent,preceding,preceding-sibling,self}'::text[]) axis,
     unnest('{node(),*,b}'::text[]) test, unnest('{"",[2],[last()]}'::text[]) predicate;
INSERT INTO paths SELECT unnest(ARRAY[
    '/', '.', 'r/a', '/*/*/b', '//b[1]', '(//b)[1]', '(//b | //a)[last() - 1]/..', '//a | //a/b | /r',
    '//q:b', '//q:*', '//*:b', '/d:a/@q:k', '//@xml:lang', '//text()', '//comment()',
    '//processing-instruction("go")', '//a[. = "xyz"]', $$//b[. = "it's\"]$$, '//*[. = ""]',
    '//*[@n = 2]', '//*[@n = "2"]', '//*[@n != 1]', '//*[@n > 0]', '//*[2 >= @n]', '//b[. < -3.5]',
    '//*[@n < "2"]', '//a[b != 3]', '//a[not(b = 3)]', '//a[@n = b]', '//a[b = /r/a/@n]',
    '//a[b and not(c) or @n = 3]', '//a[c = true()]', '//a[c < true()]', '//a[(b = 3) < 2]',
    '//a[(b = 3) = "x"]', '//*[number(@n)]', '//*[boolean(number(@n))]', '//*[string(@n)]',
    '//*[position() mod 2 = 0]', '//*[position() < last()][b][1]', '//*[1.5]', '//*[count(b) = 2]',
    '//*[count(b)]', '//*[b = position() + 1]', '//*[name() = "p:b"]', '//*[local-name(*) = "b"]',
    '//node()[namespace-uri() = ""]', '//a[contains(., "yz")]', '//a[starts-with(b, "3")]',
    '//b[/r/@n]', '//b[(ancestor::*)[1]/@n]', '//b[ancestor::*[1]/@n]', '//*[false()]']);
SELECT count(*), count(*) FILTER (WHERE evaluated(path) <> '{}') FROM paths;
SELECT path FROM paths WHERE translated(path) IS DISTINCT FROM evaluated(path);

-- Operators and functions that come first on the search_path are not used
CREATE SCHEMA other;
CREATE FUNCTION other.never(text, text) RETURNS boolean LANGUAGE sql AS 'SELECT false';
CREATE OPERATOR other.= (LEFTARG = text, RIGHTARG = text, FUNCTION = other.never);
CREATE FUNCTION other.strpos(text, text) RETURNS int LANGUAGE sql AS 'SELECT 0';
SET search_path = other, pg_catalog;
SELECT public.translated('//q:b[contains(., "&")][@xml:lang = "en"]');
RESET search_path;

-- In a table of some size, each of the four windows is a search of the index
INSERT INTO "the ""rows"""
SELECT r.* FROM generate_series(10, 600) id,
                prelevel.node_rows((SELECT doc FROM docs WHERE docs.id = 2), id) r;
ANALYZE "the ""rows""";
CREATE FUNCTION plan_of(query text) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
    RETURN QUERY EXECUTE 'EXPLAIN ' || query;
END $$;
SELECT count(*) FILTER (WHERE line ~ 'Index Cond: .*axis_box')
FROM plan_of(prelevel.to_sql('//a[b = "y"]/following-sibling::*[1]', '"the ""rows"""')) line;

\set VERBOSITY terse
SELECT prelevel.to_sql('//namespace::*', 'one');
SELECT prelevel.to_sql('count(//a)', 'one');
SELECT prelevel.to_sql('id("a")', 'one');
SELECT prelevel.to_sql('//a[lang("en")]', 'one');
SELECT prelevel.to_sql('//a[@n div 2]', 'one');
SELECT prelevel.to_sql('//a[@n + 1]', 'one');
SELECT prelevel.to_sql('//a[last() mod 0]', 'one');
SELECT prelevel.to_sql('//a[contains(., 1)]', 'one');
SELECT prelevel.to_sql('//z:a', 'one');
SELECT prelevel.to_sql('//a[', 'one');
SELECT prelevel.to_sql('//a', 'docs');
SELECT prelevel.to_sql('//a', 0);
