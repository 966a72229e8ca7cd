CREATE FUNCTION prelevel._compare_keys(bytea, bytea) RETURNS integer
    AS 'MODULE_PATHNAME', 'prelevel_compare_keys' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._compare_keys(bytea, bytea) IS 'internal: the order of keys';
