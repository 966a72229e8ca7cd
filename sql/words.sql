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

SELECT reshred('t', 'body', words => false);
TABLE settings;
SELECT * FROM verify('t', 'body');
