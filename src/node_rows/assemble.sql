CREATE FUNCTION prelevel._assemble_columns(internal, prelevel.node, text, text, text, text)
    RETURNS internal AS 'MODULE_PATHNAME', 'prelevel_assemble_columns'
    LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._assemble_columns IS 'internal: adds a row to assemble';

CREATE FUNCTION prelevel._assemble_declaring(internal, prelevel.node, text, text, text, text, text[])
    RETURNS internal AS 'MODULE_PATHNAME', 'prelevel_assemble_columns'
    LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._assemble_declaring IS 'internal: adds a row to assemble';

CREATE FUNCTION prelevel._assemble_record(internal, record) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_assemble_record'
    LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._assemble_record IS 'internal: adds a row to assemble';

CREATE FUNCTION prelevel._assemble_final(internal) RETURNS xml
    AS 'MODULE_PATHNAME', 'prelevel_assemble_final'
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100;
COMMENT ON FUNCTION prelevel._assemble_final IS 'internal: the result of assemble';

CREATE AGGREGATE prelevel.assemble(node prelevel.node, kind text, name text, uri text, value text) (
    SFUNC = prelevel._assemble_columns, STYPE = internal, FINALFUNC = prelevel._assemble_final,
    PARALLEL = SAFE
);
COMMENT ON AGGREGATE prelevel.assemble(prelevel.node, text, text, text, text)
    IS 'XML from node rows, with the namespace declarations that their names need';

CREATE AGGREGATE prelevel.assemble(node prelevel.node, kind text, name text, uri text, value text,
                                   namespaces text[]) (
    SFUNC = prelevel._assemble_declaring, STYPE = internal, FINALFUNC = prelevel._assemble_final,
    PARALLEL = SAFE
);
COMMENT ON AGGREGATE prelevel.assemble(prelevel.node, text, text, text, text, text[])
    IS 'XML from node rows, with their own namespace declarations';

CREATE AGGREGATE prelevel.assemble(node_row record) (
    SFUNC = prelevel._assemble_record, STYPE = internal, FINALFUNC = prelevel._assemble_final,
    PARALLEL = SAFE
);
COMMENT ON AGGREGATE prelevel.assemble(record)
    IS 'XML from whole node rows, whose columns are found by name';
