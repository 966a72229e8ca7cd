\set ECHO none
-- picked(query) runs a query with and without prelevel. It gives the answer, or both if they differ,
-- and what picked the rows: the store, or each index with the rows that its one search proposed.
\pset format unaligned
\pset tuples_only on
\set SHOW_CONTEXT never
SET jit = off;
SET max_parallel_workers_per_gather = 0;

CREATE FUNCTION answer_of(query text, OUT answer text)
LANGUAGE plpgsql AS $$
DECLARE
    found_row record;
    answers text[] := '{}';
BEGIN
    FOR found_row IN EXECUTE query LOOP
        answers := answers || found_row::text;
    END LOOP;
    answer := translate(array_to_string(array(SELECT unnest(answers) ORDER BY 1), ' '), '()', '');
EXCEPTION WHEN OTHERS THEN
    answer := 'ERROR ' || SQLSTATE;
END $$;

CREATE FUNCTION builtin_answer_of(query text) RETURNS text
LANGUAGE sql SET prelevel.enable = off AS 'SELECT answer_of(query)';

CREATE FUNCTION plan_of(query text, options text DEFAULT 'ANALYZE', OUT plan jsonb)
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('EXPLAIN (%s, FORMAT JSON) %s', options, query) INTO plan;
END $$;

CREATE FUNCTION picked(query text) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    expected text := builtin_answer_of(query);
    actual text := answer_of(query);
    plan jsonb := plan_of(query, CASE WHEN actual LIKE 'ERROR%' THEN 'COSTS' ELSE 'ANALYZE' END);
BEGIN
    RETURN CASE WHEN actual = expected THEN regexp_replace(actual, '^(ERROR).*', '\1')
                ELSE format('WRONG: %s INSTEAD OF %s', actual, expected) END
        || ' <= ' || coalesce((
            SELECT string_agg(DISTINCT coalesce(node ->> 'Index Name', 'store')
                || CASE WHEN node ? 'Index Name' AND node ->> 'Actual Loops' = '1'
                        THEN ':' || round((node ->> 'Actual Rows')::numeric) ELSE '' END, ' ')
            FROM jsonb_path_query(plan, 'strict $.** ? (exists (@."Index Name") || exists (@."Store Cond"))') AS node),
            'every row');
END $$;

-- The same for the rows of a table that pass each line's condition.
CREATE FUNCTION picked(rel text, conditions text) RETURNS SETOF text
LANGUAGE sql AS $$
    SELECT picked(format('SELECT count(*), sum(id) FROM %s WHERE %s', rel, line))
    FROM string_to_table(conditions, E'\n') AS line WHERE btrim(line) <> ''
$$;

CREATE FUNCTION document(i int) RETURNS xml
RETURN format('<r k="k%s"><n>%s</n><g>g%s</g><t>word%s common</t>%s</r>', i, i, i % 100, i % 500,
              CASE i % 1000 WHEN 0 THEN '<rare/>' END)::xml;
\set ECHO all
