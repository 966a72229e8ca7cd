# Writers of different rows neither wait for nor fail each other, although their documents are the
# same and each has read the store's B-trees, GiST index and GIN index.

setup
{
    CREATE FUNCTION large(word text) RETURNS xml LANGUAGE sql AS $$
        SELECT xmlelement(name r, xmlagg(xmlelement(name e, xmlattributes(n AS n))),
            xmlelement(name w, word))
        FROM generate_series(1, 20000) AS n
    $$;
    -- Each writer's keys lie on a leaf of their own, or the primary key would make them conflict.
    CREATE TABLE t (id int PRIMARY KEY, doc xml);
    INSERT INTO t SELECT i, CASE WHEN i IN (10, 9000) THEN large('old') ELSE '<r><w>old</w></r>' END
    FROM generate_series(10, 10000, 10) AS i;
    DO $$ BEGIN PERFORM prelevel.shred('t', 'doc'); END $$;
    ANALYZE t;

    CREATE PROCEDURE look(own int, word text) LANGUAGE plpgsql SET prelevel.on_fallback = error AS $$
    BEGIN
        ASSERT (SELECT xpath('//w/text()', doc)::text[] = ARRAY[word]
            AND xpath_exists('/r/e[@n = 12345]', doc) FROM t WHERE id = own);
        ASSERT (SELECT bool_and(pg_stat_get_xact_numscans(indexrelid) > 0) AND count(*) = 3
            FROM pg_index WHERE indexrelid::regclass::text ~ '_store_.*_(datum|block|value)$'),
            'an index of the store was not read';
        ASSERT NOT EXISTS (SELECT FROM pg_locks WHERE mode = 'SIReadLock'
            AND pid = pg_backend_pid() AND relation::regclass::text ~ '_store_');
    END $$;
    CREATE PROCEDURE change(own int) LANGUAGE sql AS $$
        UPDATE t SET doc = large('new') WHERE id = own;
        UPDATE t SET id = id + 1 WHERE id = own + 10;
        DELETE FROM t WHERE id = own + 20;
        INSERT INTO t VALUES (own + 2, '<r><w>new</w></r>');
    $$;
    CREATE VIEW outcome AS SELECT
        ARRAY(SELECT id FROM t WHERE xpath_exists('/r[w = "new"]', doc) ORDER BY id) AS new,
        (SELECT count(*) FROM prelevel.verify('t', 'doc')) AS problems;
}

teardown
{
    DROP TABLE t CASCADE;
    DROP ROUTINE large, look, change;
}

session a
step a_committed { BEGIN ISOLATION LEVEL READ COMMITTED; CALL look(10, 'old'); }
step a_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; CALL look(10, 'old'); }
step a_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; CALL look(10, 'old'); }
step a_write { CALL change(10); }
step a_commit { CALL look(10, 'new'); COMMIT; }
step a_rollback { ROLLBACK; }

session b
step b_committed { BEGIN ISOLATION LEVEL READ COMMITTED; CALL look(9000, 'old'); }
step b_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; CALL look(9000, 'old'); }
step b_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; CALL look(9000, 'old'); }
step b_write { CALL change(9000); }
step b_commit { CALL look(9000, 'new'); COMMIT; }
step outcome { TABLE outcome; }

permutation a_committed b_committed a_write b_write a_commit b_commit outcome
permutation a_repeatable b_repeatable a_write b_write a_commit b_commit outcome
permutation a_serializable b_serializable a_write b_write a_commit b_commit outcome
permutation a_serializable b_serializable a_write a_commit b_write b_commit outcome
permutation a_serializable a_write b_serializable b_write a_rollback b_commit outcome
