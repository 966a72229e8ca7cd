# The recheck after a concurrent update builds its own plan nodes, in which only the marker runs.
setup
{
    CREATE TABLE docs (id int PRIMARY KEY, doc text, seen int);
    INSERT INTO docs VALUES (1, '<a>1</a>');
    DO $$ BEGIN PERFORM prelevel.shred('docs', 'doc'); END $$;
}
teardown { DROP TABLE docs; }

session writer
setup { BEGIN; }
step change { UPDATE docs SET doc = '<a>2</a>'; }
step commit { COMMIT; }

session reader
step copy
{
    UPDATE docs SET seen = (SELECT a FROM XMLTABLE('/' PASSING (doc::xml) COLUMNS a int))
    RETURNING seen;
}

permutation change copy commit
