-- Tree patterns. test/t/property_match.pl compares them with their definition.
\pset format unaligned
\pset tuples_only on
SET search_path = public, prelevel;
SET prelevel.on_fallback = error;

CREATE TABLE t (id int PRIMARY KEY, doc xml);
INSERT INTO t VALUES
    (1, '<s><a><a/><b>1</b></a><b>2</b><c k="x">3</c><b>4</b></s>'),
    (2, '<s xmlns="urn:x"><b>1</b><a/><b>2</b></s>');
SELECT shred('t', 'doc') \gset

-- The values of the matches: ordered, then unordered.
SELECT pattern, string_agg(found, ' | ' ORDER BY ordered DESC)
FROM unnest(ARRAY[
        '/s[c]/b', '/s[b][c]/b', '/s[c][a]/b', '/s[b and b]/c', '/s[b][b][b]',
        '/s[.//a]//b', '/s[a]//b', '/s[a/b]//b', '//*[a]/b', 's[b = "4"]/c', './s[b = "2"]/*',
        '/s[c][.//@k]/b', '/s[b = "4"]//@k', '//c[. = "3"][@k = "x"]', '/s[c/@k = "x"]/b', '//nothing[a]/b'])
        WITH ORDINALITY AS p (pattern, place),
    unnest('{t,f}'::boolean[]) ordered,
    LATERAL (SELECT coalesce(string_agg(query_first(doc, '.', context => n), ','), '-') AS found
             FROM t, match(doc, pattern, ordered) n WHERE id = 1) f
GROUP BY place, pattern ORDER BY place;

SELECT pattern, query_first(doc, '.', context => n)
FROM t, unnest('{/s[a]/b, /x:s[x:a]/x:*, /*:s[*:a]/b}'::text[]) pattern,
    match(doc, pattern, namespaces => '{{"",urn:x},{x,urn:x}}') n
WHERE id = 2;
SELECT count(*) FROM match(NULL, '/s');
SELECT count(*) FROM match('<s/>', '/s', NULL);

-- There are more than 10^30 embeddings of the first, and of all but the last step of the second.
SELECT count(*) FROM match((repeat('<a>', 200) || repeat('</a>', 200))::xml, repeat('//a', 60));
SELECT count(*) FROM match((repeat('<a>', 200) || repeat('</a>', 200))::xml,
    '//a' || repeat('[.//a', 30) || '[a][a]' || repeat(']', 30));
-- Nor are they tried one by one without order. Each branch may take the same node.
SELECT leaf, count(n)
FROM unnest(ARRAY['[a][a]', '[. = "x"]']) leaf
    LEFT JOIN match((repeat('<a>', 200) || repeat('</a>', 200))::xml,
        '//a' || repeat('[.//a', 30) || leaf || repeat(']', 30), false) n ON true
GROUP BY leaf ORDER BY 2;
-- Unordered patterns in a deep document: their matches, and whether XPath gives the same.
SELECT pattern, cardinality(found), found = ARRAY(SELECT query(doc, pattern))
FROM CAST(repeat('<a><b k="1"/>', 40) || '<c>x</c>' || repeat('<d/></a>', 40) AS xml) doc,
    unnest(ARRAY['//a[.//a//c][b]/b', '//a[d][.//a[d][b]//c = "x"]//b', '//a[.//a[c]//@k]/b/@k',
        '//a[.//b//c]']) pattern,
    LATERAL (SELECT ARRAY(SELECT match(doc, pattern, false)) AS found) f;

-- Skipping saves blocks.
INSERT INTO t SELECT 3, ('<s>' || string_agg(format('<p><k>%s</k><v/></p>', i), '') || '</s>')::xml
FROM generate_series(1, 50000) i;
-- Each lookup would also read the index's pending list, whose length is not what is measured.
SELECT gin_clean_pending_list((store::regclass || '_value')::regclass) >= 0
FROM prelevel._store_status('t'::regclass, 'doc');
CREATE FUNCTION buffers(skipping text) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    PERFORM set_config('prelevel.skip_blocks', skipping, true);
    FOR run IN 1 .. 2 LOOP
        EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON)
        SELECT match(doc, '//p[k = "25000"]/v') FROM t WHERE id = 3 INTO plan;
    END LOOP;
    ASSERT plan #> '{0,Plan,Actual Rows}' = '1';
    RETURN (plan #> '{0,Plan,Shared Hit Blocks}')::int + (plan #> '{0,Plan,Shared Read Blocks}')::int;
END $$;
SELECT 5 * buffers('on') < buffers('off');

-- What is not a twig.
SELECT match('<s/>', '//a[b or c]');
CREATE FUNCTION refusal(pattern text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    PERFORM match('<s/>', pattern, false);
    RETURN 'accepted';
EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE || ' ' || SQLERRM;
END $$;
SELECT left(pattern, 20), refusal(pattern)
FROM unnest(ARRAY['', '/', '.', '//a[1]', '//a[b', '//a/..', '//a | //b', '//a[not(b)]', '//a/text()',
    '//a/following::b', '//a[b = 1]', '//a[b != "1"]', '//a[b = "1]', '//a[//b]', '//@a/b', '//@a[b]',
    '//a/p:b', '//a = "1"', repeat('/a', 64), repeat('/a', 65), repeat('a[', 100000),
    repeat('a', 1100000)]) pattern;
