CREATE FUNCTION prelevel.root(doc xml) RETURNS prelevel.node
    AS 'MODULE_PATHNAME', 'prelevel_root'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 50;
COMMENT ON FUNCTION prelevel.root IS 'the document node';

CREATE FUNCTION prelevel.pre(node prelevel.node) RETURNS integer
    AS 'MODULE_PATHNAME', 'prelevel_pre'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel.pre IS 'the rank of a node in preorder';

CREATE FUNCTION prelevel.post(node prelevel.node) RETURNS integer
    AS 'MODULE_PATHNAME', 'prelevel_post'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel.post IS 'the rank of a node in postorder';

CREATE FUNCTION prelevel.level(node prelevel.node) RETURNS integer
    AS 'MODULE_PATHNAME', 'prelevel_level'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel.level IS 'how far a node lies below the document node';

CREATE FUNCTION prelevel.subtree_size(node prelevel.node) RETURNS integer
    AS 'MODULE_PATHNAME', 'prelevel_subtree_size'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel.subtree_size
    IS 'the number of descendants, attributes and namespace declarations below a node';

CREATE FUNCTION prelevel.node_kind(node prelevel.node) RETURNS text
    AS 'MODULE_PATHNAME', 'prelevel_node_kind'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel.node_kind IS 'the kind of a node, such as element or text';

CREATE FUNCTION prelevel.node_name(doc xml, node prelevel.node) RETURNS text
    AS 'MODULE_PATHNAME', 'prelevel_node_name'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 50;
COMMENT ON FUNCTION prelevel.node_name
    IS 'the name of a node as written, or NULL if its kind has none';

CREATE FUNCTION prelevel.node_text(doc xml, node prelevel.node) RETURNS text
    AS 'MODULE_PATHNAME', 'prelevel_node_text'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 50;
COMMENT ON FUNCTION prelevel.node_text IS 'the string value of a node, unescaped';

CREATE FUNCTION prelevel.node_xml(doc xml, node prelevel.node) RETURNS xml
    AS 'MODULE_PATHNAME', 'prelevel_node_xml'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION prelevel.node_xml IS 'a node written as XML';
