-- Takes every public routine and view from PUBLIC, gives it to one role, and notes the result.
CREATE ROLE trusted;
CREATE ROLE stranger;
GRANT USAGE ON SCHEMA app TO trusted, stranger;
GRANT SELECT ON archive, app.queries TO trusted, stranger;

SELECT format('REVOKE ALL ON ROUTINE %s FROM PUBLIC', oid::regprocedure),
    format('GRANT EXECUTE ON ROUTINE %s TO trusted WITH GRANT OPTION', oid::regprocedure)
FROM pg_proc WHERE pronamespace = 'prelevel'::regnamespace AND proname !~ '^_' \gexec
REVOKE ALL ON prelevel.stores, prelevel.progress FROM PUBLIC;
GRANT SELECT ON prelevel.stores, prelevel.progress TO trusted;

CREATE FUNCTION sorted(acl aclitem[]) RETURNS text
RETURN (SELECT string_agg(item::text, ' ' ORDER BY item::text) FROM unnest(acl) AS item);

-- No user's object can depend on an internal function that only a superuser may call.
CREATE TABLE released_functions AS
SELECT oid AS id, proname AS name, oid::regprocedure::text AS signature, sorted(proacl) AS privileges
FROM pg_proc WHERE pronamespace = 'prelevel'::regnamespace
    AND (proname !~ '^_' OR has_function_privilege('public', oid, 'EXECUTE'));
