CREATE FUNCTION prelevel.has_words(doc xml, words text, path text DEFAULT '/',
    namespaces text[] DEFAULT '{}') RETURNS boolean
AS 'MODULE_PATHNAME', 'prelevel_has_words' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200;
COMMENT ON FUNCTION prelevel.has_words IS
    'whether some node that a path selects holds all the words';
