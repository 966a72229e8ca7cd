-- What the client programs query: a shredded table and its plain twin.
CREATE EXTENSION prelevel;
CREATE SCHEMA shredded;
CREATE SCHEMA plain;

CREATE TABLE plain.orders (id int PRIMARY KEY, doc xml);
INSERT INTO plain.orders
SELECT i, format('<order xmlns:x="urn:extra" ref="r%s"><!--c--><?p i?><for>%s</for>'
                 '<line><sku>A-%s</sku><qty>%s</qty></line><x:note>n%s</x:note></order>',
                 i, CASE i WHEN 7 THEN 'Zoë''s "R&amp;D"' ELSE 'c' || i END, i % 1000, i, i % 500)::xml
FROM generate_series(1, 2000) AS i;

CREATE TABLE shredded.orders (LIKE plain.orders INCLUDING ALL);
INSERT INTO shredded.orders TABLE plain.orders;
SELECT prelevel.shred('shredded.orders', 'doc');

CREATE TABLE kept (node prelevel.node);
ANALYZE;

GRANT USAGE ON SCHEMA shredded, plain TO client;
GRANT SELECT, INSERT ON shredded.orders, plain.orders, kept TO client;

-- Each execution sends the client its own plan, as a notice.
ALTER ROLE client SET session_preload_libraries = auto_explain;
ALTER ROLE client SET auto_explain.log_level = notice;
ALTER ROLE client SET auto_explain.log_min_duration = 0;
ALTER ROLE client SET auto_explain.log_analyze = on;
ALTER ROLE client SET auto_explain.log_timing = off;
ALTER ROLE client SET auto_explain.log_verbose = on;
ALTER ROLE client SET prelevel.on_fallback = error;
