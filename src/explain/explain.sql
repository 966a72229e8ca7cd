-- It has no search_path of its own, since the statement's names are the caller's.
CREATE FUNCTION prelevel.explain(query text)
RETURNS TABLE (call text, handling text, reason text, advice text)
AS 'MODULE_PATHNAME', 'prelevel_explain' LANGUAGE c VOLATILE STRICT ROWS 5;
COMMENT ON FUNCTION prelevel.explain IS
    'how each XPath call of a statement would be handled, why, and what would improve it';

-- A few small documents stand for the column. It reads no row through a policy, which could run
-- any function, and none from a foreign table.
CREATE FUNCTION prelevel._missed_namespace(rel regclass, col text, names text[]) RETURNS text
LANGUAGE plpgsql STABLE STRICT SET search_path = pg_catalog, pg_temp SET jit = off AS $$
DECLARE
    reason text;
BEGIN
    IF NOT has_column_privilege(rel, col, 'SELECT') OR row_security_active(rel)
        OR NOT has_function_privilege('prelevel._text_paths(text)', 'EXECUTE')
        OR NOT (SELECT has_schema_privilege(relnamespace, 'USAGE') AND relispopulated
                FROM pg_class WHERE oid = rel)
        OR EXISTS (WITH RECURSIVE family (member) AS (
                       SELECT rel::oid
                       UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = member)
                   SELECT FROM family JOIN pg_foreign_table ON ftrelid = member) THEN
        RETURN NULL;
    END IF;
    EXECUTE format($query$
        SELECT format('the path has "%%s" without a prefix, which does not match that element '
                      'in the documents'' namespace "%%s": bind a prefix to that URI, '
                      'and use it in the path', name, min(uris[cardinality(uris)]))
        FROM (SELECT doc FROM (SELECT %2$I AS doc FROM %1$s LIMIT 1000) AS first
              WHERE pg_column_size(doc) < 1000000 LIMIT 10) AS sample,
            prelevel._text_paths(doc::text),
            substring(template FROM '[^/]*$') AS step,
            unnest($1) WITH ORDINALITY AS wanted (name, place)
        WHERE step IN (name, '%%s:' || name)
        GROUP BY name, place HAVING bool_and(step <> name) ORDER BY place LIMIT 1
        $query$, rel, col) INTO reason USING names;
    RETURN reason;
END $$;
COMMENT ON FUNCTION prelevel._missed_namespace IS
    'internal: says which of these names a column has only in a namespace';
GRANT EXECUTE ON FUNCTION prelevel._missed_namespace TO PUBLIC;
