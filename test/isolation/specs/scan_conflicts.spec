# The scan of a store under concurrent writes: the recheck of an updated row, and write skew.

setup
{
    CREATE TABLE docs (id int PRIMARY KEY, doc xml);
    INSERT INTO docs SELECT i, format('<r k="k%s"/>', i)::xml FROM generate_series(1, 2000) AS i;
    DO $$ BEGIN PERFORM prelevel.shred('docs', 'doc'); END $$;
    ANALYZE docs;
    CREATE FUNCTION uses_store(query text) RETURNS boolean LANGUAGE plpgsql AS $$
    DECLARE
        plan text;
    BEGIN
        EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
        RETURN plan LIKE '%Store Cond%';
    END $$;
}

teardown
{
    DROP TABLE docs;
    DROP FUNCTION uses_store;
}

session a
step a_begin { BEGIN; }
step a_change
{
    UPDATE docs SET doc = CASE id WHEN 1 THEN xml '<r k="k1" new="1"/>' ELSE '<r/>' END
    WHERE id <= 2;
}
step a_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step a_read { SELECT count(*) FROM docs WHERE xpath_exists('/r[@k = "new"]', doc); }
step a_insert { INSERT INTO docs VALUES (-1, '<r k="new"/>'); }
step a_commit { COMMIT; }

session b
step b_plan { SELECT uses_store($$SELECT FROM docs WHERE xpath_exists('/r[@k = "new"]', doc)$$); }
step b_delete { DELETE FROM docs WHERE xpath_exists('/r[@k = "k1" or @k = "k2"]', doc) RETURNING *; }
step b_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step b_read { SELECT count(*) FROM docs WHERE xpath_exists('/r[@k = "new"]', doc); }
step b_insert { INSERT INTO docs VALUES (-2, '<r k="new"/>'); }
step b_commit { COMMIT; }

# Only the row that still matches is deleted.
permutation b_plan a_begin a_change b_delete a_commit

# b reads after a has written, so b's lock comes too late to show the conflict.
permutation a_serializable b_serializable b_plan a_read a_insert b_read b_insert a_commit b_commit
