CREATE FUNCTION prelevel.verify(rel regclass, col name)
    RETURNS TABLE (partition regclass, key text, problem text)
    AS 'MODULE_PATHNAME', 'prelevel_verify' LANGUAGE c STRICT ROWS 10;
COMMENT ON FUNCTION prelevel.verify(regclass, name) IS
    'compares a store with its column, and returns a row for each problem';
