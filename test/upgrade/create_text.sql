-- Text columns, one for each command that rebuilds a store. Each has a value that is no XML.
CREATE SCHEMA texts;
DO $$
DECLARE
    rel text;
BEGIN
    FOREACH rel IN ARRAY '{by_shred, by_shred_concurrently, by_reshred, "by the update''s hint"}'::text[] LOOP
        rel := format('texts.%I', rel);
        EXECUTE format('CREATE TABLE %s (id int PRIMARY KEY, doc text)', rel);
        EXECUTE format('INSERT INTO %s SELECT n, an_order(n) FROM generate_series(1, 100) AS n', rel);
        EXECUTE format('INSERT INTO %s VALUES (0, ''<order>'')', rel);
        PERFORM prelevel.shred(rel::regclass, 'doc');
    END LOOP;
END $$;

CREATE VIEW text_tables AS
SELECT oid::regclass AS rel FROM pg_class WHERE relnamespace = 'texts'::regnamespace AND relkind = 'r';
