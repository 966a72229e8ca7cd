# A search finds the rows of its own snapshot, whatever becomes of the store meanwhile.

setup
{
    CREATE TABLE t (id int PRIMARY KEY, doc xml);
    INSERT INTO t VALUES (1, '<a>x</a>'), (2, '<a>x</a>'), (3, '<a>y</a>');
    DO $$ BEGIN PERFORM prelevel.shred('t', 'doc'); END $$;
    CREATE FUNCTION search(OUT ids text, OUT how text) LANGUAGE plpgsql
    SET enable_seqscan = off SET enable_indexscan = off AS $$
    DECLARE
        query text := 'SELECT string_agg(id::text, '' '' ORDER BY id) FROM t
                       WHERE xpath_exists(''/a[. = "x"]'', doc)';
        plan jsonb;
    BEGIN
        EXECUTE query INTO ids;
        EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
        plan := jsonb_path_query_first(plan, '$.** ? (exists(@.Candidates))');
        how := coalesce(plan ->> 'Whole-Table Reason', plan ->> 'Candidates' || ' candidates');
    END $$;
}

teardown
{
    DROP TABLE t;
    DROP FUNCTION search;
}

session reader
setup { SET prelevel.on_fallback = silent; BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step search { SELECT * FROM search(); }
step commit { COMMIT; }

session writer
step change { UPDATE t SET doc = CASE id WHEN 1 THEN xml '<a>y</a>' ELSE '<a>x</a>' END WHERE id <> 2; }
step reshred { DO $$ BEGIN PERFORM prelevel.reshred('t', 'doc'); END $$; }
step reload { TRUNCATE t; INSERT INTO t VALUES (4, '<a>x</a>'); }

permutation change search commit search
permutation change reshred search commit search
permutation reload search commit search
