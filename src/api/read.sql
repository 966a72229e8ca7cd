CREATE FUNCTION prelevel.read_file(path text, split text DEFAULT NULL, dtd boolean DEFAULT false,
    encoding text DEFAULT NULL, repair boolean DEFAULT false, ancestors boolean DEFAULT false)
    RETURNS SETOF xml
AS 'MODULE_PATHNAME', 'prelevel_read_file' LANGUAGE c VOLATILE COST 500;
COMMENT ON FUNCTION prelevel.read_file IS
    'each document in a file on the server, or each element that a path selects';

CREATE FUNCTION prelevel.read_program(command text, split text DEFAULT NULL,
    encoding text DEFAULT NULL, repair boolean DEFAULT false, ancestors boolean DEFAULT false)
    RETURNS SETOF xml
AS 'MODULE_PATHNAME', 'prelevel_read_program' LANGUAGE c VOLATILE COST 500;
COMMENT ON FUNCTION prelevel.read_program IS
    'each document that a shell command writes, or each element that a path selects';

CREATE FUNCTION prelevel.read_bytes(data bytea, split text DEFAULT NULL, encoding text DEFAULT NULL,
    repair boolean DEFAULT false, ancestors boolean DEFAULT false) RETURNS SETOF xml
AS 'MODULE_PATHNAME', 'prelevel_read_bytes' LANGUAGE c STABLE PARALLEL RESTRICTED COST 500;
COMMENT ON FUNCTION prelevel.read_bytes IS
    'each document in the bytes of a file, or each element that a path selects';

CREATE FUNCTION prelevel._read_file_0_1(path text, split text DEFAULT NULL,
    dtd boolean DEFAULT false, encoding text DEFAULT NULL) RETURNS SETOF xml
AS 'MODULE_PATHNAME', 'prelevel_read_file' LANGUAGE c VOLATILE COST 500;
COMMENT ON FUNCTION prelevel._read_file_0_1 IS
    'internal: read_file of version 0.1.0, on which users'' objects may depend';

CREATE FUNCTION prelevel._read_bytes_0_1(data bytea, split text DEFAULT NULL,
    encoding text DEFAULT NULL) RETURNS SETOF xml
AS 'MODULE_PATHNAME', 'prelevel_read_bytes' LANGUAGE c STABLE PARALLEL RESTRICTED COST 500;
COMMENT ON FUNCTION prelevel._read_bytes_0_1 IS
    'internal: read_bytes of version 0.1.0, on which users'' objects may depend';
