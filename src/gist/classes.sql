CREATE FUNCTION prelevel._gist_node_compress(internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_gist_node_compress'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_node_compress IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_node_consistent(internal, prelevel.node, smallint, oid, internal)
    RETURNS boolean
    AS 'MODULE_PATHNAME', 'prelevel_gist_node_consistent'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_node_consistent IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_node_union(internal, internal) RETURNS prelevel.nodebox
    AS 'MODULE_PATHNAME', 'prelevel_gist_node_union'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_node_union IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_node_same(prelevel.nodebox, prelevel.nodebox, internal)
    RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_gist_node_same'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_node_same IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_block_consistent(internal, prelevel._blockbox, smallint, oid, internal)
    RETURNS boolean
    AS 'MODULE_PATHNAME', 'prelevel_gist_block_consistent'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_block_consistent IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_block_union(internal, internal) RETURNS prelevel._blockbox
    AS 'MODULE_PATHNAME', 'prelevel_gist_block_union'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_block_union IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_block_same(prelevel._blockbox, prelevel._blockbox, internal)
    RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_gist_block_same'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_block_same IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_preorder_penalty(internal, internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_gist_preorder_penalty'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_preorder_penalty IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_preorder_picksplit(internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_gist_preorder_picksplit'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_preorder_picksplit IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_block_picksplit(internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_gist_block_picksplit'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_block_picksplit IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_preorder_sortsupport(internal) RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_gist_preorder_sortsupport'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_preorder_sortsupport IS 'internal: GiST support';

CREATE OPERATOR CLASS prelevel.preorder_ops DEFAULT FOR TYPE prelevel.node USING gist AS
    OPERATOR 8 prelevel.<@ (prelevel.node, prelevel.nodebox),
    FUNCTION 1 prelevel._gist_node_consistent,
    FUNCTION 2 prelevel._gist_node_union,
    FUNCTION 3 prelevel._gist_node_compress,
    FUNCTION 5 prelevel._gist_preorder_penalty,
    FUNCTION 6 prelevel._gist_preorder_picksplit,
    FUNCTION 7 prelevel._gist_node_same,
    FUNCTION 11 prelevel._gist_preorder_sortsupport,
    STORAGE prelevel.nodebox;
COMMENT ON OPERATOR CLASS prelevel.preorder_ops USING gist IS 'nodes packed in document order';
COMMENT ON OPERATOR FAMILY prelevel.preorder_ops USING gist IS 'holds the class of this name';

CREATE OPERATOR CLASS prelevel._block_ops DEFAULT FOR TYPE prelevel._blockbox USING gist AS
    OPERATOR 3 prelevel.&&,
    FUNCTION 1 prelevel._gist_block_consistent,
    FUNCTION 2 prelevel._gist_block_union,
    FUNCTION 5 prelevel._gist_preorder_penalty,
    FUNCTION 6 prelevel._gist_block_picksplit,
    FUNCTION 7 prelevel._gist_block_same,
    FUNCTION 11 prelevel._gist_preorder_sortsupport;
COMMENT ON OPERATOR CLASS prelevel._block_ops USING gist
    IS 'internal: blocks packed in document order';
COMMENT ON OPERATOR FAMILY prelevel._block_ops USING gist
    IS 'internal: holds the class of this name';
