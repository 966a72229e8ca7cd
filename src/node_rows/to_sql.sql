CREATE FUNCTION prelevel.to_sql(path text, rel regclass, namespaces text[] DEFAULT '{}')
    RETURNS text AS 'MODULE_PATHNAME', 'prelevel_to_sql'
    LANGUAGE c STABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION prelevel.to_sql IS 'a query that evaluates a path over a table of node rows';

CREATE FUNCTION prelevel._number(text) RETURNS float8
    AS 'MODULE_PATHNAME', 'prelevel_number'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._number IS 'internal: XPath''s number() for to_sql, with NULL for NaN';
