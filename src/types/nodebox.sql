CREATE TYPE prelevel.nodebox;

CREATE FUNCTION prelevel._nodebox_in(cstring) RETURNS prelevel.nodebox
    AS 'MODULE_PATHNAME', 'prelevel_nodebox_in'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._nodebox_in IS 'internal: text input';

CREATE FUNCTION prelevel._nodebox_out(prelevel.nodebox) RETURNS cstring
    AS 'MODULE_PATHNAME', 'prelevel_nodebox_out'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._nodebox_out IS 'internal: text output';

CREATE FUNCTION prelevel._nodebox_recv(internal) RETURNS prelevel.nodebox
    AS 'MODULE_PATHNAME', 'prelevel_nodebox_recv'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._nodebox_recv IS 'internal: binary input';

CREATE FUNCTION prelevel._nodebox_send(prelevel.nodebox) RETURNS bytea
    AS 'MODULE_PATHNAME', 'prelevel_nodebox_send'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._nodebox_send IS 'internal: binary output';

CREATE TYPE prelevel.nodebox (
    INPUT = prelevel._nodebox_in, OUTPUT = prelevel._nodebox_out,
    RECEIVE = prelevel._nodebox_recv, SEND = prelevel._nodebox_send,
    INTERNALLENGTH = 40, ALIGNMENT = double
);
COMMENT ON TYPE prelevel.nodebox IS 'a window on document, pre, post, level and kind';

CREATE FUNCTION prelevel._node_in_box(prelevel.node, prelevel.nodebox) RETURNS boolean
    AS 'MODULE_PATHNAME', 'prelevel_node_in_box'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION prelevel._node_in_box IS 'internal: the operator <@';

-- This operator and its commutator get their estimators in gist/selectivity.sql.
CREATE OPERATOR prelevel.<@ (
    LEFTARG = prelevel.node, RIGHTARG = prelevel.nodebox, FUNCTION = prelevel._node_in_box,
    COMMUTATOR = OPERATOR(prelevel.@>)
);
COMMENT ON OPERATOR prelevel.<@ (prelevel.node, prelevel.nodebox) IS 'lies in the box';

CREATE FUNCTION prelevel._nodebox_holds(prelevel.nodebox, prelevel.node) RETURNS boolean
    AS 'MODULE_PATHNAME', 'prelevel_nodebox_holds'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION prelevel._nodebox_holds IS 'internal: the operator @>';

CREATE OPERATOR prelevel.@> (
    LEFTARG = prelevel.nodebox, RIGHTARG = prelevel.node, FUNCTION = prelevel._nodebox_holds,
    COMMUTATOR = OPERATOR(prelevel.<@)
);
COMMENT ON OPERATOR prelevel.@> (prelevel.nodebox, prelevel.node) IS 'holds the node';

CREATE FUNCTION prelevel.axis_box(node prelevel.node, axis text) RETURNS prelevel.nodebox
    AS 'MODULE_PATHNAME', 'prelevel_axis_box'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel.axis_box IS 'the box that holds exactly the nodes on an XPath axis';
