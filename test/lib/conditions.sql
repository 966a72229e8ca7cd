-- The server's half of test/t/property_conditions.pl. Each way of indexing has a schema with a
-- table "docs", which holds the rows of plain.docs.

CREATE EXTENSION btree_gin;
CREATE EXTENSION xml2;
CREATE SCHEMA plain;
CREATE TABLE plain.docs (id int PRIMARY KEY, kind int, doc xml, body text);

DO $$
BEGIN
    CREATE COLLATION english (provider = icu, locale = 'en');
    CREATE COLLATION turkish (provider = icu, locale = 'tr');
    CREATE COLLATION caseless (provider = icu, locale = '@colStrength=primary', deterministic = false);
EXCEPTION WHEN feature_not_supported THEN
END $$;

CREATE FUNCTION is_queryable(body text) RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
    RETURN xpath_exists('/*', body::xml);
EXCEPTION WHEN OTHERS THEN
    RETURN false;
END $$;

-- A text that would fail every query is of kind 0, and is left out of the xml column.
CREATE PROCEDURE load(kinds int[], bodies text[])
LANGUAGE sql SET prelevel.enable = off AS $$
    TRUNCATE plain.docs;
    INSERT INTO plain.docs
    SELECT id, CASE WHEN is_sound THEN kind ELSE 0 END, CASE WHEN is_sound THEN body::xml END, body
    FROM unnest(kinds, bodies) WITH ORDINALITY AS b (kind, body, id), is_queryable(body) AS is_sound;
$$;

-- Some of the documents' nodes: the name, the string value, and what xpath() gives for the attribute
-- or the element's first text. Repeats are dropped, so that common values are drawn no more often
-- than rare ones.
CREATE FUNCTION samples() RETURNS jsonb
LANGUAGE sql SET prelevel.enable = off AS $$
    SELECT jsonb_agg(DISTINCT to_jsonb(sample))
    FROM plain.docs,
        generate_series(1, CASE WHEN length(body) > 10000 THEN 25 ELSE 3 END) AS n,
        unnest('{*,@*}'::text[]) AS test,
        format('(//%s)[%s]', test, n * n) AS node,
        LATERAL (
            SELECT test = '@*' AS is_attribute, name, value,
                coalesce((xpath(node || CASE test WHEN '*' THEN '/text()' ELSE '' END, doc))[1]::text,
                    '') AS output
            FROM XMLTABLE(node PASSING doc
                COLUMNS name text PATH 'local-name()', value text PATH 'string()')) AS sample
    WHERE docs.kind > 0
$$;

-- A query with parameters gets a generic plan. The command is EXPLAIN, or empty.
CREATE FUNCTION run(command text, query jsonb, OUT answer text, OUT error text)
LANGUAGE plpgsql AS $$
BEGIN
    IF query->>'types' IS NULL THEN
        EXECUTE command || (query->>'sql') INTO answer;
        RETURN;
    END IF;
    IF EXISTS (SELECT FROM pg_prepared_statements WHERE name = 'tried') THEN
        DEALLOCATE tried;
    END IF;
    EXECUTE format('PREPARE tried (%s) AS %s', query->>'types', query->>'sql');
    EXECUTE format('%s EXECUTE tried (%s)', command, query->>'arguments') INTO answer;
EXCEPTION WHEN OTHERS THEN
    error := SQLSTATE || ' ' || SQLERRM;
END $$;

-- The share of the table's rows that the scans looked at, or NULL if the plan has none.
CREATE FUNCTION share_visited(query jsonb) RETURNS numeric
LANGUAGE sql AS $$
    SELECT sum((node->>'Actual Rows')::numeric
        + coalesce((node->>'Rows Removed by Filter')::numeric, 0)
        + coalesce((node->>'Rows Removed by Index Recheck')::numeric, 0))
        / (SELECT count(*) FROM plain.docs)
    FROM run('EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ', query), jsonb_path_query(answer::jsonb,
        'strict $.** ? (@."Actual Loops" > 0 && (@."Custom Plan Provider" == "prelevel"
            || @."Node Type" == "Bitmap Heap Scan" && @.**."Index Cond" like_regex "prelevel"))') AS node
$$;

-- Gives a verdict on each query in each way, and the details of a fault. A query that fails without
-- prelevel may succeed with it, by skipping the row that fails. Every eighth query is run once
-- more, to see how it was served.
CREATE FUNCTION judge(queries jsonb[], ways text[])
RETURNS TABLE (way text, place int, verdict text, served text, detail text)
LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    answers text[];
    errors text[];
    actual record;
BEGIN
    SET LOCAL prelevel.enable = off;
    SET LOCAL search_path = plain, public;
    SELECT array_agg(answer ORDER BY n), array_agg(error ORDER BY n) INTO answers, errors
    FROM unnest(queries) WITH ORDINALITY AS q (query, n), run('', query);
    SET LOCAL prelevel.enable = on;
    FOREACH way IN ARRAY ways LOOP
        PERFORM set_config('search_path', way || ', public', true);
        FOR n IN 1 .. cardinality(queries) LOOP
            actual := run('', queries[n]);
            place := n;
            verdict := CASE
                WHEN errors[n] ~ '^(42|26)' THEN 'fault' -- the generator's
                WHEN errors[n] IS NOT NULL THEN 'refused'
                WHEN actual.error IS NOT NULL OR actual.answer IS DISTINCT FROM answers[n] THEN 'fault'
                ELSE 'same' END;
            detail := CASE verdict WHEN 'fault' THEN format(E'built-in: %s\nprelevel: %s',
                concat(answers[n], errors[n]), concat(actual.answer, actual.error)) END;
            served := CASE WHEN verdict = 'same' AND n % 8 = 0 THEN (
                SELECT CASE WHEN share IS NULL THEN 'no scan' WHEN share >= 0.5 THEN 'whole'
                    WHEN answers[n] IS NULL THEN 'empty' ELSE 'narrowed' END
                FROM share_visited(queries[n]) AS share) END;
            RETURN NEXT;
        END LOOP;
    END LOOP;
END $$;
