CREATE TYPE prelevel._blockbox;

CREATE FUNCTION prelevel._blockbox_in(cstring) RETURNS prelevel._blockbox
    AS 'MODULE_PATHNAME', 'prelevel_blockbox_in'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._blockbox_in IS 'internal: text input';

CREATE FUNCTION prelevel._blockbox_out(prelevel._blockbox) RETURNS cstring
    AS 'MODULE_PATHNAME', 'prelevel_blockbox_out'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._blockbox_out IS 'internal: text output';

CREATE TYPE prelevel._blockbox (
    INPUT = prelevel._blockbox_in, OUTPUT = prelevel._blockbox_out,
    INTERNALLENGTH = 72, ALIGNMENT = double
);
COMMENT ON TYPE prelevel._blockbox IS 'internal: the box and the name signature of a block';

CREATE FUNCTION prelevel._blockbox_matches(prelevel._blockbox, prelevel._blockbox) RETURNS boolean
    AS 'MODULE_PATHNAME', 'prelevel_blockbox_matches'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._blockbox_matches IS 'internal: the operator &&';

CREATE OPERATOR prelevel.&& (
    LEFTARG = prelevel._blockbox, RIGHTARG = prelevel._blockbox, FUNCTION = prelevel._blockbox_matches,
    RESTRICT = pg_catalog.contsel, JOIN = pg_catalog.contjoinsel
);
COMMENT ON OPERATOR prelevel.&& (prelevel._blockbox, prelevel._blockbox)
    IS 'internal: overlaps the box and has the names';
