# A statement that has waited for a row judges the row's new version, and takes it from the store.
# Of the three rows that match at first, 1 is changed and still matches, 2 no longer does, and 3
# gets another key. Row 4 matches too late. The plain twin shows what the answer must be.

setup
{
    CREATE TABLE t (id int PRIMARY KEY, doc xml);
    INSERT INTO t SELECT i, format('<r k="%s">old</r>', i <= 3)::xml FROM generate_series(1, 500) AS i;
    CREATE TABLE twin AS TABLE t;
    DO $$ BEGIN PERFORM prelevel.shred('t', 'doc'); END $$;
    ANALYZE t;

    CREATE PROCEDURE change() LANGUAGE plpgsql AS $$
    DECLARE
        rel text;
    BEGIN
        FOREACH rel IN ARRAY ARRAY['t', 'twin'] LOOP
            EXECUTE format($q$UPDATE %1$s SET doc = '<r k="t">new</r>' WHERE id IN (1, 4);
                UPDATE %1$s SET doc = '<r k="f">new</r>' WHERE id = 2;
                UPDATE %1$s SET id = -3 WHERE id = 3$q$, rel);
        END LOOP;
    END $$;

    -- Returns the rows that the command took, and what the table then has in their place.
    CREATE FUNCTION run(rel text, method text) RETURNS text LANGUAGE plpgsql
    SET prelevel.on_fallback = error SET enable_seqscan = off AS $$
    DECLARE
        matches text := $q$xpath_exists('/r[@k = "t"]', doc)$q$
            || CASE method WHEN 'calls' THEN ' IS NOT FALSE' ELSE '' END;
        shown text := $q$id || (xpath('/r/text()', doc))[1]::text$q$;
        command text := format(CASE current_setting('test.command')
            WHEN 'update' THEN 'UPDATE %s SET doc = xmlelement(name r, %3$s) WHERE %2$s RETURNING doc::text'
            WHEN 'delete' THEN 'DELETE FROM %s WHERE %s RETURNING %s'
            WHEN 'lock' THEN 'SELECT %3$s FROM %1$s WHERE %2$s FOR UPDATE'
            WHEN 'merge' THEN 'MERGE INTO %s USING (SELECT) AS s ON %s '
                'WHEN MATCHED THEN UPDATE SET doc = xmlelement(name r, %s)' END, rel, matches, shown);
        plan text;
        taken text;
    BEGIN
        PERFORM set_config('prelevel.enable', (rel = 't')::text, true);
        EXECUTE 'EXPLAIN (VERBOSE, FORMAT JSON) ' || command INTO plan;
        ASSERT (plan LIKE '%prelevel%') = (rel = 't') AND (plan LIKE '%Store Cond%') = (method = 'scan'), plan;
        IF command LIKE 'MERGE%' THEN
            EXECUTE command;
            command := format($q$SELECT doc::text FROM %s WHERE doc::text LIKE '<r>%%'$q$, rel);
        END IF;
        EXECUTE format($q$WITH c (x) AS (%s) SELECT string_agg(x, ' ' ORDER BY x) FROM c$q$, command)
            INTO taken;
        RETURN taken;
    END $$;
}

teardown
{
    DROP TABLE t, twin;
    DROP ROUTINE change, run;
}

session writer
step change { BEGIN; CALL change(); }
step commit { COMMIT; }
step verify { SELECT count(*) AS problems FROM prelevel.verify('t', 'doc'); }

session shredded
setup { RESET default_transaction_isolation; }
step update { SET test.command = 'update'; }
step delete { SET test.command = 'delete'; }
step merge { SET test.command = 'merge'; }
step lock { SET test.command = 'lock'; }
step repeatable { SET default_transaction_isolation = 'repeatable read'; }
step serializable { SET default_transaction_isolation = 'serializable'; }
step scan { SELECT run('t', 'scan'); }
step calls { SELECT run('t', 'calls'); }
step twin { SELECT run('twin', 'built-in'); }

permutation update change twin commit
permutation update change scan commit verify
permutation update change calls commit verify
permutation delete change twin commit
permutation delete change scan commit verify
permutation delete change calls commit verify
permutation merge change twin commit
permutation merge change scan commit verify
permutation merge change calls commit verify
permutation lock change twin commit
permutation lock change scan commit
permutation lock change calls commit

# At the higher levels there is no recheck: the conflict is an error, as on any table.
permutation repeatable update change scan commit verify
permutation repeatable lock change calls commit
permutation serializable delete change scan commit verify
permutation serializable update change calls commit verify
