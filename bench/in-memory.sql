-- Calls on values that are in no store: generated orders of a few sizes, with and without prelevel.
\ir timing.sql

CREATE TABLE orders AS
SELECT lines, format('<order id="%s"><customer>C-%1$s</customer>%s</order>', id, (
    SELECT string_agg(format('<line><sku>A-%s</sku><qty>%s</qty></line>',
                             hashint4(id * 100 + line) & 4095, line), '')
    FROM generate_series(1, lines) line))::xml AS doc
FROM unnest('{1, 200}'::int[]) lines, generate_series(1, 20000 / (1 + lines / 5)) id;
CREATE INDEX ON orders (lines);
ANALYZE orders;

CREATE FUNCTION field(doc xml, path text) RETURNS text LANGUAGE plpgsql IMMUTABLE
AS $$ BEGIN RETURN (xpath(path, doc))[1]; END $$;

CREATE FUNCTION times_faster(query text) RETURNS numeric LANGUAGE plpgsql SET prelevel.enable = on
AS $$
DECLARE
    ours record := timed(query, 1, 5);
    plain record;
BEGIN
    SET LOCAL prelevel.enable = off;
    plain := timed(query, 1, 5);
    IF plain.answer IS DISTINCT FROM ours.answer THEN
        RAISE 'the answers to "%" differ: % and %', query, plain.answer, ours.answer;
    END IF;
    RETURN round((plain.median_ms / ours.median_ms)::numeric, 1);
END
$$;

SELECT lines, round(avg(octet_length(doc::text))) AS bytes FROM orders GROUP BY 1 ORDER BY 1;

SELECT calls, times_faster(format(query, 1)) AS small, times_faster(format(query, 200)) AS large
FROM (VALUES
    ('one', $$SELECT max((xpath('/order/customer/text()', doc))[1]::text) FROM orders WHERE lines = %s$$),
    ('four', $$SELECT max(concat(xpath('/order/@id', doc), xpath('//customer/text()', doc),
        xpath('sum(//qty)', doc), xpath_exists('//note', doc))) FROM orders WHERE lines = %s$$),
    ('in a function', $$SELECT max(field(doc, '/order/customer/text()')) FROM orders WHERE lines = %s$$),
    ('on fragments', $$SELECT max(concat(xpath('/line/sku/text()', line), xpath('/line/qty/text()', line)))
        FROM orders, unnest(xpath('//line', doc)) AS line WHERE lines = %s$$)) AS cases (calls, query);
