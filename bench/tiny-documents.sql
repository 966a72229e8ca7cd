-- What a row costs however little it holds: generated orders of a few sizes, plain and shredded.
\ir timing.sql

CREATE TABLE plain (id int PRIMARY KEY, doc xml);
CREATE TABLE shredded (LIKE plain INCLUDING ALL);
SELECT prelevel.shred('shredded', 'doc') \gset

CREATE TABLE orders AS
SELECT lines, id, format('<order id="%s">%s</order>', id, (
    SELECT string_agg(format('<line><sku>A-%s</sku><qty>%s</qty></line>',
                             hashint4(id * 100 + line) & 4095, line), '')
    FROM generate_series(1, lines) line)) AS body
FROM unnest('{0, 3, 30}'::int[]) lines, generate_series(1, 50000) id;

CREATE FUNCTION insert_ms(target regclass, lines int) RETURNS float8
    LANGUAGE plpgsql SET prelevel.enable = on
AS $$
BEGIN
    PERFORM set_config('prelevel.enable', (target <> 'plain'::regclass)::text, true);
    EXECUTE format('TRUNCATE %s', target);
    RETURN (timed(format('WITH added AS (INSERT INTO %s SELECT id, body::xml FROM orders
                          WHERE lines = %s) SELECT 1', target, lines), 0, 1)).median_ms;
END
$$;

CREATE FUNCTION cost_of(line_count int, OUT text_bytes numeric, OUT store_bytes numeric,
                        OUT times_the_text numeric, OUT insert_times_plain numeric)
    LANGUAGE plpgsql
AS $$
BEGIN
    SELECT round(percentile_cont(0.5) WITHIN GROUP (
        ORDER BY insert_ms('shredded', line_count) / insert_ms('plain', line_count))::numeric, 1)
    INTO insert_times_plain FROM generate_series(1, 5);
    SELECT round(avg(octet_length(body))) INTO text_bytes FROM orders WHERE lines = line_count;
    SELECT size / documents INTO store_bytes FROM prelevel.stores;
    times_the_text := round(store_bytes / text_bytes, 1);
END
$$;

SELECT format('SELECT %s AS lines, * FROM cost_of(%1$s)', lines)
FROM orders GROUP BY lines ORDER BY lines \gexec
