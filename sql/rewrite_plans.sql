-- Calls are rewritten wherever they stand in a plan, and however the document gets there.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on
CALL twin_load('<a>1</a>', '<a>2</a>', '<a>3</a>');
SET prelevel.on_fallback = error;

EXPLAIN (VERBOSE, COSTS OFF)
SELECT (xpath('/a', doc))[1], xmlexists('/a' PASSING doc) FROM twin_shredded
WHERE xpath_exists('/a', doc);
EXPLAIN (VERBOSE, COSTS OFF) SELECT xpath('/a', p.doc) FROM twin_plain p, twin_shredded LIMIT 1;

-- A query is tried with @(x) for the number in document x. A stand-in must really run, and no
-- built-in may be left in the plan.
SET track_functions = 'all';
CREATE FUNCTION stand_in_calls() RETURNS numeric LANGUAGE sql AS $$
    SELECT coalesce(sum(calls), 0) FROM pg_stat_xact_user_functions WHERE funcname = '_xpath'
$$;
CREATE FUNCTION try(template text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    query text := regexp_replace(template, '@\((\S+?)\)',
        $call$(xpath('string(/a)', \1))[1]::text::int$call$, 'g');
    before numeric := stand_in_calls();
    actual record := twin_run(format(query, 'twin_shredded'), 'error');
    expected record := twin_run(format(query, 'twin_plain'), 'error');
    plan text;
BEGIN
    EXECUTE 'EXPLAIN (VERBOSE, FORMAT JSON) ' || format(query, 'twin_shredded') INTO plan;
    RETURN concat(actual.answer, actual.message,
        CASE WHEN actual.answer <> expected.answer THEN ' INSTEAD OF ' || expected.answer END,
        CASE WHEN stand_in_calls() = before THEN ' NEVER CALLED' END,
        CASE WHEN plan ~ '\mxpath\(' THEN ' BUILT-IN LEFT' END);
END $$;
CREATE DOMAIN wrapped AS xml CHECK (VALUE IS NOT NULL);

SELECT try(query) FROM twin_lines($$
    SELECT sum(@(doc)) FROM %1$s
    SELECT @(doc) / 2, count(*) FROM %1$s GROUP BY 1 ORDER BY 1
    SELECT sum(@(doc)) OVER (ORDER BY id) FROM %1$s
    SELECT unnest(xpath('/a/text()', doc)) FROM %1$s ORDER BY id
    SELECT x FROM %1$s, unnest(xpath('/a/text()', doc)) AS x ORDER BY id
    SELECT x FROM %1$s, xpath('/a/text()', doc) AS x ORDER BY id
    SELECT x FROM %1$s, LATERAL (VALUES (@(doc)), (0)) AS v (x) WHERE id = 2
    SELECT x FROM %1$s, XMLTABLE('/a' PASSING (xpath('/a', doc))[1] COLUMNS x int PATH '.') ORDER BY id
    SELECT @(doc) FROM (SELECT id, doc FROM %1$s ORDER BY id DESC LIMIT 2) AS s WHERE id > 2
    WITH c AS MATERIALIZED (SELECT doc FROM %1$s) SELECT sum(@(doc)) FROM c
    WITH RECURSIVE c AS (SELECT 0 AS n, doc FROM %1$s UNION ALL SELECT n + @(doc), doc FROM c WHERE n = 0) SELECT sum(n) FROM c
    SELECT sum(@(doc)) FROM (TABLE %1$s UNION ALL TABLE %1$s) AS u
    SELECT (SELECT count(*) FROM twin_plain p WHERE p.id < @(t.doc)) FROM %1$s t ORDER BY id
    SELECT xpath('/a', (SELECT doc FROM %1$s WHERE id = 2))
    SELECT xpath('/a', (SELECT doc FROM %1$s t WHERE t.id = g)) FROM generate_series(3, 4) AS g
    SELECT x FROM %1$s, LATERAL (SELECT 1 WHERE @(doc) = 2 OFFSET 0) AS s (x)
    SELECT count(*) FROM %1$s t, LATERAL (SELECT FROM twin_plain LIMIT @(t.doc)) AS s
    SELECT sum(@(doc::wrapped)) FROM %1$s
    SELECT sum((xpath('string(/a)', coalesce(b.doc, a.doc)))[1]::text::int) FROM %1$s a LEFT JOIN %1$s b ON b.id = a.id + 1
$$) AS query;

-- Each kind of join, and index keys that are computed at run time.
CREATE FUNCTION try_join() RETURNS text LANGUAGE sql AS $f$
    SELECT try('SELECT t.id, p.id FROM %1$s t JOIN twin_plain p ON p.id = @(t.doc) + 1 ORDER BY 1')
$f$;
SET enable_nestloop = off;
SET enable_mergejoin = off;
SELECT try_join(), try('SELECT count(*) FROM %1$s a JOIN %1$s b ON @(a.doc) = @(b.doc)');
SET enable_hashjoin = off;
RESET enable_mergejoin;
SELECT try_join();
SET enable_mergejoin = off;
RESET enable_nestloop;
SELECT try_join();
SET enable_indexscan = off;
SELECT try_join();
RESET enable_indexscan;
RESET enable_mergejoin;
RESET enable_hashjoin;

-- Statements that write. None changes a document, so the store has each value.
SELECT try(query) FROM twin_lines($$
    UPDATE %1$s SET id = id WHERE id = 2 RETURNING @(doc)
    INSERT INTO %1$s AS t VALUES (3, NULL) ON CONFLICT (id) DO UPDATE SET id = 3 WHERE @(t.doc) = 3 RETURNING id
    WITH gone AS (DELETE FROM %1$s WHERE id = 1 RETURNING doc) SELECT @(doc) FROM gone
$$) AS query;
CREATE TABLE totals (id int, n int);
CREATE VIEW twos AS SELECT * FROM twin_shredded WHERE xpath_exists('/a[. = 2]', doc) WITH CHECK OPTION;

-- EXPLAIN shows neither MERGE's actions nor the SET of ON CONFLICT, so the calls are counted.
BEGIN;
SELECT stand_in_calls() AS before \gset
MERGE INTO totals USING twin_shredded s ON s.id = totals.id
WHEN NOT MATCHED THEN INSERT VALUES (s.id, (xpath('string(/a)', s.doc))[1]::text::int);
INSERT INTO twin_shredded AS t VALUES (3, NULL)
ON CONFLICT (id) DO UPDATE SET id = (xpath('string(/a)', t.doc))[1]::text::int;
SELECT sum(n), stand_in_calls() - :before FROM totals;
COMMIT;

-- A view's check option is served for a known value, and reports the fallback for a new one.
UPDATE twos SET id = id RETURNING id;
\set VERBOSITY sqlstate
INSERT INTO twos VALUES (9, '<a>2</a><!-- new, so parsed -->');
\set VERBOSITY default

-- The user's expression index still matches.
CREATE INDEX by_value ON twin_shredded (((xpath('string(/a)', doc))[1]::text));
SET enable_seqscan = off;
SET enable_bitmapscan = off;
EXPLAIN (COSTS OFF) SELECT id FROM twin_shredded WHERE (xpath('string(/a)', doc))[1]::text = '2';
RESET enable_seqscan;
RESET enable_bitmapscan;
DROP INDEX by_value;

-- A cast that is evaluated below the call gets a stand-in of its own.
CREATE TABLE texts (id int PRIMARY KEY, body text);
DO $$ BEGIN PERFORM prelevel.shred('texts', 'body'); END $$;
EXPLAIN (VERBOSE, COSTS OFF)
WITH c AS MATERIALIZED (SELECT body::xml AS doc FROM texts) SELECT xpath('/a', doc) FROM c;

-- The mark of a planned call reaches a parallel worker.
SELECT count(set_config(name, 'on', false)) FROM pg_settings
WHERE name IN ('force_parallel_mode', 'debug_parallel_query');
EXPLAIN (COSTS OFF) SELECT xpath('/a', doc) FROM twin_shredded WHERE id = 2;
SELECT xpath('/a', doc) FROM twin_shredded WHERE id = 2;
