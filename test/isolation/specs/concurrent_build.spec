# Builds, reshred, unshred and TRUNCATE against writers and against snapshots that are older.

setup
{
    CREATE TABLE t (id int PRIMARY KEY, doc xml);
    INSERT INTO t VALUES (1, '<a n="1">x</a>'), (2, '<a>x</a>'), (3, '<a>y</a>');
    CREATE TRIGGER own BEFORE UPDATE ON t FOR EACH ROW
        EXECUTE FUNCTION suppress_redundant_updates_trigger();
    CREATE PROCEDURE run(command text, rel text DEFAULT 't') LANGUAGE plpgsql AS $$
    BEGIN
        EXECUTE format('SELECT prelevel.%s(%L, ''doc'')', command, rel);
    END $$;
    CREATE PROCEDURE change() LANGUAGE sql AS $$
        UPDATE t SET doc = '<a>z</a>' WHERE id = 1;
        INSERT INTO t VALUES (4, '<a>x</a>');
    $$;

    -- The rows with x, which the scan, the calls and a text search must agree on, and how they did.
    CREATE FUNCTION look() RETURNS text LANGUAGE plpgsql
    SET enable_seqscan = off SET enable_indexscan = off SET prelevel.on_fallback = silent
    SET prelevel.in_memory = off AS $$
    DECLARE
        query text := 'SELECT string_agg(id::text, '' '' ORDER BY id) FROM t WHERE ';
        matches text := $q$xpath_exists('/a[. = "x"]', doc)$q$;
        expected text;
        actual text;
        plan jsonb;
        calls text := 'served';
    BEGIN
        EXECUTE query || matches INTO actual;
        EXECUTE query || $q$doc::text LIKE '%>x<%'$q$ INTO expected;
        ASSERT actual IS NOT DISTINCT FROM expected, actual;
        EXECUTE query || matches || ' IS NOT FALSE' INTO actual;
        ASSERT actual IS NOT DISTINCT FROM expected, actual;
        EXECUTE 'EXPLAIN (ANALYZE, VERBOSE, FORMAT JSON) ' || query || matches INTO plan;
        IF plan::text NOT LIKE '%prelevel%' THEN
            RETURN format('%s: built-in', expected);
        END IF;
        BEGIN
            SET LOCAL prelevel.on_fallback = error;
            EXECUTE query || matches || ' IS NOT FALSE';
        EXCEPTION WHEN object_not_in_prerequisite_state THEN
            calls := 'parsed';
        END;
        RETURN format('%s: %s, %s', coalesce(expected, 'none'), calls,
            CASE WHEN plan @? '$.**."Whole-Table Reason"' THEN 'whole table'
                WHEN plan @? '$.**.Candidates' THEN 'searched' END);
    END $$;
}

teardown
{
    DROP TABLE IF EXISTS t, late;
    DROP ROUTINE run, change, look;
}

session builder
step b_begin { BEGIN; }
step b_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step b_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM 1; END $$; }
step shred { CALL run('shred'); }
step reshred { CALL run('reshred'); }
step unshred { CALL run('unshred'); }
step rename { ALTER TRIGGER own ON t RENAME TO other; }
step shred_late { CALL run('shred', 'late'); }
step b_look { SELECT look(); }
step b_commit { COMMIT; }
step b_rollback { ROLLBACK; }
step verify { SELECT look(), count(*) AS problems FROM prelevel.verify('t', 'doc'); }
step stores
{
    SELECT rel, state, documents, relkind, relpersistence FROM prelevel.stores, pg_class
    WHERE oid = (prelevel._store_status(rel, col)).store;
}

session writer
step w_begin { BEGIN; }
step w_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step change { CALL change(); }
step reload { TRUNCATE t; INSERT INTO t VALUES (5, '<a>x</a>'); }
step create_late { CREATE TABLE late (LIKE t INCLUDING ALL); INSERT INTO late TABLE t; }
step disable { ALTER TABLE t DISABLE TRIGGER own; }
step unlog { ALTER TABLE t SET UNLOGGED; }
step w_commit { COMMIT; }

session reader
step r_begin { BEGIN; }
step r_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step r_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM 1; END $$; }
step look { SELECT look(); }
step r_commit { COMMIT; }

# Rows committed while the build waits for its lock are in the store, whatever the builder's snapshot.
permutation w_begin change shred w_commit verify
permutation b_repeatable w_begin change shred w_commit b_look b_commit verify
permutation shred b_serializable w_begin change reshred w_commit b_look b_commit verify

# Nor does that snapshot decide what the catalog says of the table.
permutation b_repeatable create_late shred_late b_commit stores
permutation b_repeatable unlog shred b_commit stores
permutation shred b_repeatable disable rename b_commit stores

# A writer that has waited for the build, or whose snapshot is older, keeps up the new store.
permutation b_begin shred change b_commit verify
permutation shred b_begin reshred change b_commit verify
permutation shred b_begin reshred change b_rollback verify
permutation shred w_repeatable reshred change w_commit verify

# Old snapshots keep their rows.
permutation r_repeatable change shred look r_commit
permutation shred r_serializable change look r_commit
permutation shred r_serializable change reshred look r_commit
permutation shred r_repeatable reload look r_commit verify

# Readers go on during a first build, and wait only for the end of a transaction that drops a store.
permutation b_begin shred look b_commit look
permutation shred b_begin reshred look b_commit
permutation shred b_begin unshred look b_commit

# A store stays for as long as a transaction that has read it.
permutation shred r_begin look reshred look r_commit verify
permutation shred r_repeatable look unshred look r_commit look
