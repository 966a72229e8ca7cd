\echo Use "CREATE EXTENSION prelevel" to load this file. \quit

GRANT USAGE ON SCHEMA prelevel TO PUBLIC;

-- The schema may be older than the extension, and have a comment from its owner.
DO $$
BEGIN
    IF pg_catalog.obj_description('prelevel'::pg_catalog.regnamespace, 'pg_namespace') IS NULL THEN
        COMMENT ON SCHEMA prelevel IS 'XPath on shredded XML; names that start with _ are internal';
    END IF;
END
$$;
