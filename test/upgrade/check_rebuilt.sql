-- Every store is in use, and no relation of the earlier build is left over.
DO $$
BEGIN
    ASSERT NOT EXISTS (SELECT FROM prelevel.stores WHERE state <> 'ready'), 'a store is out of use';
    ASSERT NOT EXISTS (SELECT FROM text_tables, prelevel.verify(rel, 'doc')), 'verify found a problem';
    ASSERT (SELECT count(*) FROM pg_class
            WHERE relnamespace = 'prelevel'::regnamespace AND relname LIKE '\_store\_%' AND relkind IN ('m', 'r'))
        = (SELECT count(*) FROM prelevel.stores JOIN pg_class ON oid = rel WHERE relkind = 'r'),
        'a relation is left over';
END $$;
