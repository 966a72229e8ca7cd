-- The server's half of Prelevel::Routine. It needs faults.sql.

CREATE FUNCTION query_of(rel text, condition text) RETURNS text
RETURN format($$SELECT id || ' ' || md5(xpath('/r/@k | /r/e[last()]', doc::xml)::text) FROM %s WHERE %s$$, rel, condition);

CREATE FUNCTION rows_of(query text, enable text) RETURNS text[]
LANGUAGE plpgsql STABLE SET prelevel.enable = on AS $$
DECLARE
    result text[];
BEGIN
    PERFORM set_config('prelevel.enable', enable, true);
    EXECUTE format('SELECT ARRAY(%s ORDER BY 1)', query) INTO result;
    RETURN result;
END $$;

-- It is STABLE so that both answers are of one snapshot.
CREATE FUNCTION compare(query text) RETURNS text
LANGUAGE sql STABLE AS $$
    SELECT CASE ours WHEN builtin THEN 'same ' || cardinality(ours) ELSE format('DIFFERENT: %s for %s', ours, builtin) END
    FROM rows_of(query, 'on') AS ours, rows_of(query, 'off') AS builtin
$$;

-- Whether the store was "searched" or the table "scanned", if the answer is the built-in's.
CREATE FUNCTION verdict(rel text) RETURNS text
LANGUAGE sql AS $$
    SELECT CASE WHEN outcome !~ '^same' THEN outcome WHEN is_searched(query) THEN 'searched' ELSE 'scanned' END
    FROM query_of(rel, 'xpath_exists(''/r[@k < 9]'', doc::xml)') AS query, compare(query) AS outcome
$$;

-- Rows may have come to share a key while the table had none.
CREATE PROCEDURE add_key(rel text, kind text)
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('ALTER TABLE %1$s DROP CONSTRAINT IF EXISTS %1$s_key', rel);
    EXECUTE format('DELETE FROM %1$s AS a USING %1$s AS b WHERE a.id = b.id AND a.ctid < b.ctid', rel);
    EXECUTE format('ALTER TABLE %1$s ADD CONSTRAINT %1$s_key %s (id)', rel, kind);
END $$;

-- From the catalogs alone, so that asking does not load the library.
CREATE FUNCTION newest_store(rel regclass) RETURNS regclass STABLE
RETURN (SELECT max(oid) FROM pg_class WHERE relkind <> 'i' AND starts_with(relname, format('_store_%s_', rel::oid)));

CREATE VIEW indexes AS
SELECT indexrelid::regclass AS index, pg_get_indexdef(indexrelid) AS definition, indrelid::regclass AS rel
FROM pg_index ORDER BY indexrelid::regclass::text;

-- The numbers of the files of all stores, which any build changes.
CREATE VIEW store_files AS
SELECT array_agg(relfilenode ORDER BY oid) FROM pg_class WHERE relname ~ '^_store_';
