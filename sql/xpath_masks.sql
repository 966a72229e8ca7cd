-- Chains of steps, and predicates that run for a block's nodes at once, give the built-in's answers.
\pset format unaligned
\pset tuples_only on
SELECT setseed(0.25) \gset

CREATE FUNCTION mask_pick(VARIADIC choices text[]) RETURNS text LANGUAGE sql
RETURN choices[1 + floor(random() * cardinality(choices))];

-- A few subtrees are longer than a word of a mask, and some are longer than a block.
CREATE FUNCTION mask_nodes(count int, depth int) RETURNS text LANGUAGE sql AS $$
    SELECT coalesce(string_agg(CASE WHEN dice < 0.1 THEN mask_pick('1', '2', 'x', '<!--c-->')
        ELSE format('<%s%s>%s</%1$s>', name, mask_pick('', '', ' k="1"', ' k="2" m="x"', ' xmlns:q="urn:q"'),
                    CASE WHEN dice > 0.9995 THEN repeat('<c/>', 1700) || '<b/>'
                         WHEN dice > 0.99 THEN repeat('<c/>', (random() * 200)::int) || '<b>2</b>'
                         WHEN depth > 0 THEN mask_nodes((random() ^ 2 * 6)::int, depth - 1)
                         ELSE mask_pick('', '1', '2') END) END, ''), '')
    FROM (SELECT random() dice, mask_pick('a', 'a', 'b', 'c', 'p:a') name FROM generate_series(1, count)) s
$$;
CREATE TABLE mask_docs (id int PRIMARY KEY, doc xml);

-- The comment makes the second too large to be packed, and so gives it several blocks.
INSERT INTO mask_docs VALUES
    (1, ('<r xmlns:p="urn:p">' || mask_nodes(20, 3) || '</r>')::xml),
    (2, ('<r xmlns:p="urn:p">' || mask_nodes(150, 3) || '</r><!--' || repeat('.', 100000) || '-->')::xml),
    (3, ('<r xmlns:p="urn:p">' || (SELECT string_agg(format('<%s>%s</%1$s>', mask_pick('a', 'b'), mask_nodes(g % 25, 2)), '')
                                   FROM generate_series(1, 30) g) || '</r>')::xml);
SELECT prelevel.shred('mask_docs', 'doc') \gset

CREATE FUNCTION mask_name() RETURNS text LANGUAGE sql
RETURN mask_pick('a', 'a', 'b', 'c', '*', '*', 'node()', 'p:*', 'none', '*[local-name() = "a"]');
CREATE FUNCTION mask_predicate(depth int) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    path text := mask_name() || mask_pick('', '', '/' || mask_name(), '/*/' || mask_name(), '/@k', '//b', '/text()');
BEGIN
    RETURN CASE floor(random() * CASE WHEN depth > 0 THEN 11 ELSE 6 END)
        WHEN 0 THEN path
        WHEN 1 THEN mask_pick('@k', '@*', './/b', './/@m', 'comment()')
        WHEN 2 THEN mask_pick('parent', 'following-sibling', 'preceding-sibling') || '::' || mask_name()
        WHEN 3 THEN mask_pick('following-sibling', 'preceding-sibling') || '::' || mask_name()
        WHEN 4 THEN mask_pick(path, '@k') || mask_pick(' = 2', ' = "1"', ' != "2"', ' > "1"', ' != 1', ' < 2', ' = false()')
        WHEN 5 THEN mask_pick('count(*) > 1', 'contains(., "21")', '*[2]', '../@k', '. = 1')
        WHEN 6 THEN format('not(%s)', mask_predicate(depth - 1))
        WHEN 7 THEN format('(%s %s %s)', mask_predicate(depth - 1), mask_pick('and', 'or', 'or'), mask_predicate(depth - 1))
        WHEN 8 THEN format('boolean(%s)', mask_predicate(depth - 1))
        ELSE format('%s[%s]%s', mask_name(), mask_predicate(depth - 1), mask_pick('', '/' || mask_name())) END;
END
$$;
CREATE FUNCTION mask_step() RETURNS text LANGUAGE sql
RETURN mask_name() || mask_pick('', '[' || mask_predicate(2) || ']', '[' || mask_predicate(2) || ']',
                                '[' || mask_predicate(0) || '][' || mask_predicate(1) || ']');
CREATE TABLE mask_paths AS
SELECT mask_pick('/r/', '/r/', '/r/*/', '/r//') || mask_step()
    || mask_pick('', '', '/' || mask_step(), '/' || mask_step() || '/' || mask_step(), '/@k', '/@*[following-sibling::*]') AS path
FROM generate_series(1, 500);

CREATE VIEW mask_answers AS
SELECT id, path, (SELECT count(*) || ' ' || md5(coalesce(string_agg(n || name || value, ','), ''))
                  FROM XMLTABLE(XMLNAMESPACES('urn:p' AS p), path PASSING doc COLUMNS n FOR ORDINALITY,
                                name text PATH 'concat(name(), @k, count(node()))', value text PATH '.')) AS answer
FROM mask_docs, mask_paths;
SET prelevel.enable = off;
CREATE TABLE mask_expected AS TABLE mask_answers;
RESET prelevel.enable;
SELECT avg((answer NOT LIKE '0 %')::int) > 0.4 AS many_find_something FROM mask_expected;

SET prelevel.on_fallback = error;
TABLE mask_answers EXCEPT TABLE mask_expected;
SET prelevel.vectorize = off;
TABLE mask_answers EXCEPT TABLE mask_expected;
RESET prelevel.vectorize;
SELECT served, builtin FROM prelevel.activity WHERE rel = 'mask_docs'::regclass;

-- Subtrees that go on in the next block, and nodes at the deepest level, which have nothing below.
TRUNCATE mask_docs, mask_paths;
INSERT INTO mask_docs VALUES
    (1, (SELECT '<r>' || string_agg(format('<a k="%s">%s<b>2</b></a>', md5(g::text), repeat('<c/>', g % 40)), '') || '</r>'
         FROM generate_series(1, 1000) g)::xml),
    (2, ('<r>' || repeat('<d>', 251) || repeat('<a k="1"><c/><b>1</b><c/><b>2</b></a>', 6) || '<b/>' || repeat('</d>', 251) || '</r>')::xml);
INSERT INTO mask_paths VALUES ('//a[@k]/b'), ('//a[not(b = 2)]'), ('//a[@k][c[following-sibling::b]]'),
    ('//a[@k]/b/node()[not(* or .//c or node() = 2)]'), ('//a[@k]/b/node()/node()'), ('//b[parent::a][not(*/*/c)]');
DROP TABLE mask_expected;
SET prelevel.enable = off;
CREATE TABLE mask_expected AS TABLE mask_answers;
RESET prelevel.enable;
TABLE mask_answers EXCEPT TABLE mask_expected;

-- contains() and substring-before() find a needle at every place, also among near misses.
CREATE TABLE mask_texts AS
SELECT needle, repeat(filler, before) || CASE WHEN after < 0 THEN '' ELSE needle || repeat(filler, after) END AS text
FROM unnest(ARRAY['g', 'go', 'gold', 'g' || repeat('o', 40) || 'ld']) needle, unnest('{.,gd,g..d}'::text[]) filler,
     generate_series(0, 70) before, unnest('{-1,0,1,31,32,33}'::int[]) after;
SELECT count(*), count(*) FILTER (WHERE strpos(text, needle) <> found::int)
FROM mask_texts, prelevel.query_first(xmlelement(name t, xmlattributes(needle AS n), text),
                                      'string-length(substring-before(/t, /t/@n)) + contains(/t, /t/@n)') found;

DROP VIEW mask_answers;
DROP TABLE mask_docs, mask_paths, mask_expected, mask_texts;
DROP FUNCTION mask_step, mask_predicate, mask_name, mask_nodes, mask_pick;
