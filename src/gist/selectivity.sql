CREATE FUNCTION prelevel._in_box_selectivity(internal, oid, internal, integer) RETURNS float8
    AS 'MODULE_PATHNAME', 'prelevel_in_box_selectivity'
    LANGUAGE c STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._in_box_selectivity IS 'internal: planner support';

CREATE FUNCTION prelevel._in_box_join_selectivity(internal, oid, internal, smallint, internal)
    RETURNS float8
    AS 'MODULE_PATHNAME', 'prelevel_in_box_join_selectivity'
    LANGUAGE c STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._in_box_join_selectivity IS 'internal: planner support';

ALTER OPERATOR prelevel.<@ (prelevel.node, prelevel.nodebox)
    SET (RESTRICT = prelevel._in_box_selectivity, JOIN = prelevel._in_box_join_selectivity);

ALTER OPERATOR prelevel.@> (prelevel.nodebox, prelevel.node)
    SET (RESTRICT = prelevel._in_box_selectivity, JOIN = prelevel._in_box_join_selectivity);
