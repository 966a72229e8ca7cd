-- A command on a composite type also changes the tables of that type. An old snapshot may show a
-- catalog row twice: as it was, and as this transaction has changed it.
CREATE FUNCTION prelevel._commanded_relations() RETURNS oid[]
    LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET jit = off
AS $$
DECLARE
    relations oid[] := ARRAY(
        SELECT DISTINCT CASE classid WHEN 'pg_class'::regclass THEN objid
            ELSE (SELECT tgrelid FROM pg_trigger WHERE oid = objid LIMIT 1) END
        FROM pg_event_trigger_ddl_commands()
        WHERE classid IN ('pg_class'::regclass, 'pg_trigger'::regclass));
    row_type oid;
BEGIN
    FOR row_type IN SELECT reltype FROM pg_class WHERE oid = ANY (relations) AND relkind = 'c' LOOP
        relations := relations || ARRAY(SELECT oid FROM pg_class WHERE reloftype = row_type);
    END LOOP;
    RETURN array_remove(relations, NULL);
END
$$;
COMMENT ON FUNCTION prelevel._commanded_relations() IS
    'internal: the relations that the command now ending has named';

CREATE TYPE prelevel._dropped_object AS (rel oid, col text);
COMMENT ON TYPE prelevel._dropped_object IS 'internal: a table, and the column if one was dropped';

CREATE FUNCTION prelevel._dropped_objects() RETURNS prelevel._dropped_object[]
    LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET jit = off
AS $$
BEGIN
    RETURN ARRAY(
        SELECT ROW(rel, col)::prelevel._dropped_object
        FROM (
            SELECT DISTINCT
                CASE classid WHEN 'pg_class'::regclass THEN objid
                    ELSE to_regclass(format('%I.%I', address_names[1], address_names[2]))::oid END,
                CASE WHEN objsubid > 0 THEN address_names[3] END
            FROM pg_event_trigger_dropped_objects()
            WHERE object_type IN ('table', 'table column', 'foreign table column', 'trigger',
                                  'table constraint')
        ) AS dropped (rel, col)
        WHERE rel IS NOT NULL);
END
$$;
COMMENT ON FUNCTION prelevel._dropped_objects() IS
    'internal: the tables that the command now ending has dropped, or dropped something from';

CREATE FUNCTION prelevel._schema_changed() RETURNS event_trigger
    AS 'MODULE_PATHNAME', 'prelevel_schema_changed' LANGUAGE c;
COMMENT ON FUNCTION prelevel._schema_changed() IS 'internal: makes stores match their triggers';

REVOKE ALL ON FUNCTION prelevel._commanded_relations, prelevel._dropped_objects,
    prelevel._schema_changed FROM PUBLIC;

CREATE EVENT TRIGGER _prelevel_command_end ON ddl_command_end
    EXECUTE FUNCTION prelevel._schema_changed();
CREATE EVENT TRIGGER _prelevel_drop ON sql_drop EXECUTE FUNCTION prelevel._schema_changed();
CREATE EVENT TRIGGER _prelevel_rewrite ON table_rewrite EXECUTE FUNCTION prelevel._schema_changed();
ALTER EVENT TRIGGER _prelevel_command_end ENABLE ALWAYS;
ALTER EVENT TRIGGER _prelevel_drop ENABLE ALWAYS;
ALTER EVENT TRIGGER _prelevel_rewrite ENABLE ALWAYS;
COMMENT ON EVENT TRIGGER _prelevel_command_end IS 'internal: builds and drops stores after DDL';
COMMENT ON EVENT TRIGGER _prelevel_drop IS 'internal: drops the stores of what was dropped';
COMMENT ON EVENT TRIGGER _prelevel_rewrite IS 'internal: drops the stores of a rewritten table';
