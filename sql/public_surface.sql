-- Everything public. A name that has been released can never leave this list, nor change its arguments.
\pset format unaligned
\pset tuples_only on
SET search_path = public, prelevel;

-- An operator cannot start with an underscore, so its operands make it internal. Array types and
-- the row types of views are members on some servers only.
CREATE VIEW objects AS
WITH members AS (
    SELECT classid, objid FROM pg_depend
    WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'prelevel')
    EXCEPT SELECT classid, objid FROM pg_depend WHERE deptype = 'i'
), parts AS (
    SELECT classid, objid, 0 AS objsubid FROM members
    UNION ALL
    SELECT classid, objid, attnum FROM members JOIN pg_attribute ON attrelid = objid
    WHERE classid = 'pg_class'::regclass AND attnum > 0
    UNION ALL
    SELECT 'pg_namespace'::regclass, 'prelevel'::regnamespace, 0
)
SELECT objid, objsubid, type, replace(identity, 'prelevel.', '') COLLATE "C" AS name, description,
    identity ~ CASE type WHEN 'operator' THEN '[.]_|[.]internal[,)]' ELSE '^(prelevel[.])?_' END AS is_internal
FROM parts LEFT JOIN (SELECT classoid AS classid, objoid AS objid, objsubid, description
                      FROM pg_description) AS comments USING (classid, objid, objsubid),
    pg_identify_object(classid, objid, objsubid);

-- Each object has a comment, which starts with "internal:" exactly when the object is.
CREATE VIEW mislabelled AS
SELECT type, name, description FROM objects
WHERE (description LIKE 'internal: %') IS DISTINCT FROM is_internal AND NOT (is_internal AND objsubid > 0)
ORDER BY name;
TABLE mislabelled;

BEGIN;
COMMENT ON COLUMN stores.size IS NULL;
COMMENT ON FUNCTION _number IS 'a number';
COMMENT ON TYPE node IS 'internal: a node';
TABLE mislabelled;
ROLLBACK;

-- Routines, with those of one signature together
SELECT format(E'%s %s\n    (%s)%s', type, string_agg(proname, ', ' ORDER BY proname),
    pg_get_function_arguments(objid), E'\n    ' || pg_get_function_result(objid))
FROM objects JOIN pg_proc ON oid = objid
WHERE type IN ('function', 'procedure', 'aggregate') AND NOT is_internal
GROUP BY type, pg_get_function_arguments(objid), pg_get_function_result(objid) ORDER BY min(name);

-- Views
SELECT format('%s (%s)', objid::regclass,
    string_agg(attname || ' ' || atttypid::regtype, ', ' ORDER BY attnum))
FROM objects JOIN pg_attribute ON (attrelid, attnum) = (objid, objsubid)
WHERE type = 'view column' AND NOT is_internal GROUP BY objid ORDER BY min(name);

-- All other kinds
SELECT type || ': ' || string_agg(name, ', ' ORDER BY name) FROM objects
WHERE type NOT IN ('function', 'procedure', 'aggregate', 'view', 'view column') AND NOT is_internal
GROUP BY type ORDER BY type COLLATE "C";

SELECT name, boot_val, enumvals FROM pg_settings WHERE name LIKE 'prelevel.%' ORDER BY name COLLATE "C";

-- The owner's comment on the schema stays.
COMMENT ON SCHEMA prelevel IS 'mine';
DROP EXTENSION prelevel;
CREATE EXTENSION prelevel;
SELECT description FROM objects WHERE type = 'schema';
