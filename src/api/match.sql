CREATE FUNCTION prelevel.match(doc xml, pattern text, ordered boolean DEFAULT true,
    namespaces text[] DEFAULT '{}') RETURNS SETOF prelevel.node
AS 'MODULE_PATHNAME', 'prelevel_match' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200 ROWS 10;
COMMENT ON FUNCTION prelevel.match IS
    'the nodes that the last step of a tree pattern matches, in document order';
