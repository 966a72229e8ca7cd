-- The demo's two steps: shred a table, and run a query with and without prelevel.

CREATE FUNCTION milliseconds_since(started timestamptz) RETURNS numeric
RETURN 1000 * extract(epoch FROM clock_timestamp() - started);

CREATE FUNCTION show_shred(rel regclass) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    command text := format('SELECT prelevel.shred(%L, ''doc'')', rel);
    started timestamptz := clock_timestamp();
BEGIN
    EXECUTE command;
    RETURN format(E'\n%s;\n    took %s ms', command, round(milliseconds_since(started)));
END $$;

-- The best of three runs, planning included, because the first also warms caches and the allocator.
CREATE FUNCTION measure(query text, enable boolean, OUT answer text, OUT milliseconds numeric)
LANGUAGE plpgsql AS $$
DECLARE
    started timestamptz;
BEGIN
    PERFORM set_config('prelevel.enable', enable::text, true);
    FOR run IN 1..3 LOOP
        started := clock_timestamp();
        EXECUTE query INTO STRICT answer;
        milliseconds := least(milliseconds, milliseconds_since(started));
    END LOOP;
END $$;

-- The query must return one value.
CREATE FUNCTION compare(title text, query text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    built_in record;
    shredded record;
    line text;
BEGIN
    built_in := measure(query, false);
    shredded := measure(query, true);
    IF shredded.answer IS DISTINCT FROM built_in.answer THEN
        RAISE EXCEPTION 'the answers differ for %', query
            USING DETAIL = format('The built-in gave %L and prelevel gave %L.',
                                  left(built_in.answer, 500), left(shredded.answer, 500));
    END IF;

    RETURN NEXT format(E'\n-- %s\n%s;\n', title, query);
    FOR line IN EXECUTE 'EXPLAIN (VERBOSE, COSTS OFF) ' || query LOOP
        RETURN NEXT '    ' || line;
    END LOOP;
    RETURN NEXT format(E'\n    answer, the same both ways: %s%s',
                       translate(left(shredded.answer, 60), E'\r\n', '  '),
                       CASE WHEN length(shredded.answer) > 60 THEN '...' END);
    RETURN NEXT format('    without prelevel %10s ms', round(built_in.milliseconds, 2));
    RETURN NEXT format('    with prelevel    %10s ms   (%s times the speed)',
                       round(shredded.milliseconds, 2),
                       round(built_in.milliseconds / greatest(shredded.milliseconds, 0.001), 1));
END $$;
