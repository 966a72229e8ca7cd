SET search_path = public, prelevel;

CREATE VIEW settings AS SELECT rel, col, state, words FROM stores ORDER BY rel::text;
CREATE FUNCTION prose(first int, last int) RETURNS text LANGUAGE sql
    AS $$ SELECT string_agg('w' || i, ' ') FROM generate_series(first, last) AS i $$;

CREATE TABLE t (id int PRIMARY KEY, doc xml) PARTITION BY RANGE (id);
CREATE TABLE low PARTITION OF t FOR VALUES FROM (0) TO (100);
INSERT INTO t
SELECT 1, ('<r>' || string_agg(format('<p n="%s">%s<!--c--><![CDATA[x%1$s]]>y%1$s<?i?><k>%1$s</k></p>',
                                     i, prose(i * 1000, i * 1000 + i * 37 % 700)), '') || '</r>')::xml
FROM generate_series(1, 300) AS i;

-- Nodes with about a thousand words each.
INSERT INTO t
SELECT 2, ('<r>' || string_agg('<p>' || prose(i * 1000 + 1, i * 1001) || '</p>', '') || '</r>')::xml
FROM generate_series(955, 965) AS i;

SELECT shred('t', 'doc');
SELECT size AS plain_size FROM stores WHERE rel = 'low'::regclass \gset
TABLE settings;
SELECT shred('t', 'doc', words => true);
SELECT shred('t', 'doc', words => true);
SELECT size > 2 * :plain_size AS rebuilt FROM stores WHERE rel = 'low'::regclass;

-- The setting outlives a rename and a repair, and passes to a new partition.
ALTER TABLE t RENAME doc TO body;
CREATE TABLE high PARTITION OF t FOR VALUES FROM (100) TO (200);
ALTER TABLE low DISABLE TRIGGER ALL;
SELECT reshred('t', 'body');
TABLE settings;
SELECT substring(pg_get_triggerdef(oid) FROM '_row_changed.*') AS as_dumped
FROM pg_trigger WHERE tgrelid = 't'::regclass;
SELECT shred('low', 'body');

-- A partition that was shredded by itself keeps its own.
CREATE TABLE own (id int PRIMARY KEY, body xml);
SELECT shred('own', 'body');
ALTER TABLE t ATTACH PARTITION own FOR VALUES FROM (200) TO (300);
SELECT reshred('t', 'body');
TABLE settings;

INSERT INTO t SELECT id + 100, body FROM t;
UPDATE t SET id = 3 WHERE id = 2;
DELETE FROM t WHERE id = 102;
SELECT * FROM verify('t', 'body');

-- Paths give what they gave, also where the value index is asked.
SET prelevel.on_fallback = error;
CREATE VIEW answers AS
SELECT id, md5(xpath('//node()', body)::text) AS nodes, xpath('//p[k = 77]/@n', body)::text AS n
FROM t;
CREATE TABLE served AS TABLE answers;
SELECT id, n FROM served ORDER BY id;
SET prelevel.enable = off;
TABLE answers EXCEPT TABLE served;
RESET prelevel.enable;

CREATE FUNCTION word(text) RETURNS jsonb LANGUAGE sql IMMUTABLE AS $$
    SELECT format('{"target": "w", "nodes": {"w": {"word": %s}}, "edges": []}', to_json($1))::jsonb
$$;

-- No word is lost at the edge of a block, or of a list of keys.
SELECT id, count(*), count(*) FILTER (WHERE hits <> 1) AS wrong
FROM (SELECT 101, unnest(ARRAY['W' || i * 1000, 'w' || i * 1000 + i * 37 % 700, 'x' || i, 'y' || i])
      FROM generate_series(1, 300) AS i
      UNION ALL SELECT 3, 'w' || i * 1001 FROM generate_series(955, 965) AS i) AS sought (id, w)
    JOIN t USING (id), LATERAL (SELECT count(*) AS hits FROM context_query(body, word(w))) AS found
GROUP BY id ORDER BY id;

-- The last text is long enough for the parser to hand it over in pieces.
CREATE TABLE scripts (id int PRIMARY KEY, doc xml);
SELECT shred('scripts', 'doc', words => true);
INSERT INTO scripts VALUES (1, '<r a="attribute"><!--comment--><p>Don''t: 3.14 caf&#233;s</p>
    <p>ΟΔΟΣ Straße ПРИВЕТ 𐐀𐐁</p><p>हिन्दी भाषा</p><p>tokyo東京タワーtower</p><p>in<b>side</b></p></r>'),
    (2, ('<r>' || repeat('ж', 5000) || '</r>')::xml);
SELECT string_agg(left(w, 9), ' ' ORDER BY n) FILTER (WHERE found) AS found,
    string_agg(left(w, 9), ' ' ORDER BY n) FILTER (WHERE NOT found) AS not_found
FROM string_to_table('DON t 14 CAFÉS οδος οδοσ STRAẞE привет 𐐨𐐩 हिन्दी tokyo 京 ワ tower side ' ||
                     'attribute comment dont caf cafes strasse ह inside ж ' || repeat('Ж', 5000), ' ')
        WITH ORDINALITY AS sought (w, n),
    LATERAL (SELECT count(*) > 0 AS found FROM scripts, context_query(doc, word(w))) AS result;

-- A rare word costs few pages.
CREATE FUNCTION pages() RETURNS int LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    FOR warm IN 0..1 LOOP
        EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON)
        SELECT count(*) FROM low, context_query(body, word('w77001')) WHERE id = 1 INTO plan;
    END LOOP;
    RETURN (plan #> '{0,Plan,Shared Hit Blocks}')::int + (plan #> '{0,Plan,Shared Read Blocks}')::int;
END $$;
SELECT pages() AS with_words \gset

SELECT reshred('t', 'body', words => false);
SELECT 4 * :with_words < pages() AS fewer;
TABLE settings;
SELECT * FROM verify('t', 'body');

-- has_words() gives one answer without a store, with one, and through the index of words.
\pset format unaligned
\pset tuples_only on
RESET prelevel.on_fallback;
CREATE TABLE notes (id int PRIMARY KEY, doc xml);
INSERT INTO notes VALUES
    (1, '<n><t>Red fox</t><b>jumps <i>high</i></b></n>'),
    (2, '<n k="red wine"><t>Fox</t><!--red--><?red red?></n>'),
    (3, '<n><t>red</t><t>fox</t></n>'),
    (4, '<n><t>re<i>d</i> <![CDATA[fox]]>es</t></n>'),
    (5, '<n xmlns="urn:n"><t>ΟΔΟΣ 東京 café</t></n>'),
    (6, 'red <t>fox</t>'),
    (7, '<!DOCTYPE n [<!ENTITY e "<t>red fox</t>">]><n>&e;</n>'),
    (8, ('<n><t>red</t>' || repeat('<f>filler</f>', 9000) || '<b k="last">fox</b></n>')::xml),
    (9, NULL);
INSERT INTO notes SELECT i, '<n><t>other</t></n>' FROM generate_series(100, 2000) AS i;
CREATE FUNCTION holders(words text, path text) RETURNS text
LANGUAGE plpgsql SET enable_seqscan = off SET jit = off AS $$
DECLARE
    ids text;
BEGIN
    EXECUTE format($q$SELECT string_agg(id::text, ' ' ORDER BY id + 0) FROM notes
        WHERE has_words(doc, %L, %L, '{{n,urn:n}}')$q$, words, path) INTO ids;
    RETURN ids;
END $$;
CREATE VIEW held AS
SELECT n, words, path, holders(words, path)
FROM ROWS FROM (jsonb_to_recordset('[
    {"words": "fox RED", "path": "/"},
    {"words": "fox, red; fox", "path": "//t"},
    {"words": "jumps high", "path": "//b"},
    {"words": "jumps high", "path": "//b/text()"},
    {"words": "foxes", "path": "/"},
    {"words": "wine", "path": "/"},
    {"words": "wine red", "path": "//@k"},
    {"words": "red", "path": "/n/@k | /n/b"},
    {"words": "last", "path": "//* | //@*"},
    {"words": "red", "path": "//comment() | //processing-instruction()"},
    {"words": "οδος 京", "path": "/n:n/n:t"},
    {"words": "οδος", "path": "/n/t"},
    {"words": "cafe", "path": "/"},
    {"words": "fox", "path": "/n[@k]/t"},
    {"words": "", "path": "/"},
    {"words": "?!", "path": "/"},
    {"words": null, "path": "/"},
    {"words": "fox", "path": null}]') AS (words text, path text))
    WITH ORDINALITY AS asked (words, path, n);
CREATE TABLE unshredded AS TABLE held;
SELECT words, path, holders FROM unshredded ORDER BY n;
SELECT shred('notes', 'doc');
TABLE held EXCEPT TABLE unshredded;
SELECT shred('notes', 'doc', words => true);
TABLE held EXCEPT TABLE unshredded;
SELECT has_words('<a>x</a>', 'X');
SELECT has_words('<a>x</a>', 'x', 'count(/a)');
SELECT id FROM notes WHERE has_words(doc, 'absent', '//t[');

-- A rare word among 20,000 rows costs few pages, in planning and running together.
CREATE TABLE many (id int PRIMARY KEY, doc xml) WITH (autovacuum_enabled = off);
CREATE FUNCTION note(i int) RETURNS xml
RETURN format('<n><k>k%s</k><t>%s %s</t></n>', i, prose(i % 500, i % 500 + 20),
    CASE WHEN i = 12345 THEN 'quokka' END)::xml;
INSERT INTO many SELECT i, note(i) FROM generate_series(1, 20000) AS i;
SELECT shred('many', 'doc', words => true);
ANALYZE many;
CREATE FUNCTION cost_of(query text, OUT matches int, OUT pages int) LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    FOR warm IN 0..1 LOOP
        EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) ' || query INTO plan;
    END LOOP;
    matches := (plan #> '{0,Plan,Actual Rows}')::int;
    pages := sum((plan -> 0 -> stage ->> counter)::int)
    FROM unnest('{Planning, Plan}'::text[]) AS stage,
        unnest('{Shared Hit Blocks, Shared Read Blocks}'::text[]) AS counter;
END $$;
CREATE VIEW costs AS
SELECT way, matches, CASE WHEN pages <= 60 THEN 'at most 60' ELSE pages::text END AS pages
FROM unnest(ARRAY[
        $$WHERE has_words(doc, 'quokka')$$,
        $$WHERE has_words(doc, 'w350 quokka', '/n/t')$$,
        $$CROSS JOIN context_search(doc, '(T: (quokka))')$$,
        $$CROSS JOIN context_query(doc, word('quokka'))$$,
        $$CROSS JOIN match(doc, '//n[k = "k12345"]/t')$$]) AS way,
    cost_of('SELECT id FROM many ' || way);
TABLE costs;

-- Without the scan, the same count is far higher.
SET enable_indexscan = off;
SET enable_bitmapscan = off;
SELECT matches, pages > 600 FROM cost_of($$SELECT id FROM many WHERE has_words(doc, 'quokka')$$);
