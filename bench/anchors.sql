-- What each shortcut in src/store/read/anchors.c saves: a scan's time without it, over that with all.
\ir timing.sql

-- Sizes vary, so that small anchors fill gaps in early pages, as they do in a table in use.
CREATE TABLE orders (id int PRIMARY KEY, doc xml);
SELECT prelevel.shred('orders', 'doc') \gset
INSERT INTO orders
SELECT id, format('<order id="%s">%s</order>', id, (
    SELECT string_agg(format('<line><sku>A-%s</sku></line>', hashint4(id * 100 + line) & 4095), '')
    FROM generate_series(1, 1 + (hashint4(id) & 63) * (hashint4(-id) & 63) / 64) line))::xml
FROM generate_series(1, 50000) id;
VACUUM ANALYZE;

CREATE FUNCTION scan_ms(query text, shortcuts int) RETURNS float8
    LANGUAGE sql SET prelevel.anchor_shortcuts = 15 SET prelevel.on_fallback = error
AS $$
    SELECT set_config('prelevel.anchor_shortcuts', shortcuts::text, true);
    SELECT (timed(query, 0, 1)).median_ms
$$;

CREATE FUNCTION slowdown(query text, without int) RETURNS numeric LANGUAGE sql
AS $$
    SELECT round(percentile_cont(0.5) WITHIN GROUP (
        ORDER BY scan_ms(query, 15 - without) / scan_ms(query, 15))::numeric, 2)
    FROM generate_series(1, 15)
$$;

\set one 'SELECT count(xpath(''/order/@id'', doc)) FROM orders'
\set three 'SELECT count(xpath(''/order/@id'', doc)), count(xpath(''/order/line[1]/sku/text()'', doc)), count(xpath(''name(/*)'', doc)) FROM orders'
SELECT without, slowdown(:'one', bits) AS one_call, slowdown(:'three', bits) AS three_calls
FROM (VALUES ('recall', 1), ('copies', 2), ('notes', 4), ('guesses', 8), ('all four', 15))
    AS shortcuts (without, bits);
