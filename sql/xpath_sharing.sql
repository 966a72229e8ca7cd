-- Terms that many context nodes share: upward steps, and comparisons with sideways steps.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on

-- Groups nest, and are large enough for memos. Values repeat, and some are missing or no numbers.
CREATE FUNCTION items(depth int, seed int) RETURNS text
LANGUAGE plpgsql AS $$
BEGIN
    RETURN string_agg(format('<a n="%s.%s"%s>%s%s</a>%s', seed, i,
            CASE WHEN h % 7 > 0 THEN
                format(' g="%s"', ('{1,2,2.0,3,x,-0,0,10,""}'::text[])[h % 9 + 1]) END,
            repeat(format('<b>%s</b>', h % 5), h % 3) || CASE WHEN h % 4 = 0 THEN '<b>7</b>' ELSE '' END,
            CASE WHEN depth > 0 AND h % 4 = 1 THEN items(depth - 1, seed * 10 + i) END,
            CASE WHEN h % 11 = 0 THEN format('<z>%s</z>t', h % 4) END), '' ORDER BY i)
        FROM generate_series(1, 9) AS i,
            LATERAL (SELECT ('x' || left(md5(seed || ' ' || i), 6))::bit(24)::int) AS hashed (h);
END $$;
CALL twin_load('<r>' || items(2, 1) || '</r>', '<r><z>2</z>' || items(1, 2) || '</r>',
    '<r>' || repeat('<a n="1" g="1"><b>1</b></a>', 6) || '<a n="2" g="2"/><a n="3" g="1"/></r>');

SELECT other, twin_paths(string_agg(format(shape, own, op, other), E'\n'))
FROM unnest(ARRAY['preceding-sibling::a/@g', 'following-sibling::a/@g', 'preceding::a/@g',
        'following::a/b', 'preceding-sibling::*//b', 'preceding::a[b]', '../preceding-sibling::a/b',
        'ancestor::a/following::b', '../a/@g', 'ancestor::*/z', '/r/a/@g']) AS other,
    unnest('{=,!=,<,<=,>,>=}'::text[]) AS op,
    unnest(ARRAY['@g', 'b', 'string(@g)', 'number(@g)', 'boolean(b)']) AS own,
    unnest(ARRAY['//a[%s %s %s]/@n', '//a[not(%3$s %2$s %1$s)]/@n']) AS shape
GROUP BY other ORDER BY other COLLATE "C";

-- From nodes of other kinds.
SELECT twin_paths(string_agg(format('count(%s[. %s %s::%s])', start, op, axis, test), E'\n'))
FROM unnest('{//@g,//text(),/descendant-or-self::node()}'::text[]) AS start,
    unnest('{=,!=,>}'::text[]) AS op, unnest('{b,node()}'::text[]) AS test,
    unnest('{preceding,following,preceding-sibling,following-sibling}'::text[]) AS axis;

CREATE TABLE upward (term) AS SELECT twin_lines($$
    ../z
    ../../z
    ../a[2]/@g
    ../a[last()]/b
    ..//b[. = 7]
    parent::a/parent::*/z
    parent::*[z]/@n
    ancestor::*/z
    ancestor::*//z
    ancestor::*[2]/a/@n
    ancestor::*[z][1]/@n
    ancestor::*[count(a/b) > 9]/@n
    ancestor-or-self::*[a[../z]]/z
    ancestor::r/a/@g
    (../a)[3]/@g
    (ancestor::*)[1]/a/@g
    (parent::a)[b]/z
    b/../../z
    a/b/ancestor::*/z
    preceding-sibling::a[1]/../z
    ../following-sibling::a[1]/@g
    ../z | /r/z
    ../z | b
    /r/a[3]/@n$$);
SELECT shape, twin_paths(string_agg(format(shape, term), E'\n'))
FROM upward, unnest(ARRAY['//a[%s]/@n', '//a[count(%s) mod 2 = 1]/@n', '//a[sum(%s) > @g]/@n',
    '//a[contains(concat(%s, "."), "2")]/@n', '//b[. = %s]', 'count(//@g[%s])']) AS shape
GROUP BY shape ORDER BY shape COLLATE "C";
SELECT count(*), string_agg(term || ' => ' || problem, E'\n')
FROM upward, twin_problem(format($$
    SELECT x.* FROM %%s, XMLTABLE('//a' PASSING doc COLUMNS nodes xml PATH %L, string text PATH %L,
        count int PATH %L) AS x ORDER BY id, x::text$$, term, format('string(%s)', term),
    format('count(%s)', term)));

-- A value is kept for one document, and for one of its nodes.
CALL twin_load(
    '<r><h>a</h><L><t>1</t><i/><i/><i/><i/><i/></L><L><t>2</t><i/><i/></L></r>',
    '<r><h>b</h><L><t>3</t><i/><i/><i/><i/><i/></L><L><t>4</t><i/><i/></L></r>');
SELECT twin_query($$
    SELECT string_agg(h || a || t, ' ' ORDER BY id, n) FROM %s, XMLTABLE('//i' PASSING doc
        COLUMNS n FOR ORDINALITY, h text PATH '../../h', a text PATH '/r/h', t text PATH '../t')$$);

-- At this size, evaluating each anew would take hours.
CREATE TABLE wide (id int PRIMARY KEY, doc xml);
SELECT FROM prelevel.shred('wide', 'doc');
INSERT INTO wide SELECT 1, ('<r>' || string_agg(format('<a g="%s"/>', g % 200000), '' ORDER BY g) || '<z>5</z></r>')::xml
FROM generate_series(0, 299999) AS g;
SET prelevel.on_fallback = error;
SELECT predicate, (xpath(format('count(//a[%s])', predicate), doc))[1]
FROM wide, twin_lines($$
    not(@g = preceding-sibling::a/@g)
    not(following::a/@g = @g)
    number(@g) = preceding::a/@g
    not(@g < following-sibling::a/@g)
    @g + 100000 = ../a/@g
    @g = ancestor::*/z
    ../a[@g = "none"]
    @g/../../a[@g = "none"]
    (ancestor::r)[1]/a[@g = "none"]
    parent::*[sum(a/@g) > 0]
    @g > sum(../a/@g) div count(../a)$$) AS predicate;
SELECT count(*), min(relative), min(absolute)
FROM wide, XMLTABLE('/r/a' PASSING doc
    COLUMNS relative int PATH 'count(../a[@g < 10])', absolute int PATH 'count(//a[@g < 5])');
