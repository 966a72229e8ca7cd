CREATE FUNCTION prelevel.node_rows(doc pg_catalog.xml, document bigint DEFAULT 0)
RETURNS TABLE (node prelevel.node, kind pg_catalog.text, name pg_catalog.text, uri pg_catalog.text,
               value pg_catalog.text, local_name pg_catalog.text, namespaces pg_catalog.text[])
AS 'MODULE_PATHNAME', 'prelevel_node_rows'
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000 ROWS 1000;
COMMENT ON FUNCTION prelevel.node_rows(pg_catalog.xml, bigint) IS
    'one row for each node of the document, in document order';
