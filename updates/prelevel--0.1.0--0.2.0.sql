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

-- Only the planner can call the operators and _request, since SQL has no value of type internal.

CREATE TYPE prelevel._condition;
CREATE FUNCTION prelevel._condition_in(cstring) RETURNS prelevel._condition
    AS 'MODULE_PATHNAME', 'prelevel_condition_in' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION prelevel._condition_out(prelevel._condition) RETURNS cstring
    AS 'MODULE_PATHNAME', 'prelevel_condition_out' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE TYPE prelevel._condition (
    INPUT = prelevel._condition_in, OUTPUT = prelevel._condition_out, INTERNALLENGTH = VARIABLE
);
COMMENT ON TYPE prelevel._condition IS 'internal: what a plan asks of an ordinary index';
COMMENT ON FUNCTION prelevel._condition_in IS 'internal: refuses all input';
COMMENT ON FUNCTION prelevel._condition_out IS 'internal: describes a condition for EXPLAIN';

CREATE FUNCTION prelevel._request(condition internal, VARIADIC inputs "any") RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_request' LANGUAGE c STABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._request IS 'internal: gives a condition the values of its inputs';
GRANT EXECUTE ON FUNCTION prelevel._request TO PUBLIC;

CREATE FUNCTION prelevel._key_is_listed(bytea, bytea, int2, internal) RETURNS integer
    AS 'MODULE_PATHNAME', 'prelevel_key_is_listed' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._key_is_listed IS 'internal: whether a request asks for a key';

CREATE FUNCTION prelevel._xml_keys(xml, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_xml_keys' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xml_keys IS 'internal: the GIN keys of a value';

CREATE FUNCTION prelevel._xml_request_keys(xml, internal, int2, internal, internal, internal, internal)
    RETURNS internal AS 'MODULE_PATHNAME', 'prelevel_request_keys' LANGUAGE c STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xml_request_keys IS 'internal: the GIN keys that a request asks for';

CREATE FUNCTION prelevel._xml_keys_suffice(internal, int2, xml, int4, internal, internal, internal)
    RETURNS "char" AS 'MODULE_PATHNAME', 'prelevel_keys_suffice' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xml_keys_suffice IS 'internal: whether a row has the keys of a request';

CREATE FUNCTION prelevel._xml_may_satisfy(xml, internal) RETURNS boolean
    AS 'MODULE_PATHNAME', 'prelevel_may_satisfy' LANGUAGE c STABLE STRICT LEAKPROOF PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xml_may_satisfy IS 'internal: true, since the filter decides';
GRANT EXECUTE ON FUNCTION prelevel._xml_may_satisfy TO PUBLIC;

CREATE OPERATOR prelevel.@@ (LEFTARG = xml, RIGHTARG = internal, FUNCTION = prelevel._xml_may_satisfy);
COMMENT ON OPERATOR prelevel.@@ (xml, internal) IS 'internal: passes a request to an index';

CREATE OPERATOR CLASS prelevel.xml_ops FOR TYPE xml USING gin AS
    OPERATOR 1 prelevel.@@ (xml, internal),
    FUNCTION 1 (xml, xml) prelevel._compare_keys,
    FUNCTION 2 prelevel._xml_keys,
    FUNCTION 3 prelevel._xml_request_keys,
    FUNCTION 5 (xml, xml) prelevel._key_is_listed,
    FUNCTION 6 prelevel._xml_keys_suffice,
    FUNCTION 7 (xml, xml) prelevel._key_options,
    STORAGE bytea;
COMMENT ON OPERATOR CLASS prelevel.xml_ops USING gin IS 'lets XPath conditions on an xml column pick their rows';
COMMENT ON OPERATOR FAMILY prelevel.xml_ops USING gin IS 'the family of the class xml_ops';

CREATE FUNCTION prelevel._text_keys(text, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_text_keys' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._text_keys IS 'internal: the GIN keys of a value';

CREATE FUNCTION prelevel._text_request_keys(text, internal, int2, internal, internal, internal, internal)
    RETURNS internal AS 'MODULE_PATHNAME', 'prelevel_request_keys' LANGUAGE c STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._text_request_keys IS 'internal: the GIN keys that a request asks for';

CREATE FUNCTION prelevel._text_keys_suffice(internal, int2, text, int4, internal, internal, internal)
    RETURNS "char" AS 'MODULE_PATHNAME', 'prelevel_keys_suffice' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._text_keys_suffice IS 'internal: whether a row has the keys of a request';

CREATE FUNCTION prelevel._text_may_satisfy(text, internal) RETURNS boolean
    AS 'MODULE_PATHNAME', 'prelevel_may_satisfy' LANGUAGE c STABLE STRICT LEAKPROOF PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._text_may_satisfy IS 'internal: true, since the filter decides';
GRANT EXECUTE ON FUNCTION prelevel._text_may_satisfy TO PUBLIC;

CREATE OPERATOR prelevel.@@ (LEFTARG = text, RIGHTARG = internal, FUNCTION = prelevel._text_may_satisfy);
COMMENT ON OPERATOR prelevel.@@ (text, internal) IS 'internal: passes a request to an index';

CREATE OPERATOR CLASS prelevel.text_ops FOR TYPE text USING gin AS
    OPERATOR 1 prelevel.@@ (text, internal),
    FUNCTION 1 (text, text) prelevel._compare_keys,
    FUNCTION 2 prelevel._text_keys,
    FUNCTION 3 prelevel._text_request_keys,
    FUNCTION 5 (text, text) prelevel._key_is_listed,
    FUNCTION 6 prelevel._text_keys_suffice,
    FUNCTION 7 (text, text) prelevel._key_options,
    STORAGE bytea;
COMMENT ON OPERATOR CLASS prelevel.text_ops USING gin IS 'lets XPath conditions on a text column pick their rows';
COMMENT ON OPERATOR FAMILY prelevel.text_ops USING gin IS 'the family of the class text_ops';

CREATE FUNCTION prelevel._store_paths(rel oid, col name) RETURNS text[]
    AS 'MODULE_PATHNAME', 'prelevel_store_paths' LANGUAGE c STABLE STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION prelevel._store_paths(oid, name) IS 'internal: the index_paths of a shredded column';

CREATE OR REPLACE VIEW prelevel.stores AS
SELECT rel, col, (status).state, (counts).documents, (counts).nodes, (counts).left_to_builtin,
    pg_catalog.pg_total_relation_size((status).store) AS size,
    (status).format_version, (status).repair, (status).words,
    prelevel._store_paths(rel, col) AS index_paths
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
COMMENT ON COLUMN prelevel.stores.index_paths IS 'the paths whose values are indexed, or NULL for all';

ALTER FUNCTION prelevel.shred RENAME TO _shred_0_1;
COMMENT ON FUNCTION prelevel._shred_0_1 IS
    'internal: shred of version 0.1.0, on which users'' objects may depend';
ALTER PROCEDURE prelevel.shred_concurrently RENAME TO _shred_concurrently_0_1;
COMMENT ON PROCEDURE prelevel._shred_concurrently_0_1 IS
    'internal: shred_concurrently of version 0.1.0, on which users'' objects may depend';
ALTER FUNCTION prelevel.reshred RENAME TO _reshred_0_1;
COMMENT ON FUNCTION prelevel._reshred_0_1 IS
    'internal: reshred of version 0.1.0, on which users'' objects may depend';

CREATE FUNCTION prelevel.shred(rel regclass, col name, words boolean DEFAULT false,
    index_paths text[] DEFAULT NULL, namespaces text[] DEFAULT '{}') RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_shred' LANGUAGE c;
COMMENT ON FUNCTION prelevel.shred IS
    'builds a store for an XML column, and keeps it in step with the table';

CREATE PROCEDURE prelevel.shred_concurrently(rel regclass, col name, words boolean DEFAULT false,
    index_paths text[] DEFAULT NULL, namespaces text[] DEFAULT '{}')
    AS 'MODULE_PATHNAME', 'prelevel_shred_concurrently' LANGUAGE c;
COMMENT ON PROCEDURE prelevel.shred_concurrently IS
    'builds a store while the table is written, or resumes such a build';

CREATE FUNCTION prelevel.reshred(rel regclass, col name, words boolean DEFAULT NULL,
    index_paths text[] DEFAULT NULL, namespaces text[] DEFAULT '{}') RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_reshred' LANGUAGE c;
COMMENT ON FUNCTION prelevel.reshred IS
    'repairs a column''s triggers and builds its store anew';

ALTER FUNCTION prelevel.read_file RENAME TO _read_file_0_1;
COMMENT ON FUNCTION prelevel._read_file_0_1 IS
    'internal: read_file of version 0.1.0, on which users'' objects may depend';
ALTER FUNCTION prelevel.read_bytes RENAME TO _read_bytes_0_1;
COMMENT ON FUNCTION prelevel._read_bytes_0_1 IS
    'internal: read_bytes of version 0.1.0, on which users'' objects may depend';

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

CREATE FUNCTION prelevel._gist_alpha_options(internal) RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_gist_alpha_options'
    LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._gist_alpha_options IS 'internal: GiST support';

ALTER OPERATOR FAMILY prelevel.split_ops USING gist
    ADD FUNCTION 10 (prelevel.node, prelevel.node) prelevel._gist_alpha_options(internal);
ALTER OPERATOR FAMILY prelevel.transformed_ops USING gist
    ADD FUNCTION 10 (prelevel.node, prelevel.node) prelevel._gist_alpha_options(internal);

-- A routine that takes over a name gets the privileges of the one that had it.
DO $$
DECLARE
    pair record;
    item record;
BEGIN
    FOR pair IN
        SELECT heir.oid::regprocedure AS heir,
            coalesce(heir.proacl, acldefault('f', heir.proowner)) AS present,
            coalesce(released.proacl, acldefault('f', released.proowner)) AS wanted
        FROM pg_proc AS heir JOIN pg_proc AS released
            ON released.proname = '_' || heir.proname || '_0_1' AND released.pronamespace = heir.pronamespace
        WHERE heir.pronamespace = 'prelevel'::regnamespace AND heir.proacl IS DISTINCT FROM released.proacl
            AND heir.proname IN ('shred', 'shred_concurrently', 'reshred', 'read_file', 'read_bytes')
    LOOP
        FOR item IN SELECT * FROM aclexplode(pair.present) LOOP
            EXECUTE format('REVOKE ALL ON ROUTINE %s FROM %s', pair.heir,
                coalesce(nullif(item.grantee, 0)::regrole::text, 'PUBLIC'));
        END LOOP;
        FOR item IN SELECT * FROM aclexplode(pair.wanted) LOOP
            EXECUTE format('GRANT EXECUTE ON ROUTINE %s TO %s %s', pair.heir,
                coalesce(nullif(item.grantee, 0)::regrole::text, 'PUBLIC'),
                CASE WHEN item.is_grantable THEN 'WITH GRANT OPTION' END);
        END LOOP;

        -- What a script grants counts as the extension's own, and pg_dump would leave it out.
        DELETE FROM pg_init_privs WHERE classoid = 'pg_proc'::regclass AND objoid = pair.heir;
        DELETE FROM pg_shdepend
        WHERE classid = 'pg_proc'::regclass AND objid = pair.heir AND deptype = 'i'
            AND dbid = (SELECT oid FROM pg_database WHERE datname = current_database());
    END LOOP;
END $$;

-- It has no search_path of its own, since the statement's names are the caller's.
CREATE FUNCTION prelevel.explain(query text)
RETURNS TABLE (call text, handling text, reason text, advice text)
AS 'MODULE_PATHNAME', 'prelevel_explain' LANGUAGE c VOLATILE STRICT ROWS 5;
COMMENT ON FUNCTION prelevel.explain IS
    'how each XPath call of a statement would be handled, why, and what would improve it';

-- A few small documents stand for the column. It reads no row through a policy, which could run
-- any function, and none from a foreign table.
CREATE FUNCTION prelevel._missed_namespace(rel regclass, col text, names text[]) RETURNS text
LANGUAGE plpgsql STABLE STRICT SET search_path = pg_catalog, pg_temp SET jit = off AS $$
DECLARE
    reason text;
BEGIN
    IF NOT has_column_privilege(rel, col, 'SELECT') OR row_security_active(rel)
        OR NOT has_function_privilege('prelevel._text_paths(text)', 'EXECUTE')
        OR NOT (SELECT has_schema_privilege(relnamespace, 'USAGE') AND relispopulated
                FROM pg_class WHERE oid = rel)
        OR EXISTS (WITH RECURSIVE family (member) AS (
                       SELECT rel::oid
                       UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = member)
                   SELECT FROM family JOIN pg_foreign_table ON ftrelid = member) THEN
        RETURN NULL;
    END IF;
    EXECUTE format($query$
        SELECT format('the path has "%%s" without a prefix, which does not match that element '
                      'in the documents'' namespace "%%s": bind a prefix to that URI, '
                      'and use it in the path', name, min(uris[cardinality(uris)]))
        FROM (SELECT doc FROM (SELECT %2$I AS doc FROM %1$s LIMIT 1000) AS first
              WHERE pg_column_size(doc) < 1000000 LIMIT 10) AS sample,
            prelevel._text_paths(doc::text),
            substring(template FROM '[^/]*$') AS step,
            unnest($1) WITH ORDINALITY AS wanted (name, place)
        WHERE step IN (name, '%%s:' || name)
        GROUP BY name, place HAVING bool_and(step <> name) ORDER BY place LIMIT 1
        $query$, rel, col) INTO reason USING names;
    RETURN reason;
END $$;
COMMENT ON FUNCTION prelevel._missed_namespace IS
    'internal: says which of these names a column has only in a namespace';
GRANT EXECUTE ON FUNCTION prelevel._missed_namespace TO PUBLIC;

CREATE FUNCTION prelevel._activity()
RETURNS TABLE (rel regclass, col name, searches bigint, served bigint, in_memory bigint,
    builtin bigint, last_reason text)
AS 'MODULE_PATHNAME', 'prelevel_activity' LANGUAGE c VOLATILE PARALLEL RESTRICTED ROWS 20;
COMMENT ON FUNCTION prelevel._activity IS 'internal: the rows of the view activity';
GRANT EXECUTE ON FUNCTION prelevel._activity TO PUBLIC;

CREATE VIEW prelevel.activity AS SELECT * FROM prelevel._activity();
COMMENT ON VIEW prelevel.activity IS 'how many searches and XPath calls each column has had, by their handling';
COMMENT ON COLUMN prelevel.activity.rel IS 'the table, or NULL for values that come from no shredded column';
COMMENT ON COLUMN prelevel.activity.col IS 'the column';
COMMENT ON COLUMN prelevel.activity.searches IS 'how often an index picked the rows';
COMMENT ON COLUMN prelevel.activity.served IS 'calls that were answered from the store';
COMMENT ON COLUMN prelevel.activity.in_memory IS 'calls for which prelevel parsed the value';
COMMENT ON COLUMN prelevel.activity.builtin IS 'calls that were left to the built-in function';
COMMENT ON COLUMN prelevel.activity.last_reason IS 'why the last call that was not served was not';
GRANT SELECT ON prelevel.activity TO PUBLIC;

CREATE FUNCTION prelevel.reset_activity() RETURNS void
AS 'MODULE_PATHNAME', 'prelevel_reset_activity' LANGUAGE c VOLATILE;
COMMENT ON FUNCTION prelevel.reset_activity IS 'sets this database''s counts in the view activity to zero';
REVOKE EXECUTE ON FUNCTION prelevel.reset_activity FROM PUBLIC;

-- The update builds nothing. A partition is rebuilt with its parent, if that is shredded too.
DO $$
DECLARE
    commands text;
BEGIN
    WITH outdated AS (SELECT rel, col FROM prelevel.stores WHERE state IN ('outdated', 'unbuilt'))
    SELECT string_agg(format('CALL prelevel.reshred_concurrently(%L, %L);', name, col), E'\n'
                      ORDER BY name, col)
    INTO commands
    FROM outdated AS own, LATERAL (
        SELECT format('%s.%I', relnamespace::regnamespace, relname), relispartition
        FROM pg_class WHERE oid = rel) AS class (name, is_partition)
    WHERE NOT is_partition OR NOT EXISTS (
        SELECT FROM pg_inherits JOIN outdated AS parent ON parent.rel = inhparent
        WHERE inhrelid = own.rel AND parent.col = own.col);

    IF commands IS NOT NULL THEN
        RAISE WARNING 'stores of version 0.1.0 are not used until they are rebuilt' USING
            DETAIL = 'Queries on those columns are right, and parse each value meanwhile.',
            HINT = E'These commands block no writes. Run them outside a transaction:\n' || commands;
    END IF;
END $$;
