\echo Use "ALTER EXTENSION prelevel UPDATE TO '0.2.0'" to load this file. \quit

-- Every change to the SQL under src since 0.1.0 is repeated here. A released function is never
-- dropped, because users' objects depend on it. "make upgrade-check" tests this script.

DROP EVENT TRIGGER _prelevel_drop;
DROP EVENT TRIGGER _prelevel_rewrite;
DROP FUNCTION prelevel._revoke_grants, prelevel._revoke_store_grants, prelevel._create_store,
    prelevel._index_store, prelevel._rename_store, prelevel._move_store,
    prelevel._commanded_relations, prelevel._dropped_objects;
DROP TYPE prelevel._dropped_object;
DROP SEQUENCE prelevel._secret_low, prelevel._secret_high;

CREATE MATERIALIZED VIEW prelevel._secret USING heap AS SELECT 0::int8 AS low, 0::int8 AS high WITH NO DATA;
COMMENT ON MATERIALIZED VIEW prelevel._secret IS 'internal: the key of the fingerprints';

CREATE FUNCTION prelevel._keep_secret() RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_keep_secret' LANGUAGE c;
COMMENT ON FUNCTION prelevel._keep_secret() IS 'internal: fills prelevel._secret if it is empty';
REVOKE ALL ON FUNCTION prelevel._keep_secret FROM PUBLIC;
SELECT prelevel._keep_secret();

CREATE EVENT TRIGGER _prelevel_command_start ON ddl_command_start
    EXECUTE FUNCTION prelevel._schema_changed();
ALTER EVENT TRIGGER _prelevel_command_start ENABLE ALWAYS;
COMMENT ON EVENT TRIGGER _prelevel_command_start IS 'internal: loads the library before DDL';

ALTER FUNCTION prelevel.shred CALLED ON NULL INPUT;
ALTER FUNCTION prelevel.unshred CALLED ON NULL INPUT;

CREATE PROCEDURE prelevel.reshred_concurrently(rel regclass, col name)
    AS 'MODULE_PATHNAME', 'prelevel_reshred_concurrently' LANGUAGE c;
COMMENT ON PROCEDURE prelevel.reshred_concurrently(regclass, name) IS
    'builds a store anew while the table is written, and queries use the old one';

CREATE OR REPLACE VIEW prelevel.stores AS
SELECT rel, col, (status).state, (counts).documents, (counts).nodes, (counts).left_to_builtin,
    pg_catalog.pg_total_relation_size((status).store) AS size,
    (status).format_version, (status).repair, (status).words
FROM (
    SELECT attrelid::pg_catalog.regclass AS rel, attname AS col,
        prelevel._store_status(attrelid, attname) AS status,
        prelevel._store_counts(attrelid, attname) AS counts
    FROM pg_catalog.pg_attribute
    WHERE attnum > 0 AND attrelid IN (
        SELECT tgrelid FROM pg_catalog.pg_trigger
        WHERE tgfoid = 'prelevel._row_changed'::pg_catalog.regproc
        UNION
        SELECT pg_catalog.substring(relname, '^_store_(\d{1,10})_')::bigint::oid
        FROM pg_catalog.pg_class
        WHERE relname > '_store_' AND relname < '_store_:' AND relkind IN ('m', 'r')
            AND pg_catalog.substring(relname, '^_store_(\d{1,10})_')::bigint < 2 ^ 32)
    OFFSET 0
) AS columns
WHERE (status).state IS NOT NULL;
COMMENT ON COLUMN prelevel.stores.repair IS 'what to run, if the store is out of use or has decayed';

CREATE FUNCTION prelevel._well_formed(doc "any", builtin regproc,
    tables regclass[], columns name[], flags internal) RETURNS boolean
AS 'MODULE_PATHNAME', 'prelevel_well_formed' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._well_formed IS 'internal: runs in place of xml_is_well_formed() and IS DOCUMENT';

CREATE FUNCTION prelevel._xml2_text(doc text, path text, third text, fourth text, original regproc,
    tables regclass[], columns name[], flags internal) RETURNS text
AS 'MODULE_PATHNAME', 'prelevel_xml2' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xml2_text IS 'internal: runs in place of xpath_string(), xpath_list() and xpath_nodeset()';

CREATE FUNCTION prelevel._xml2_number(doc text, path text, third text, fourth text, original regproc,
    tables regclass[], columns name[], flags internal) RETURNS real
AS 'MODULE_PATHNAME', 'prelevel_xml2' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xml2_number IS 'internal: runs in place of xpath_number()';

CREATE FUNCTION prelevel._xml2_bool(doc text, path text, third text, fourth text, original regproc,
    tables regclass[], columns name[], flags internal) RETURNS boolean
AS 'MODULE_PATHNAME', 'prelevel_xml2' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xml2_bool IS 'internal: runs in place of xpath_bool()';

GRANT EXECUTE ON FUNCTION prelevel._well_formed,
    prelevel._xml2_text, prelevel._xml2_number, prelevel._xml2_bool TO PUBLIC;
ALTER FUNCTION prelevel._xpath IMMUTABLE;
ALTER FUNCTION prelevel._xpath_exists IMMUTABLE;
ALTER FUNCTION prelevel._xmlexists IMMUTABLE;
ALTER FUNCTION prelevel._cast IMMUTABLE;
ALTER FUNCTION prelevel._stored IMMUTABLE;

CREATE FUNCTION prelevel._compare_keys(bytea, bytea) RETURNS integer
    AS 'MODULE_PATHNAME', 'prelevel_compare_keys' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._compare_keys(bytea, bytea) IS 'internal: the order of keys';

CREATE FUNCTION prelevel._key_options(internal) RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_key_options' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._key_options(internal) IS
    'internal: declares the options index_paths, namespaces and words';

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

CREATE FUNCTION prelevel.has_words(doc xml, words text, path text DEFAULT '/',
    namespaces text[] DEFAULT '{}') RETURNS boolean
AS 'MODULE_PATHNAME', 'prelevel_has_words' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200;
COMMENT ON FUNCTION prelevel.has_words IS
    'whether some node that a path selects holds all the words';
