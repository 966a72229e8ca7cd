CREATE FUNCTION prelevel._on_axis_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_on_axis_support'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._on_axis_support IS 'internal: planner support';

CREATE FUNCTION prelevel.on_axis(node prelevel.node, context prelevel.node, axis text)
    RETURNS boolean
    AS 'MODULE_PATHNAME', 'prelevel_on_axis'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE SUPPORT prelevel._on_axis_support;
COMMENT ON FUNCTION prelevel.on_axis IS 'whether the node is on an XPath axis of the context node';
