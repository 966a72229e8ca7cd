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

-- Nodes with about as many words as a block can hold.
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

-- No word is lost at the edge of a block, or in a node with too many.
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
