-- A public function keeps its privileges. One that takes over its name has the same.
DO $$
DECLARE
    routine record;
BEGIN
    FOR routine IN
        SELECT oid::regprocedure AS signature, proacl, privileges
        FROM released_functions JOIN pg_proc
            ON oid = id OR (proname = name AND pronamespace = 'prelevel'::regnamespace)
        WHERE name !~ '^_'
    LOOP
        CALL expect('privileges on ' || routine.signature, sorted(routine.proacl), routine.privileges);
    END LOOP;
    ASSERT FOUND, 'no functions were recorded';
END $$;

-- The privileges take effect, both in new calls and through older views.
DO $$
DECLARE
    query text;
BEGIN
    FOREACH query IN ARRAY ARRAY[
        'TABLE app.queries',
        'SELECT prelevel.query_count(doc, ''//line'') FROM archive',
        'SELECT prelevel.read_bytes(''<a/>'')',
        'TABLE prelevel.stores',
        'TABLE prelevel.progress'
    ] LOOP
        SET LOCAL ROLE trusted;
        EXECUTE query;
        SET LOCAL ROLE stranger;
        BEGIN
            EXECUTE query;
            RAISE 'a role without the privilege may run %', query;
        EXCEPTION WHEN insufficient_privilege THEN
            NULL;
        END;
    END LOOP;
END $$;

-- pg_dump leaves out the privileges that it takes for the extension's own.
DO $$
BEGIN
    ASSERT NOT EXISTS (
        SELECT FROM pg_init_privs, aclexplode(initprivs) WHERE grantee = 'trusted'::regrole),
        'a dump would lose a grant';
END $$;
