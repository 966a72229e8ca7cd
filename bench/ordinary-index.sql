-- What xml_ops costs beside jsonb_path_ops, on the same generated orders as XML and as JSON.
\ir timing.sql

CREATE TABLE orders AS
SELECT id,
    xmlelement(name "order", xmlattributes(id), xmlelement(name customer, 'C' || id % 5000),
        xmlagg(xmlelement(name line, xmlforest(sku, qty, price)))) AS as_xml,
    jsonb_build_object('id', id, 'customer', 'C' || id % 5000,
        'line', jsonb_agg(jsonb_build_object('sku', sku, 'qty', qty, 'price', price))) AS as_json
FROM generate_series(1, :rows) AS id, generate_series(1, 10) AS line,
    LATERAL (SELECT hashint4(id * 100 + line) & 1048575) AS random (bits),
    LATERAL (SELECT 'A-' || bits % 20000, bits % 9 + 1, bits % 9973) AS fields (sku, qty, price)
GROUP BY id;

-- Writes include merging the pending list, which would otherwise be left to a later writer.
CREATE FUNCTION cost_of(source name, class text, lookup text, OUT table_mb numeric,
                        OUT index_mb numeric, OUT build_ms int, OUT insert_ms int,
                        OUT indexed_insert_ms int, OUT matches text, OUT lookup_ms numeric)
    LANGUAGE plpgsql
AS $$
DECLARE
    load text := format('WITH added AS (INSERT INTO t SELECT %I FROM orders) SELECT 1', source);
    started timestamptz;
BEGIN
    EXECUTE format('CREATE TABLE t AS SELECT %I AS doc FROM orders WITH NO DATA', source);
    insert_ms := (timed(load, 0, 1)).median_ms;
    started := clock_timestamp();
    EXECUTE format('CREATE INDEX keys ON t USING gin (doc %s)', class);
    build_ms := 1000 * extract(epoch FROM clock_timestamp() - started);
    table_mb := round(pg_table_size('t') / 1e6, 1);
    index_mb := round(pg_relation_size('keys') / 1e6, 1);
    ANALYZE t;
    SELECT answer, round(median_ms::numeric, 2) INTO matches, lookup_ms
    FROM timed('SELECT count(*) FROM t WHERE ' || lookup, 2, 9);
    TRUNCATE t;
    indexed_insert_ms := (timed(load, 0, 1)).median_ms
        + (timed($q$SELECT gin_clean_pending_list('keys')$q$, 0, 1)).median_ms;
    DROP TABLE t;
END
$$;

SELECT label AS index, cost.*
FROM (VALUES
    ('jsonb_path_ops', 'as_json', 'jsonb_path_ops', $$doc @> '{"customer": "C7"}'$$),
    ('xml_ops', 'as_xml', 'prelevel.xml_ops', $$xpath_exists('/order[customer = "C7"]', doc)$$),
    ('xml_ops, two paths', 'as_xml', $$prelevel.xml_ops (index_paths = '{/order/@id, /order/customer}')$$,
        $$xpath_exists('/order[customer = "C7"]', doc)$$)) AS indexes (label, source, class, lookup),
    cost_of(source::name, class, lookup) AS cost;
