CREATE FUNCTION prelevel._schema_changed() RETURNS event_trigger
    AS 'MODULE_PATHNAME', 'prelevel_schema_changed' LANGUAGE c;
COMMENT ON FUNCTION prelevel._schema_changed() IS 'internal: makes stores match their triggers';
REVOKE ALL ON FUNCTION prelevel._schema_changed FROM PUBLIC;

CREATE EVENT TRIGGER _prelevel_command_start ON ddl_command_start
    EXECUTE FUNCTION prelevel._schema_changed();
CREATE EVENT TRIGGER _prelevel_command_end ON ddl_command_end
    EXECUTE FUNCTION prelevel._schema_changed();
ALTER EVENT TRIGGER _prelevel_command_start ENABLE ALWAYS;
ALTER EVENT TRIGGER _prelevel_command_end ENABLE ALWAYS;
COMMENT ON EVENT TRIGGER _prelevel_command_start IS 'internal: loads the library before DDL';
COMMENT ON EVENT TRIGGER _prelevel_command_end IS 'internal: builds and drops stores after DDL';
