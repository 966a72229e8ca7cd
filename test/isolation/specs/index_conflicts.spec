# An ordinary index under concurrent writes: write skew on a key that no row has yet, and the recheck
# of an updated row.

setup
{
    CREATE TABLE docs (id int, doc xml);
    INSERT INTO docs SELECT i, format('<r k="k%s"/>', i)::xml FROM generate_series(1, 2000) AS i;
    CREATE INDEX keys ON docs USING gin (doc prelevel.xml_ops);
    ANALYZE docs;
    CREATE FUNCTION uses_index(query text) RETURNS boolean LANGUAGE plpgsql AS $$
    DECLARE
        plan text;
    BEGIN
        EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
        RETURN plan LIKE '%Bitmap Index Scan%';
    END $$;
}

teardown
{
    DROP TABLE docs;
    DROP FUNCTION uses_index;
}

session a
step direct { ALTER INDEX keys SET (fastupdate = off); }
step a_begin { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step a_read { SELECT count(*) FROM docs WHERE xpath_exists('/r[@k = "b"]', doc); }
step a_insert { INSERT INTO docs VALUES (-1, '<r k="a"/>'); }
step a_change
{
    UPDATE docs SET doc = CASE id WHEN 1 THEN xml '<r k="k1" new="1"/>' ELSE '<r/>' END
    WHERE id <= 2;
}
step a_commit { COMMIT; }

session b
step b_begin { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step b_plan { SELECT uses_index($$SELECT FROM docs WHERE xpath_exists('/r[@k = "a"]', doc)$$); }
step b_read { SELECT count(*) FROM docs WHERE xpath_exists('/r[@k = "a"]', doc); }
step b_insert { INSERT INTO docs VALUES (-2, '<r k="b"/>'); }
step b_delete { DELETE FROM docs WHERE xpath_exists('/r[@k = "k1" or @k = "k2"]', doc) RETURNING *; }
step b_commit { COMMIT; }

permutation a_begin b_begin b_plan a_read b_read a_insert b_insert a_commit b_commit
permutation direct a_begin b_begin a_read b_read a_insert b_insert a_commit b_commit
permutation a_begin b_begin a_read a_insert b_read b_insert a_commit b_commit
permutation a_begin a_change b_delete a_commit
