-- Anyone may execute these two, so that a table's owner can restore its dump.
CREATE FUNCTION prelevel._row_changed() RETURNS trigger
    AS 'MODULE_PATHNAME', 'prelevel_row_changed' LANGUAGE c;
COMMENT ON FUNCTION prelevel._row_changed() IS
    'internal: keeps a store in step with the column that the trigger''s argument names';

CREATE FUNCTION prelevel._table_truncated() RETURNS trigger
    AS 'MODULE_PATHNAME', 'prelevel_table_truncated' LANGUAGE c;
COMMENT ON FUNCTION prelevel._table_truncated() IS 'internal: empties the stores of a table';
