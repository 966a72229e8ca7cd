CREATE FUNCTION prelevel.descendants_at(
    doc xml, node prelevel.node, depth integer,
    test text DEFAULT 'node()', namespaces text[] DEFAULT '{}'
) RETURNS SETOF prelevel.node
    AS 'MODULE_PATHNAME', 'prelevel_descendants_at'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200 ROWS 25;
COMMENT ON FUNCTION prelevel.descendants_at
    IS 'the descendants exactly so many levels below a node';

CREATE FUNCTION prelevel.count_descendants_at(
    doc xml, node prelevel.node, depth integer,
    test text DEFAULT 'node()', namespaces text[] DEFAULT '{}'
) RETURNS bigint
    AS 'MODULE_PATHNAME', 'prelevel_count_descendants_at'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION prelevel.count_descendants_at
    IS 'the number of descendants exactly so many levels below a node';

CREATE FUNCTION prelevel.ancestor_at(doc xml, node prelevel.node, level integer)
    RETURNS prelevel.node
    AS 'MODULE_PATHNAME', 'prelevel_ancestor_at'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 50;
COMMENT ON FUNCTION prelevel.ancestor_at
    IS 'the ancestor of a node at a level, or the node itself at its own';
