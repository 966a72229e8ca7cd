-- Times the table "queries" without prelevel and in each of its three ways, and prints the times
-- and what each way takes on disk. A query returns one value, and reads the column "doc" of its "rel".

CREATE TABLE timings (serial serial, number int, way text, answer text, milliseconds numeric, scan text);
CREATE TABLE builds (serial serial, rel regclass, way text, milliseconds numeric, bytes bigint);

CREATE FUNCTION milliseconds_since(started timestamptz) RETURNS numeric
RETURN 1000 * extract(epoch FROM clock_timestamp() - started);

-- How the query's plan finds its rows.
CREATE FUNCTION scan_of(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
    node jsonb;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    node := jsonb_path_query_first(plan, 'strict $.** ? (exists (@."Relation Name"))');
    RETURN concat(node ->> 'Node Type', ' (' || (node ->> 'Custom Plan Provider') || ')');
END $$;

-- The best of three runs, planning included, because the first also warms caches and the allocator.
-- Each run is a transaction, so that none reuses the value that the one before it parsed.
CREATE PROCEDURE measure(way text) LANGUAGE plpgsql AS $$
DECLARE
    entry record;
    started timestamptz;
    answer text;
    best numeric;
    expected text;
BEGIN
    FOR entry IN SELECT * FROM queries ORDER BY number LOOP
        best := NULL;
        FOR run IN 1..3 LOOP
            started := clock_timestamp();
            EXECUTE entry.query INTO STRICT answer;
            best := least(best, milliseconds_since(started));
            COMMIT;
        END LOOP;

        SELECT t.answer INTO expected FROM timings t WHERE number = entry.number ORDER BY serial LIMIT 1;
        IF FOUND AND answer IS DISTINCT FROM expected THEN
            RAISE EXCEPTION 'the answers differ for %', entry.query
                USING DETAIL = format('The built-in gave %L, and %s gave %L.',
                                      left(expected, 500), way, left(answer, 500));
        END IF;
        INSERT INTO timings VALUES (DEFAULT, entry.number, way, answer, best, scan_of(entry.query));
    END LOOP;
END $$;

-- Runs the command on each table. Both it and the query for the size have %s for the table.
CREATE PROCEDURE build(way text, command text, size_query text) LANGUAGE plpgsql AS $$
DECLARE
    target regclass;
    started timestamptz;
    milliseconds numeric;
    bytes bigint;
BEGIN
    FOR target IN SELECT DISTINCT rel FROM queries LOOP
        started := clock_timestamp();
        EXECUTE format(command, target);
        milliseconds := milliseconds_since(started);
        EXECUTE format(size_query, target) INTO STRICT bytes;
        INSERT INTO builds VALUES (DEFAULT, target, way, milliseconds, bytes);
    END LOOP;
END $$;

VACUUM ANALYZE;

\echo
\echo 'Timing PostgreSQL alone:     SET prelevel.enable = off;'
SET prelevel.enable = off;
CALL measure('PostgreSQL alone');

\echo 'Timing the extension alone:  SET prelevel.enable = on;'
SET prelevel.enable = on;
CALL measure('the extension alone');

\echo 'Timing an index:             CREATE INDEX ON t USING gin (doc prelevel.xml_ops);'
CALL build('an index', 'CREATE INDEX %1$s_xml ON %1$s USING gin (doc prelevel.xml_ops)',
           $$SELECT pg_relation_size('%s_xml')$$);
CALL measure('an index');
SELECT DISTINCT format('DROP INDEX %s_xml', rel) FROM queries \gexec

\echo 'Timing a store:              SELECT prelevel.shred(''t'', ''doc'');'
CALL build('shred', $$SELECT prelevel.shred('%s', 'doc')$$,
           $$SELECT size FROM prelevel.stores WHERE rel = '%s'::regclass$$);
VACUUM ANALYZE;
CALL measure('shred');

SELECT format(E'\n-- %s\n%s;\n\n    The answer, the same in every way: %s%s\n%s', title, query,
              translate(left(built_in.answer, 60), E'\r\n', '  '),
              CASE WHEN length(built_in.answer) > 60 THEN '...' END,
              (SELECT string_agg(format('    %-20s %10s ms %9s times the speed   %s', way, round(milliseconds, 2),
                                        round(built_in.milliseconds / greatest(milliseconds, 0.001), 1), scan),
                                 E'\n' ORDER BY serial)
               FROM timings WHERE number = queries.number))
FROM queries,
     LATERAL (SELECT * FROM timings WHERE number = queries.number ORDER BY serial LIMIT 1) AS built_in
ORDER BY queries.number;

SELECT format(E'\n-- Table %s takes %s on disk. The extension alone adds nothing.\n%s',
              rel, pg_size_pretty(pg_table_size(rel)),
              string_agg(format('    %-10s adds %8s, %s times the table, and was built in %s ms', way,
                                pg_size_pretty(bytes), round(bytes::numeric / pg_table_size(rel), 1),
                                round(milliseconds)),
                         E'\n' ORDER BY serial))
FROM builds GROUP BY rel ORDER BY rel;
