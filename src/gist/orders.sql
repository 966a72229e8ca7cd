-- The classes for nodes other than the default, preorder_ops.

CREATE FUNCTION prelevel._gist_alpha_options(internal) RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_gist_alpha_options'
    LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_alpha_options IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_split_penalty(internal, internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_gist_split_penalty'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_split_penalty IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_split_picksplit(internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_gist_split_picksplit'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_split_picksplit IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_split_sortsupport(internal) RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_gist_split_sortsupport'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_split_sortsupport IS 'internal: GiST support';

CREATE OPERATOR CLASS prelevel.split_ops FOR TYPE prelevel.node USING gist AS
    OPERATOR 8 prelevel.<@ (prelevel.node, prelevel.nodebox),
    FUNCTION 1 prelevel._gist_node_consistent,
    FUNCTION 2 prelevel._gist_node_union,
    FUNCTION 3 prelevel._gist_node_compress,
    FUNCTION 5 prelevel._gist_split_penalty,
    FUNCTION 6 prelevel._gist_split_picksplit,
    FUNCTION 7 prelevel._gist_node_same,
    FUNCTION 10 prelevel._gist_alpha_options,
    FUNCTION 11 prelevel._gist_split_sortsupport,
    STORAGE prelevel.nodebox;
COMMENT ON OPERATOR CLASS prelevel.split_ops USING gist
    IS 'nodes with large subtrees packed apart from the others';
COMMENT ON OPERATOR FAMILY prelevel.split_ops USING gist IS 'holds the class of this name';

CREATE FUNCTION prelevel._gist_transformed_compress(internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_gist_transformed_compress'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_transformed_compress IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_transformed_consistent(internal, prelevel.node, smallint, oid, internal)
    RETURNS boolean
    AS 'MODULE_PATHNAME', 'prelevel_gist_transformed_consistent'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_transformed_consistent IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_transformed_penalty(internal, internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_gist_transformed_penalty'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_transformed_penalty IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_transformed_picksplit(internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_gist_transformed_picksplit'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_transformed_picksplit IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_transformed_sortsupport(internal) RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_gist_transformed_sortsupport'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_transformed_sortsupport IS 'internal: GiST support';

CREATE OPERATOR CLASS prelevel.transformed_ops FOR TYPE prelevel.node USING gist AS
    OPERATOR 8 prelevel.<@ (prelevel.node, prelevel.nodebox),
    FUNCTION 1 prelevel._gist_transformed_consistent,
    FUNCTION 2 prelevel._gist_node_union,
    FUNCTION 3 prelevel._gist_transformed_compress,
    FUNCTION 5 prelevel._gist_transformed_penalty,
    FUNCTION 6 prelevel._gist_transformed_picksplit,
    FUNCTION 7 prelevel._gist_node_same,
    FUNCTION 10 prelevel._gist_alpha_options,
    FUNCTION 11 prelevel._gist_transformed_sortsupport,
    STORAGE prelevel.nodebox;
COMMENT ON OPERATOR CLASS prelevel.transformed_ops USING gist
    IS 'packed as by split_ops, with keys on pre - post';
COMMENT ON OPERATOR FAMILY prelevel.transformed_ops USING gist IS 'holds the class of this name';

CREATE FUNCTION prelevel._gist_curve_compress(internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_gist_curve_compress'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_curve_compress IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_curve_union(internal, internal) RETURNS prelevel._curvebox
    AS 'MODULE_PATHNAME', 'prelevel_gist_curve_union'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_curve_union IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_curve_same(prelevel._curvebox, prelevel._curvebox, internal)
    RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_gist_curve_same'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_curve_same IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_hilbert_penalty(internal, internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_gist_hilbert_penalty'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_hilbert_penalty IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_hilbert_picksplit(internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_gist_hilbert_picksplit'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_hilbert_picksplit IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_hilbert_sortsupport(internal) RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_gist_hilbert_sortsupport'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_hilbert_sortsupport IS 'internal: GiST support';

CREATE OPERATOR CLASS prelevel.hilbert_ops FOR TYPE prelevel.node USING gist AS
    OPERATOR 8 prelevel.<@ (prelevel.node, prelevel.nodebox),
    FUNCTION 1 prelevel._gist_node_consistent,
    FUNCTION 2 prelevel._gist_curve_union,
    FUNCTION 3 prelevel._gist_curve_compress,
    FUNCTION 5 prelevel._gist_hilbert_penalty,
    FUNCTION 6 prelevel._gist_hilbert_picksplit,
    FUNCTION 7 prelevel._gist_curve_same,
    FUNCTION 11 prelevel._gist_hilbert_sortsupport,
    STORAGE prelevel._curvebox;
COMMENT ON OPERATOR CLASS prelevel.hilbert_ops USING gist
    IS 'nodes packed along a Hilbert curve through pre, post and parent';
COMMENT ON OPERATOR FAMILY prelevel.hilbert_ops USING gist IS 'holds the class of this name';

CREATE FUNCTION prelevel._gist_level_penalty(internal, internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_gist_level_penalty'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_level_penalty IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_level_picksplit(internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_gist_level_picksplit'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_level_picksplit IS 'internal: GiST support';

CREATE FUNCTION prelevel._gist_level_sortsupport(internal) RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_gist_level_sortsupport'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_level_sortsupport IS 'internal: GiST support';

CREATE OPERATOR CLASS prelevel.level_ops FOR TYPE prelevel.node USING gist AS
    OPERATOR 8 prelevel.<@ (prelevel.node, prelevel.nodebox),
    FUNCTION 1 prelevel._gist_node_consistent,
    FUNCTION 2 prelevel._gist_node_union,
    FUNCTION 3 prelevel._gist_node_compress,
    FUNCTION 5 prelevel._gist_level_penalty,
    FUNCTION 6 prelevel._gist_level_picksplit,
    FUNCTION 7 prelevel._gist_node_same,
    FUNCTION 11 prelevel._gist_level_sortsupport,
    STORAGE prelevel.nodebox;
COMMENT ON OPERATOR CLASS prelevel.level_ops USING gist
    IS 'nodes packed level by level';
COMMENT ON OPERATOR FAMILY prelevel.level_ops USING gist IS 'holds the class of this name';
