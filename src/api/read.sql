CREATE FUNCTION prelevel.read_file(path text, split text DEFAULT NULL, dtd boolean DEFAULT false,
    encoding text DEFAULT NULL) RETURNS SETOF xml
AS 'MODULE_PATHNAME', 'prelevel_read_file' LANGUAGE c VOLATILE COST 500;
COMMENT ON FUNCTION prelevel.read_file IS
    'the document in a file on the server, or each element of it that a path selects';

CREATE FUNCTION prelevel.read_bytes(data bytea, split text DEFAULT NULL, encoding text DEFAULT NULL)
    RETURNS SETOF xml
AS 'MODULE_PATHNAME', 'prelevel_read_bytes' LANGUAGE c STABLE PARALLEL RESTRICTED COST 500;
COMMENT ON FUNCTION prelevel.read_bytes IS
    'the document in the bytes of a file, or each element of it that a path selects';
