CREATE FUNCTION prelevel._store_status(rel oid, col name,
    OUT state text, OUT store regclass, OUT format_version integer, OUT repair text,
    OUT words boolean)
    AS 'MODULE_PATHNAME', 'prelevel_store_status' LANGUAGE c STABLE STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION prelevel._store_status(oid, name) IS 'internal: the state of a shredded column';

CREATE FUNCTION prelevel._store_counts(rel oid, col name,
    OUT documents bigint, OUT nodes bigint, OUT left_to_builtin bigint)
    AS 'MODULE_PATHNAME', 'prelevel_store_counts'
    LANGUAGE c STABLE STRICT PARALLEL RESTRICTED COST 1000;
COMMENT ON FUNCTION prelevel._store_counts(oid, name) IS
    'internal: counts what a store holds, for those who may read the whole column';

CREATE FUNCTION prelevel._store_paths(rel oid, col name) RETURNS text[]
    AS 'MODULE_PATHNAME', 'prelevel_store_paths' LANGUAGE c STABLE STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION prelevel._store_paths(oid, name) IS 'internal: the index_paths of a shredded column';

-- A store whose trigger was dropped is found by its name.
-- OFFSET 0 makes the counts one scan of the store, which a query that shows none of them is spared.
CREATE VIEW prelevel.stores AS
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
GRANT SELECT ON prelevel.stores TO PUBLIC;

COMMENT ON VIEW prelevel.stores IS 'a row for each shredded column of each table and partition';
COMMENT ON COLUMN prelevel.stores.rel IS 'the table or partition';
COMMENT ON COLUMN prelevel.stores.col IS 'its shredded column';
COMMENT ON COLUMN prelevel.stores.state IS 'ready, or a word for what keeps the store from use';
COMMENT ON COLUMN prelevel.stores.documents IS 'values that the store holds';
COMMENT ON COLUMN prelevel.stores.nodes IS 'nodes in those values';
COMMENT ON COLUMN prelevel.stores.left_to_builtin IS 'values that it cannot hold, and are parsed';
COMMENT ON COLUMN prelevel.stores.size IS 'bytes, with the indexes';
COMMENT ON COLUMN prelevel.stores.format_version IS 'the format that the store was written in';
COMMENT ON COLUMN prelevel.stores.repair IS 'what to run, if the store is out of use or has decayed';
COMMENT ON COLUMN prelevel.stores.words IS 'whether the store indexes words';
COMMENT ON COLUMN prelevel.stores.index_paths IS 'the paths whose values are indexed, or NULL for all';
