CREATE TYPE prelevel._row_data;
CREATE FUNCTION prelevel._row_data_in(cstring) RETURNS prelevel._row_data
    AS 'MODULE_PATHNAME', 'prelevel_row_data_in' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION prelevel._row_data_out(prelevel._row_data) RETURNS cstring
    AS 'MODULE_PATHNAME', 'prelevel_row_data_out' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE TYPE prelevel._row_data (
    INPUT = prelevel._row_data_in, OUTPUT = prelevel._row_data_out,
    INTERNALLENGTH = VARIABLE, ALIGNMENT = double, STORAGE = plain
);
COMMENT ON TYPE prelevel._row_data IS 'internal: a head or a part of a shredded document';
COMMENT ON FUNCTION prelevel._row_data_in(cstring) IS 'internal: refuses all input';
COMMENT ON FUNCTION prelevel._row_data_out(prelevel._row_data) IS 'internal: shows only the size';

CREATE FUNCTION prelevel._holds_block(part integer, data prelevel._row_data) RETURNS boolean
    AS 'MODULE_PATHNAME', 'prelevel_holds_block' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._holds_block(integer, prelevel._row_data) IS
    'internal: whether a row of a store holds a block';

CREATE FUNCTION prelevel._block_key(document bigint, part integer, data prelevel._row_data)
    RETURNS prelevel._blockbox
    AS 'MODULE_PATHNAME', 'prelevel_block_key' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._block_key(bigint, integer, prelevel._row_data) IS
    'internal: the GiST key of the block in a row of a store';

CREATE FUNCTION prelevel._value_keys(document bigint, part integer, data prelevel._row_data)
    RETURNS bigint[]
    AS 'MODULE_PATHNAME', 'prelevel_value_keys' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._value_keys(bigint, integer, prelevel._row_data) IS
    'internal: lets the index of a store of version 0.1.0 be rebuilt';

CREATE FUNCTION prelevel._row_keys(prelevel._row_data, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_row_keys' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._row_keys IS 'internal: the GIN keys of a row of a store';

CREATE FUNCTION prelevel._no_row_query(prelevel._row_data, internal, int2, internal, internal)
    RETURNS internal AS 'MODULE_PATHNAME', 'prelevel_refuse_scan' LANGUAGE c IMMUTABLE STRICT;
COMMENT ON FUNCTION prelevel._no_row_query IS 'internal: refuses a scan of a store''s keys';

CREATE FUNCTION prelevel._no_row_match(internal, int2, prelevel._row_data, int4, internal, internal)
    RETURNS boolean AS 'MODULE_PATHNAME', 'prelevel_refuse_scan' LANGUAGE c IMMUTABLE STRICT;
COMMENT ON FUNCTION prelevel._no_row_match IS 'internal: refuses a scan of a store''s keys';

CREATE OPERATOR CLASS prelevel._row_ops FOR TYPE prelevel._row_data USING gin AS
    FUNCTION 1 (prelevel._row_data, prelevel._row_data) prelevel._compare_keys,
    FUNCTION 2 prelevel._row_keys,
    FUNCTION 3 prelevel._no_row_query,
    FUNCTION 4 prelevel._no_row_match,
    FUNCTION 7 (prelevel._row_data, prelevel._row_data) prelevel._key_options,
    STORAGE bytea;
COMMENT ON OPERATOR CLASS prelevel._row_ops USING gin IS 'internal: the value index of a store';
COMMENT ON OPERATOR FAMILY prelevel._row_ops USING gin IS 'internal: the value index of a store';
