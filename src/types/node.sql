CREATE TYPE prelevel.node;

CREATE FUNCTION prelevel._node_in(cstring) RETURNS prelevel.node
    AS 'MODULE_PATHNAME', 'prelevel_node_in'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._node_in IS 'internal: text input';

CREATE FUNCTION prelevel._node_out(prelevel.node) RETURNS cstring
    AS 'MODULE_PATHNAME', 'prelevel_node_out'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._node_out IS 'internal: text output';

CREATE FUNCTION prelevel._node_recv(internal) RETURNS prelevel.node
    AS 'MODULE_PATHNAME', 'prelevel_node_recv'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._node_recv IS 'internal: binary input';

CREATE FUNCTION prelevel._node_send(prelevel.node) RETURNS bytea
    AS 'MODULE_PATHNAME', 'prelevel_node_send'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._node_send IS 'internal: binary output';

CREATE TYPE prelevel.node (
    INPUT = prelevel._node_in, OUTPUT = prelevel._node_out,
    RECEIVE = prelevel._node_recv, SEND = prelevel._node_send,
    INTERNALLENGTH = 32, ALIGNMENT = double
);
COMMENT ON TYPE prelevel.node IS 'the place of a node in an XML document';

CREATE FUNCTION prelevel._node_eq(prelevel.node, prelevel.node) RETURNS boolean
    AS 'MODULE_PATHNAME', 'prelevel_node_eq'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION prelevel._node_eq IS 'internal: the operator =';

CREATE OPERATOR prelevel.= (
    LEFTARG = prelevel.node, RIGHTARG = prelevel.node, FUNCTION = prelevel._node_eq,
    COMMUTATOR = OPERATOR(prelevel.=), NEGATOR = OPERATOR(prelevel.<>),
    RESTRICT = pg_catalog.eqsel, JOIN = pg_catalog.eqjoinsel, HASHES, MERGES
);
COMMENT ON OPERATOR prelevel.= (prelevel.node, prelevel.node) IS 'is the same node';

CREATE FUNCTION prelevel._node_ne(prelevel.node, prelevel.node) RETURNS boolean
    AS 'MODULE_PATHNAME', 'prelevel_node_ne'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION prelevel._node_ne IS 'internal: the operator <>';

CREATE OPERATOR prelevel.<> (
    LEFTARG = prelevel.node, RIGHTARG = prelevel.node, FUNCTION = prelevel._node_ne,
    COMMUTATOR = OPERATOR(prelevel.<>), NEGATOR = OPERATOR(prelevel.=),
    RESTRICT = pg_catalog.neqsel, JOIN = pg_catalog.neqjoinsel
);
COMMENT ON OPERATOR prelevel.<> (prelevel.node, prelevel.node) IS 'is another node';

CREATE FUNCTION prelevel._node_lt(prelevel.node, prelevel.node) RETURNS boolean
    AS 'MODULE_PATHNAME', 'prelevel_node_lt'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION prelevel._node_lt IS 'internal: the operator <';

CREATE OPERATOR prelevel.< (
    LEFTARG = prelevel.node, RIGHTARG = prelevel.node, FUNCTION = prelevel._node_lt,
    COMMUTATOR = OPERATOR(prelevel.>), NEGATOR = OPERATOR(prelevel.>=),
    RESTRICT = pg_catalog.scalarltsel, JOIN = pg_catalog.scalarltjoinsel
);
COMMENT ON OPERATOR prelevel.< (prelevel.node, prelevel.node) IS 'comes before';

CREATE FUNCTION prelevel._node_le(prelevel.node, prelevel.node) RETURNS boolean
    AS 'MODULE_PATHNAME', 'prelevel_node_le'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION prelevel._node_le IS 'internal: the operator <=';

CREATE OPERATOR prelevel.<= (
    LEFTARG = prelevel.node, RIGHTARG = prelevel.node, FUNCTION = prelevel._node_le,
    COMMUTATOR = OPERATOR(prelevel.>=), NEGATOR = OPERATOR(prelevel.>),
    RESTRICT = pg_catalog.scalarlesel, JOIN = pg_catalog.scalarlejoinsel
);
COMMENT ON OPERATOR prelevel.<= (prelevel.node, prelevel.node) IS 'does not come after';

CREATE FUNCTION prelevel._node_ge(prelevel.node, prelevel.node) RETURNS boolean
    AS 'MODULE_PATHNAME', 'prelevel_node_ge'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION prelevel._node_ge IS 'internal: the operator >=';

CREATE OPERATOR prelevel.>= (
    LEFTARG = prelevel.node, RIGHTARG = prelevel.node, FUNCTION = prelevel._node_ge,
    COMMUTATOR = OPERATOR(prelevel.<=), NEGATOR = OPERATOR(prelevel.<),
    RESTRICT = pg_catalog.scalargesel, JOIN = pg_catalog.scalargejoinsel
);
COMMENT ON OPERATOR prelevel.>= (prelevel.node, prelevel.node) IS 'does not come before';

CREATE FUNCTION prelevel._node_gt(prelevel.node, prelevel.node) RETURNS boolean
    AS 'MODULE_PATHNAME', 'prelevel_node_gt'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION prelevel._node_gt IS 'internal: the operator >';

CREATE OPERATOR prelevel.> (
    LEFTARG = prelevel.node, RIGHTARG = prelevel.node, FUNCTION = prelevel._node_gt,
    COMMUTATOR = OPERATOR(prelevel.<), NEGATOR = OPERATOR(prelevel.<=),
    RESTRICT = pg_catalog.scalargtsel, JOIN = pg_catalog.scalargtjoinsel
);
COMMENT ON OPERATOR prelevel.> (prelevel.node, prelevel.node) IS 'comes after';

CREATE FUNCTION prelevel._node_cmp(prelevel.node, prelevel.node) RETURNS integer
    AS 'MODULE_PATHNAME', 'prelevel_node_cmp'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION prelevel._node_cmp IS 'internal: B-tree support';

CREATE FUNCTION prelevel._node_sortsupport(internal) RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_node_sortsupport'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._node_sortsupport IS 'internal: B-tree support';

CREATE OPERATOR CLASS prelevel.node_ops DEFAULT FOR TYPE prelevel.node USING btree AS
    OPERATOR 1 prelevel.<,
    OPERATOR 2 prelevel.<=,
    OPERATOR 3 prelevel.=,
    OPERATOR 4 prelevel.>=,
    OPERATOR 5 prelevel.>,
    FUNCTION 1 prelevel._node_cmp,
    FUNCTION 2 prelevel._node_sortsupport,
    FUNCTION 4 pg_catalog.btequalimage;
COMMENT ON OPERATOR CLASS prelevel.node_ops USING btree IS 'by document, then in document order';
COMMENT ON OPERATOR FAMILY prelevel.node_ops USING btree IS 'holds the class of this name';

CREATE FUNCTION prelevel._node_hash(prelevel.node) RETURNS integer
    AS 'MODULE_PATHNAME', 'prelevel_node_hash'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._node_hash IS 'internal: hash support';

CREATE FUNCTION prelevel._node_hash_extended(prelevel.node, bigint) RETURNS bigint
    AS 'MODULE_PATHNAME', 'prelevel_node_hash_extended'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._node_hash_extended IS 'internal: hash support';

CREATE OPERATOR CLASS prelevel.node_ops DEFAULT FOR TYPE prelevel.node USING hash AS
    OPERATOR 1 prelevel.=,
    FUNCTION 1 prelevel._node_hash,
    FUNCTION 2 prelevel._node_hash_extended;
COMMENT ON OPERATOR CLASS prelevel.node_ops USING hash IS 'node identity';
COMMENT ON OPERATOR FAMILY prelevel.node_ops USING hash IS 'holds the class of this name';
