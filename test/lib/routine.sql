-- The server's half of test/t/property_routine.pl. It needs faults.sql.

CREATE TABLE plain (id int CONSTRAINT plain_key PRIMARY KEY, doc xml, note int);
CREATE TABLE parted (id int CONSTRAINT parted_key PRIMARY KEY, doc xml, note int) PARTITION BY RANGE (id);
CREATE TABLE low PARTITION OF parted FOR VALUES FROM (MINVALUE) TO (60);
CREATE TABLE high PARTITION OF parted FOR VALUES FROM (60) TO (MAXVALUE);
CREATE SEQUENCE invoice_number;
CREATE MATERIALIZED VIEW totals AS SELECT count(*) FROM twin;
CREATE ROLE alice;
CREATE ROLE bob;
ALTER TABLE plain OWNER TO alice;

CREATE FUNCTION query_of(rel text, condition text) RETURNS text
RETURN format($$SELECT id || ' ' || md5(xpath('/r/@k | /r/e[last()]', doc)::text) FROM %s WHERE %s$$, rel, condition);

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
RETURN (SELECT max(oid) FROM pg_class WHERE relkind = 'm' AND starts_with(relname, format('_store_%s_', rel::oid)));

CREATE VIEW indexes AS
SELECT indexrelid::regclass AS index, pg_get_indexdef(indexrelid) AS definition, indrelid::regclass AS rel
FROM pg_index ORDER BY indexrelid::regclass::text;
