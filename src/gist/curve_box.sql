CREATE TYPE prelevel._curvebox;

CREATE FUNCTION prelevel._curvebox_in(cstring) RETURNS prelevel._curvebox
    AS 'MODULE_PATHNAME', 'prelevel_curvebox_in'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._curvebox_in IS 'internal: text input';

CREATE FUNCTION prelevel._curvebox_out(prelevel._curvebox) RETURNS cstring
    AS 'MODULE_PATHNAME', 'prelevel_curvebox_out'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._curvebox_out IS 'internal: text output';

CREATE TYPE prelevel._curvebox (
    INPUT = prelevel._curvebox_in, OUTPUT = prelevel._curvebox_out,
    INTERNALLENGTH = 48, ALIGNMENT = double
);
COMMENT ON TYPE prelevel._curvebox IS 'internal: a box and its rank on the Hilbert curve';
