-- Runs a query that gives one value: the warm-up runs, then the timed ones.
CREATE FUNCTION timed(query text, warm_ups int, runs int, OUT answer text, OUT median_ms float8)
    LANGUAGE plpgsql
AS $$
DECLARE
    started timestamptz;
    times float8[];
BEGIN
    FOR run IN 1 .. warm_ups + runs LOOP
        started := clock_timestamp();
        EXECUTE query INTO answer;
        IF run > warm_ups THEN
            times := times || 1000 * extract(epoch FROM clock_timestamp() - started)::float8;
        END IF;
    END LOOP;
    SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY t) INTO median_ms FROM unnest(times) t;
END
$$;

-- The same by PostgreSQL alone. prelevel would answer in memory even on a table without a store.
CREATE FUNCTION timed_built_in(query text, warm_ups int, runs int, OUT answer text,
                               OUT median_ms float8)
    LANGUAGE sql SET prelevel.enable = off
AS $$ SELECT * FROM timed(query, warm_ups, runs) $$;

-- Times a query, with %s for the table, on "plain" and on "shredded". The answers must agree.
CREATE FUNCTION compared(template text, plain_runs int, shredded_runs int, OUT answer text,
                         OUT plain_ms numeric, OUT shredded_ms numeric, OUT times_faster numeric)
    LANGUAGE plpgsql SET prelevel.on_fallback = error
AS $$
DECLARE
    plain record := timed_built_in(format(template, 'plain'), 2, plain_runs);
    shredded record := timed(format(template, 'shredded'), 2, shredded_runs);
BEGIN
    IF plain.answer IS DISTINCT FROM shredded.answer THEN
        RAISE 'the answers to "%" differ: % and %', template, plain.answer, shredded.answer;
    END IF;
    answer := plain.answer;
    plain_ms := round(plain.median_ms::numeric, 1);
    shredded_ms := round(shredded.median_ms::numeric, 2);
    times_faster := round((plain.median_ms / shredded.median_ms)::numeric, 1);
END
$$;

-- Every page that the query asks for counts, those of the indexes too.
CREATE FUNCTION buffers(query text, skipping text DEFAULT 'on') RETURNS bigint
    LANGUAGE plpgsql SET prelevel.skip_blocks = on
AS $$
DECLARE
    plan jsonb;
BEGIN
    PERFORM set_config('prelevel.skip_blocks', skipping, true);
    EXECUTE query; -- so that catalog look-ups are not counted
    EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) ' || query INTO plan;
    RETURN (plan #> '{0,Plan,Shared Hit Blocks}')::bigint
        + (plan #> '{0,Plan,Shared Read Blocks}')::bigint;
END
$$;
