-- What is not read: a query costs about as many pages in a document 100 times as large.
\pset format unaligned
\pset tuples_only on

CREATE TABLE window_docs (shape text, n int, doc xml, PRIMARY KEY (shape, n));
SELECT prelevel.shred('window_docs', 'doc') \gset
INSERT INTO window_docs
SELECT shape, n, text::xml FROM unnest('{10000,1000000}'::int[]) n, LATERAL (VALUES
    ('wide', '<r>' || repeat('<i><j/></i>', n / 2) || '<rare k="1"><deep/><!--c--></rare>'
                   || repeat('<i><j/></i>', n / 2) || '<odd/></r>'),
    ('runs', '<r>' || repeat('<a/>', n) || repeat('<b/>', n) || '</r>')) v (shape, text);
SET prelevel.on_fallback = error;
SET max_parallel_workers_per_gather = 0;

CREATE FUNCTION window_plan(shape text, n int, expression text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    FOR run IN 1 .. 2 LOOP
        EXECUTE format('EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) SELECT %s FROM window_docs WHERE shape = %L AND n = %s',
                       expression, shape, n) INTO plan;
    END LOOP;
    RETURN plan -> 0;
END
$$;
CREATE FUNCTION window_pages(shape text, n int, expression text) RETURNS int LANGUAGE sql AS $$
    SELECT (p #> '{Plan,Shared Hit Blocks}')::int + (p #> '{Plan,Shared Read Blocks}')::int
    FROM window_plan(shape, n, expression) p
$$;

-- The answer in the larger document, and the extra pages if they are more than 40.
CREATE FUNCTION window_cost(shape text, expression text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    extra int := window_pages(shape, 1000000, expression) - window_pages(shape, 10000, expression);
    answer text;
BEGIN
    EXECUTE format('SELECT (%s)::text FROM window_docs WHERE shape = %L AND n = 1000000', expression, shape)
    INTO answer;
    RETURN answer || CASE WHEN extra > 40 THEN format(' TOO MANY PAGES: %s more', extra) ELSE '' END;
END
$$;

-- The answers are pres. <rare> is at 1000002, and <odd> at 2000006.
SELECT path, window_cost('wide', format('ARRAY(SELECT prelevel.pre(x) FROM prelevel.query(doc, %L) x)', path))
FROM unnest(ARRAY[
    '/r/rare', '/r/i[1]/following::rare', '/r/odd/preceding::rare', '/r/i[1]/following-sibling::rare',
    '/r/odd/preceding-sibling::rare', '//rare/preceding-sibling::*[1]', '/r/*[last()]', '/r/i[last() - 2]',
    '/r/i[position() > last() - 2]', '//rare/preceding::j[3]', '//rare/preceding::i[last()]',
    '//rare/following::j[last()]', '//rare/following-sibling::i[last()]', '//odd/preceding-sibling::rare[1]',
    '/descendant::j[last()]', '(//j)[last()]', '/r/j', '/r/*/i', '//comment()', '//@k', '/r/*[deep]',
    '//i[.//deep]', '/r/i/deep', '/r/i[700000]', '//rare/following::j[400000]',
    '//odd/preceding-sibling::i[999999]']) path;

SELECT path, window_cost('wide', format('xpath(%L, doc)', path))
FROM unnest(ARRAY['name(/r/rare)', 'name(//rare/preceding-sibling::*[1])', 'name(/r/*[last()])', 'count(/r/i)',
                  'count(//*)', 'count(//rare/following-sibling::*)']) path;

SELECT window_cost('wide', $$prelevel.query_count(doc, '//j')$$);
SELECT depth, test, window_cost('wide', format('prelevel.count_descendants_at(doc, prelevel.root(doc), %s, %L)', depth, test))
FROM (VALUES (3, 'node()'), (3, '*'), (3, 'j'), (2, 'i'), (2, 'j'), (3, 'comment()')) v (depth, test);

-- "x" lies on the axis of the target.
SELECT target, axis, x, window_cost('runs', format('(SELECT count(*) FROM prelevel.context_query(doc, %L))',
    jsonb_build_object('target', 't', 'nodes', jsonb_build_object('t', target, 'x', x), 'edges',
        jsonb_build_array(jsonb_strip_nulls(jsonb_build_object('from', 't', 'to', 'x', 'axis', axis, 'within', within))))))
FROM (VALUES ('a', 'preceding', 'b', NULL), ('b', 'following', 'a', NULL), ('a', 'descendant', 'b', NULL),
             ('b', 'descendant', 'a', NULL), ('a', 'ancestor', 'b', NULL), ('b', 'ancestor', 'a', NULL),
             ('a', 'following', 'b', 5), ('b', 'preceding', 'a', 7)) v (target, axis, x, within);

SELECT shape, pattern, window_cost(shape, format('(SELECT count(*) FROM prelevel.match(doc, %L))', pattern))
FROM (VALUES ('runs', '/r[.//b]//a'), ('runs', '/r[b]/a'), ('runs', '/r[a][b]'), ('runs', '//r[.//b][.//a]'),
             ('wide', '/r[i/j][rare]/odd'), ('wide', '/r[odd]//rare'), ('wide', '//*[deep]')) v (shape, pattern);

-- EXPLAIN ANALYZE says what was spared, and is silent where nothing was.
SELECT p -> 'XML Windows Searched', (p -> 'XML Blocks Skipped')::int > 1200
FROM window_plan('wide', 1000000, $$xpath('/r/rare', doc)$$) p;
SELECT p ? 'XML Blocks Skipped' FROM window_plan('wide', 1000000, $$xpath('/r/i[1]', doc)$$) p;

DROP FUNCTION window_cost, window_pages, window_plan;
DROP TABLE window_docs;
