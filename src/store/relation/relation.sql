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
    'internal: the GIN keys of a row of a store';

CREATE FUNCTION prelevel._revoke_grants(rel oid) RETURNS void
    LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
    role_name text;
BEGIN
    FOR role_name IN
        SELECT DISTINCT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END
        FROM pg_class, aclexplode(relacl)
        WHERE oid = rel AND grantee <> relowner
    LOOP
        EXECUTE format('REVOKE ALL ON %s FROM %s', rel::regclass, role_name);
    END LOOP;
END
$$;
COMMENT ON FUNCTION prelevel._revoke_grants(oid) IS
    'internal: takes back what default privileges gave on a new relation';

SELECT prelevel._revoke_grants('prelevel._secret_low'::regclass),
    prelevel._revoke_grants('prelevel._secret_high'::regclass);

-- A dump would repeat such a grant, on a relation that the restore gives another name.
CREATE FUNCTION prelevel._revoke_store_grants() RETURNS void
    LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
AS $$
BEGIN
    PERFORM prelevel._revoke_grants(oid) FROM pg_class
    WHERE relnamespace = 'prelevel'::regnamespace AND starts_with(relname, '_store_');
END
$$;
COMMENT ON FUNCTION prelevel._revoke_store_grants() IS 'internal: takes back all grants on stores';

-- The columns are those of StoreRow, in row.h. What there is to know of the table comes in the
-- arguments, because a query here would read the catalog with the transaction's snapshot.
CREATE FUNCTION prelevel._create_store(store_name text, data_column text, persistence "char",
    tablespace_clause text) RETURNS oid
    LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
    SET default_tablespace = '' SET temp_tablespaces = ''
AS $$
DECLARE
    kind text := CASE persistence WHEN 'p' THEN 'MATERIALIZED VIEW' ELSE 'TABLE' END;
    store text := format('%I.%I', CASE persistence WHEN 't' THEN 'pg_temp' ELSE 'prelevel' END,
                         store_name);
BEGIN
    EXECUTE format(
        'CREATE %s %s %s USING heap %s AS
         SELECT 0::int8 AS document, 0::int8 AS form, 0::int8 AS content, 0 AS key_hash, 0 AS part,
             NULL::prelevel._row_data AS %I
         WHERE false WITH NO DATA',
        CASE persistence WHEN 'u' THEN 'UNLOGGED' END, kind, store,
        tablespace_clause, data_column);
    EXECUTE format('ALTER %s %s %s', kind, store,
        (SELECT string_agg(format('ALTER %I SET STATISTICS 0', attname), ', ')
         FROM pg_attribute WHERE attrelid = store::regclass AND attnum > 0));
    EXECUTE format('COMMENT ON %s %s IS %L', kind, store, 'internal: the store of a shredded column');
    PERFORM prelevel._revoke_grants(store::regclass::oid);

    -- pg_read_all_data and pg_write_all_data need no grant, but without a policy they find no row.
    IF kind = 'TABLE' THEN
        EXECUTE format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY', store);
    END IF;
    RETURN store::regclass;
END
$$;
COMMENT ON FUNCTION prelevel._create_store(text, text, "char", text) IS
    'internal: creates an empty store';

CREATE FUNCTION prelevel._rename_store(store oid, new_name text) RETURNS void
    LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
    old_name text := (SELECT relname FROM pg_class WHERE oid = store);
    member record;
BEGIN
    FOR member IN
        SELECT oid, relname FROM pg_class
        WHERE oid = ANY (store || ARRAY(SELECT indexrelid FROM pg_index WHERE indrelid = store))
    LOOP
        EXECUTE format('ALTER TABLE %s RENAME TO %I', member.oid::regclass,
            replace(member.relname, old_name, new_name));
    END LOOP;
END
$$;
COMMENT ON FUNCTION prelevel._rename_store(oid, text) IS 'internal: renames a store and its indexes';

CREATE FUNCTION prelevel._move_store(member oid, target text) RETURNS void
    LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
AS $$
BEGIN
    EXECUTE format('ALTER TABLE %s SET TABLESPACE %I', member::regclass, target);
END
$$;
COMMENT ON FUNCTION prelevel._move_store(oid, text) IS
    'internal: moves a store, or an index of one, to a tablespace';

REVOKE ALL ON FUNCTION prelevel._revoke_grants, prelevel._create_store,
    prelevel._rename_store, prelevel._move_store,
    prelevel._revoke_store_grants FROM PUBLIC;
