\set ECHO none
-- Runs one query text on two schemas, "shredded" and "plain", which hold the same objects and rows.
-- It needs twin.sql. Plain SQL sees the schema "shredded".
--
--   on_both(statements)    runs them in each schema
--   shred_columns(t, c...) shreds columns of the schema "shredded"
--   agreed(query)          its rows, and a complaint unless they are the twin's and nothing fell back
--   served(query)          agreed(), and a complaint unless a store was read
--   indexed(query)         agreed(), and a complaint unless the scan ran and left out most rows
--   scan_visits(query)     the most rows that one run of the scan looked at; NULL if there was none

CREATE SCHEMA shredded;
CREATE SCHEMA plain;

CREATE PROCEDURE on_both(statements text)
LANGUAGE plpgsql AS $$
BEGIN
    SET search_path = plain, public;
    EXECUTE statements;
    SET search_path = shredded, public;
    EXECUTE statements;
    SET search_path = public, shredded;
END $$;

CREATE PROCEDURE shred_columns(rel regclass, VARIADIC columns name[])
LANGUAGE sql AS $$
    SELECT prelevel.shred(rel, col) FROM unnest(columns) AS col;
$$;

-- The built-in's answer. Changing prelevel.enable discards every cached plan, so a test of those
-- turns prelevel.in_memory off for its whole session, which leaves the twin to the built-in too.
CREATE FUNCTION plain_answer(query text) RETURNS text
LANGUAGE sql SET search_path = plain, public AS $$
    SELECT CASE current_setting('prelevel.in_memory', true)
        WHEN 'off' THEN (twin_run(query, 'error')).answer ELSE twin_reference(query, 'error') END
$$;

-- A statement that writes is undone.
CREATE FUNCTION executed_plan(query text) RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, VERBOSE, TIMING OFF, FORMAT JSON) ' || query INTO plan;
    RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
    RETURN plan;
END $$;

CREATE FUNCTION scan_visits(query text) RETURNS numeric
LANGUAGE sql AS $$
    SELECT max((node->>'Actual Rows')::numeric
        + coalesce((node->>'Rows Removed by Filter')::numeric, 0)
        + coalesce((node->>'Rows Removed by Index Recheck')::numeric, 0))
    FROM jsonb_path_query(executed_plan(query),
        'strict $.** ? (@."Custom Plan Provider" == "prelevel" && @."Actual Loops" > 0)') AS node
$$;

-- The pages of stores that this transaction has read. The abort empties the cache of anchors.
CREATE FUNCTION store_reads() RETURNS numeric
LANGUAGE plpgsql AS $$
BEGIN
    RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
    RETURN (SELECT sum(pg_stat_get_xact_blocks_fetched(oid)) FROM pg_class
        WHERE relnamespace = 'prelevel'::regnamespace AND relkind = 'm');
END $$;

CREATE FUNCTION agreed(query text) RETURNS text
LANGUAGE sql AS $$
    SELECT concat_ws(' ', coalesce(nullif(answer, ''), 'none'),
        CASE WHEN answer <> expected THEN concat(message, ' INSTEAD OF ', expected) END)
    FROM plain_answer(query) AS expected, twin_run(query, 'error')
$$;

CREATE FUNCTION served(query text) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    reads numeric := store_reads();
    answer text := agreed(query);
BEGIN
    RETURN concat_ws(' ', answer, CASE WHEN store_reads() = reads THEN 'NOT SERVED' END);
END $$;

CREATE FUNCTION indexed(query text, most_visits int DEFAULT 20) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    visits numeric := scan_visits(query);
BEGIN
    RETURN concat_ws(' ', agreed(query), CASE WHEN visits IS NULL THEN 'NO SCAN'
        WHEN visits > most_visits THEN 'NOT NARROWED' END);
END $$;
\set ECHO all
