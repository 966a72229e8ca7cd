-- context_query() and context_search(): the notation, errors, limits and cancelling.
-- test/t/property_context.pl compares their answers with the definition.
\pset format unaligned
\pset tuples_only on
SET search_path = prelevel, public;

CREATE FUNCTION public.found(doc xml, query text, namespaces text[] DEFAULT '{}') RETURNS text
LANGUAGE plpgsql AS $$
BEGIN
    RETURN array_to_string(CASE WHEN query ~ '^[[{"]'
        THEN ARRAY(SELECT node_text(doc, n) FROM context_query(doc, query::jsonb, namespaces) n)
        ELSE ARRAY(SELECT node_text(doc, n) FROM context_search(doc, query, namespaces) n) END, ' / ');
EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE || ' ' || SQLERRM;
END $$;

CREATE TABLE public.shelf AS SELECT xml '<shelf>
<book><title>Emma</title><author>Jane Austen</author></book>
<book><title>Persuasion</title><author>AUSTEN</author></book>
<book><author><last>Austen</last></author><title>Sanditon</title></book>
<book><title>O''er the Sea to 東京</title><author>Émile Sea</author></book></shelf>' AS doc;

SELECT query, found(doc, query) FROM shelf, unnest(ARRAY[
    '(AUTHOR:...)',
    '(BOOK: (AUTHOR: (Austen)) (TITLE:...))',
    '(BOOK: (AUTHOR: Austen) (TITLE:...))',
    '(book:(author:jane austen)(title:...))',
    '(author: austen jane)',
    '(author: jane)',
    '(author: ... (éMILE))',
    '(*: sanditon...)',
    '(title: (o''er) (東京))',
    '(title: (京東))',
    'sea',
    'austen within.3.of emma',
    'austen within.2.of emma',
    'AUSTEN WITHIN.3.OF EMMA',
    '(title:...) within.1.of austen',
    '(book: (title:...) sea within.2.of 東 within.4.of sea)']) AS query;

-- Only the notation ignores the case of a tag.
SELECT found(doc, '{"target": "a", "nodes": {"a": "last"}}'),
    found(doc, '{"target": "a", "nodes": {"a": "LAST"}, "edges": []}') FROM shelf;

-- Namespaces
SELECT query, found('<r xmlns="urn:d" xmlns:q="urn:q"><a>d</a><q:a>q</q:a></r>', query,
    '{{"",urn:d},{p,urn:q}}')
FROM unnest(ARRAY['(a:...)', '(p:A:...)', '(*:a:...)', '(p:*:q)', '(a:d)', '(q:a:...)',
    '{"target": "a", "nodes": {"a": "a"}}', '{"target": "a", "nodes": {"a": "p:a"}}',
    '{"target": "a", "nodes": {"a": "q:a"}}']) AS query;

-- NULL
SELECT count(*) FROM context_query(NULL, '{}');
SELECT count(*) FROM context_search('<a/>', NULL);

-- Malformed notation
SELECT context_search('<a/>', '(BOOK: (AUTHOR: (Austen) (TITLE:...))');
SELECT query, found('<a/>', query) FROM unnest(ARRAY['', '()', '...', '(a:))', '(a:) (b:)', '(: x)',
    '(a: ... (b:...))', '(a: x (b:))', '(a: (b:) x)', '(a: (x*))', 'x | y', 'x within.0.of y',
    'x within.3 y', 'x within.3.of', 'within.3.of x']) AS query;

-- Malformed JSON
SELECT found('<a/>', query) FROM unnest(ARRAY['[]', '"a"', '{}', '{"target": "a"}']) AS query;
SELECT change, found('<a/>', ('{"target": "a", "nodes": {"a": "a"}}' || change)::text)
FROM unnest(ARRAY['{"edge": []}', '{"target": "b"}', '{"target": 1}', '{"nodes": []}',
    '{"edges": {}}', '{"edges": [[]]}', '{"edges": [{"from": "a", "to": "a"}]}']::jsonb[]) AS change;
SELECT node, found('<a/>', format('{"target": "a", "nodes": {"a": %s}}', node))
FROM unnest(ARRAY['null', '""', '"a/b"', '"text()"', '{}', '{"word": "x", "tag": "a"}',
    '{"word": ["x"]}', '{"word": ""}', '{"word": "x y"}', '{"word": "x!"}', '{"word": "東京"}']) AS node;
SELECT change, found('<a>1<b/></a>', jsonb_build_object('target', 'a',
    'nodes', '{"a": "a", "b": "b"}'::jsonb, 'edges', jsonb_build_array(edge, edge || change::jsonb))::text)
FROM CAST('{"from": "a", "axis": "descendant", "to": "b"}' AS jsonb) AS edge,
    unnest(ARRAY['{"from": "c"}', '{"to": null}', '{"axis": "child"}', '{"near": 1}', '{"within": 0}',
        '{"within": -1}', '{"within": 1.5}', '{"within": "2"}', '{"within": null}', '{"within": 1}',
        '{"within": 2.0}', '{"within": 4294967297}', '{"within": 1e1000}']) AS change;

-- Limits: the most that is allowed, and one more
SELECT found('<a>x</a>', '(a:' || repeat('(x)', n - 1) || ')') FROM generate_series(64, 65) n;
SELECT found('<a>x</a>', repeat('(', n) || 'x' || repeat(')', n)) FROM generate_series(200, 201) n;
SELECT found('<a>x x</a>', 'x' || repeat(' within.1.of x', n)) FROM generate_series(6, 7) n;
SELECT found('<a>x</a>', rpad('x', 256 * 1024 + n)) FROM generate_series(0, 1) n;
SELECT found('<a>x</a>', jsonb_build_object('target', '1', 'nodes',
    (SELECT jsonb_object_agg(i, 'a'::text) FROM generate_series(1, n) i))::text)
FROM generate_series(64, 65) n;
SELECT found('<a><b>x</b></a>', jsonb_build_object('target', 'a', 'nodes', '{"a": "a", "b": "b"}'::jsonb,
    'edges', array_fill('{"from": "a", "axis": "descendant", "to": "b"}'::jsonb, ARRAY[n]))::text)
FROM generate_series(256, 257) n;

-- Twenty siblings, each after all the earlier ones, and the first after the last
SET statement_timeout = '200ms';
SELECT count(*) FROM context_query(('<r>' || repeat('<a/>', 5000) || '</r>')::xml, jsonb_build_object(
    'target', '1',
    'nodes', (SELECT jsonb_object_agg(i, 'a'::text) FROM generate_series(1, 20) i),
    'edges', (SELECT jsonb_agg(jsonb_build_object('from', i::text, 'axis', 'following', 'to', j::text))
        FROM generate_series(1, 20) i, generate_series(1, 20) j WHERE CASE WHEN (i, j) = (20, 1) THEN true
            ELSE i < j AND (i, j) <> (1, 20) END)));
