CREATE FUNCTION prelevel._key_options(internal) RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_key_options' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._key_options(internal) IS
    'internal: declares the options index_paths, namespaces and words';
