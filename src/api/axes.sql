CREATE FUNCTION prelevel.ancestor(
    doc xml, node prelevel.node, test text DEFAULT 'node()', namespaces text[] DEFAULT '{}'
) RETURNS SETOF prelevel.node
    AS 'MODULE_PATHNAME', 'prelevel_ancestor'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 ROWS 5;
COMMENT ON FUNCTION prelevel.ancestor IS 'the ancestors of a node';

CREATE FUNCTION prelevel.ancestor_or_self(
    doc xml, node prelevel.node, test text DEFAULT 'node()', namespaces text[] DEFAULT '{}'
) RETURNS SETOF prelevel.node
    AS 'MODULE_PATHNAME', 'prelevel_ancestor_or_self'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 ROWS 5;
COMMENT ON FUNCTION prelevel.ancestor_or_self IS 'a node and its ancestors';

CREATE FUNCTION prelevel.attribute(
    doc xml, node prelevel.node, test text DEFAULT 'node()', namespaces text[] DEFAULT '{}'
) RETURNS SETOF prelevel.node
    AS 'MODULE_PATHNAME', 'prelevel_attribute'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 ROWS 2;
COMMENT ON FUNCTION prelevel.attribute IS 'the attributes of an element';

CREATE FUNCTION prelevel.child(
    doc xml, node prelevel.node, test text DEFAULT 'node()', namespaces text[] DEFAULT '{}'
) RETURNS SETOF prelevel.node
    AS 'MODULE_PATHNAME', 'prelevel_child'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 ROWS 5;
COMMENT ON FUNCTION prelevel.child IS 'the children of a node';

CREATE FUNCTION prelevel.descendant(
    doc xml, node prelevel.node, test text DEFAULT 'node()', namespaces text[] DEFAULT '{}'
) RETURNS SETOF prelevel.node
    AS 'MODULE_PATHNAME', 'prelevel_descendant'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 ROWS 100;
COMMENT ON FUNCTION prelevel.descendant IS 'the descendants of a node';

CREATE FUNCTION prelevel.descendant_or_self(
    doc xml, node prelevel.node, test text DEFAULT 'node()', namespaces text[] DEFAULT '{}'
) RETURNS SETOF prelevel.node
    AS 'MODULE_PATHNAME', 'prelevel_descendant_or_self'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 ROWS 100;
COMMENT ON FUNCTION prelevel.descendant_or_self IS 'a node and its descendants';

CREATE FUNCTION prelevel.following(
    doc xml, node prelevel.node, test text DEFAULT 'node()', namespaces text[] DEFAULT '{}'
) RETURNS SETOF prelevel.node
    AS 'MODULE_PATHNAME', 'prelevel_following'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 ROWS 100;
COMMENT ON FUNCTION prelevel.following IS 'the nodes that start after a node ends';

CREATE FUNCTION prelevel.following_sibling(
    doc xml, node prelevel.node, test text DEFAULT 'node()', namespaces text[] DEFAULT '{}'
) RETURNS SETOF prelevel.node
    AS 'MODULE_PATHNAME', 'prelevel_following_sibling'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 ROWS 5;
COMMENT ON FUNCTION prelevel.following_sibling IS 'the later siblings of a node';

CREATE FUNCTION prelevel.namespace(
    doc xml, node prelevel.node, test text DEFAULT 'node()', namespaces text[] DEFAULT '{}'
) RETURNS SETOF prelevel.node
    AS 'MODULE_PATHNAME', 'prelevel_namespace'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 ROWS 2;
COMMENT ON FUNCTION prelevel.namespace IS 'the namespace nodes of an element';

CREATE FUNCTION prelevel.parent(
    doc xml, node prelevel.node, test text DEFAULT 'node()', namespaces text[] DEFAULT '{}'
) RETURNS SETOF prelevel.node
    AS 'MODULE_PATHNAME', 'prelevel_parent'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 ROWS 1;
COMMENT ON FUNCTION prelevel.parent IS 'the parent of a node';

CREATE FUNCTION prelevel.preceding(
    doc xml, node prelevel.node, test text DEFAULT 'node()', namespaces text[] DEFAULT '{}'
) RETURNS SETOF prelevel.node
    AS 'MODULE_PATHNAME', 'prelevel_preceding'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 ROWS 100;
COMMENT ON FUNCTION prelevel.preceding IS 'the nodes that end before a node starts';

CREATE FUNCTION prelevel.preceding_sibling(
    doc xml, node prelevel.node, test text DEFAULT 'node()', namespaces text[] DEFAULT '{}'
) RETURNS SETOF prelevel.node
    AS 'MODULE_PATHNAME', 'prelevel_preceding_sibling'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 ROWS 5;
COMMENT ON FUNCTION prelevel.preceding_sibling IS 'the earlier siblings of a node';

CREATE FUNCTION prelevel.self(
    doc xml, node prelevel.node, test text DEFAULT 'node()', namespaces text[] DEFAULT '{}'
) RETURNS SETOF prelevel.node
    AS 'MODULE_PATHNAME', 'prelevel_self'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 ROWS 1;
COMMENT ON FUNCTION prelevel.self IS 'a node itself, if it passes the test';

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
