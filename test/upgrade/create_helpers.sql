-- What the other files share. The create_ files run under the earlier build, so they may use only
-- what every release has.

-- Every seventh order has the SKU that the queries look for.
CREATE FUNCTION an_order(id int, lines int DEFAULT 3) RETURNS xml
LANGUAGE sql AS $$
    SELECT xmlelement(name "order", xmlattributes(id), xmlagg(
        xmlelement(name line, xmlforest('A-' || id % 7 AS sku, n AS qty,
            CASE (id + n) % 5 WHEN 0 THEN 'green tea' ELSE 'milk' END AS note)) ORDER BY n))
    FROM generate_series(1, lines) AS n
$$;

-- The tables of create_tables.sql with their partitions, all of which must have a store.
CREATE VIEW shredded AS
SELECT oid::regclass AS rel, relname, relkind, relispartition FROM pg_class
WHERE relnamespace::regnamespace::text IN ('kept', 'renewed') AND relkind IN ('r', 'p');

-- A query's rows, sorted. No rows are an error, since two empty answers would prove nothing.
CREATE FUNCTION answer(query text, enable boolean DEFAULT true) RETURNS text
LANGUAGE plpgsql SET prelevel.enable = on SET enable_seqscan = on SET jit = off AS $$
DECLARE
    answer text;
BEGIN
    PERFORM set_config('prelevel.enable', enable::text, true),
        set_config('enable_seqscan', (NOT enable)::text, true);
    EXECUTE format('SELECT string_agg(q::text, '' '' ORDER BY q::text) FROM (%s) AS q', query)
        INTO answer;
    ASSERT answer IS NOT NULL, 'no rows from ' || query;
    RETURN answer;
END $$;

CREATE FUNCTION plan_of(query text) RETURNS text
LANGUAGE plpgsql SET enable_seqscan = off SET jit = off AS $$
DECLARE
    plan text;
BEGIN
    EXECUTE 'EXPLAIN (VERBOSE, FORMAT JSON) ' || query INTO plan;
    RETURN plan;
END $$;

CREATE PROCEDURE expect(what text, actual text, expected text)
LANGUAGE plpgsql AS $$
BEGIN
    ASSERT actual = expected,
        format('%s: got %L, expected %L', what, left(actual, 200), left(expected, 200));
END $$;

-- What queries on data that never changes gave under the earlier build.
CREATE TABLE recorded (topic text, query text, answer text);

CREATE PROCEDURE expect_recorded(wanted text)
LANGUAGE plpgsql AS $$
DECLARE
    earlier recorded;
BEGIN
    FOR earlier IN SELECT * FROM recorded WHERE topic = wanted LOOP
        CALL expect(earlier.query, answer(earlier.query), earlier.answer);
    END LOOP;
    ASSERT FOUND, 'nothing was recorded for ' || wanted;
END $$;
