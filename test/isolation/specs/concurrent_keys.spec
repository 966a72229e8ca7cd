# Under a deferred key, two writers can hold rows with the same key and the same document. Their
# anchors are then alike, and neither writer may wait for the other's or leave a row without one.

setup
{
    CREATE TABLE t (id int PRIMARY KEY DEFERRABLE INITIALLY DEFERRED, owner text, doc xml);
    INSERT INTO t VALUES (1, 'a', '<r>x</r>'), (2, 'a', '<r>y</r>');
    DO $$ BEGIN PERFORM prelevel.shred('t', 'doc'); END $$;
    CREATE FUNCTION outcome(OUT x text, OUT problems bigint) LANGUAGE plpgsql
    SET enable_seqscan = off SET enable_indexscan = off SET prelevel.on_fallback = error AS $$
    DECLARE
        query text := $q$SELECT string_agg(id || owner, ' ' ORDER BY id) FROM t
                         WHERE xpath_exists('/r[. = "x"]', doc)$q$;
        plan jsonb;
    BEGIN
        EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
        ASSERT plan @? '$.**.Candidates' AND NOT plan @? '$.**."Whole-Table Reason"', plan;
        EXECUTE query INTO x;
        SELECT count(*) INTO problems FROM prelevel.verify('t', 'doc');
    END $$;
}

teardown
{
    DROP TABLE t;
    DROP FUNCTION outcome;
}

session a
step a_committed { BEGIN ISOLATION LEVEL READ COMMITTED; }
step a_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step a_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step a_delete { DELETE FROM t WHERE ctid = '(0,1)'; }
step a_swap { UPDATE t SET id = 3 - id WHERE ctid IN ('(0,1)', '(0,2)'); }
step a_commit { COMMIT; }
step a_rollback { ROLLBACK; }

session b
step b_committed { BEGIN ISOLATION LEVEL READ COMMITTED; }
step b_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step b_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step b_copy { INSERT INTO t VALUES (1, 'b', '<r>x</r>'); }
step b_move { UPDATE t SET id = 5 WHERE ctid = '(0,3)'; }
step b_commit { COMMIT; }
step outcome { SELECT * FROM outcome(); }

permutation a_committed b_committed b_copy a_delete b_move b_commit a_rollback outcome
permutation a_committed b_committed b_copy b_move a_delete a_commit b_commit outcome
permutation a_repeatable b_repeatable b_copy a_swap b_move b_commit a_commit outcome
permutation a_repeatable b_repeatable b_copy a_delete a_commit b_commit outcome
permutation a_serializable b_serializable b_copy a_swap b_move b_commit a_commit outcome
permutation a_serializable b_serializable b_copy a_delete a_commit b_commit outcome
