# An older snapshot sees the rows of a COPY FREEZE, so it must not search the store for them, even
# if a trigger wrote rows before ours could empty the store.

setup
{
    CREATE TABLE t (id int PRIMARY KEY, doc xml);
    CREATE FUNCTION refill() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN INSERT INTO t VALUES (1, '<other/>'); RETURN NULL; END $$;
    CREATE TRIGGER "A" AFTER TRUNCATE ON t EXECUTE FUNCTION refill();
    DO $$ BEGIN PERFORM prelevel.shred('t', 'doc'); END $$;
}

teardown { DROP TABLE t; DROP FUNCTION refill; }

session reader
setup { SET enable_seqscan = off; SET jit = off; }
step snapshot { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1 AS taken; }
step search { SELECT id FROM t WHERE xpath_exists('/frozen', doc); }
step builtin { SET prelevel.enable = off; SELECT id FROM t WHERE xpath_exists('/frozen', doc); COMMIT; }

session loader
step reload { BEGIN; TRUNCATE t; COPY t FROM PROGRAM 'echo "2,<frozen/>"' (FORMAT csv, FREEZE); COMMIT; }

permutation snapshot reload search builtin
