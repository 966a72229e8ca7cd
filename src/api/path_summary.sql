-- A template has a %s for each of its URIs. The prefix is the one that its last step was written with.
CREATE FUNCTION prelevel._xml_paths(doc xml)
RETURNS TABLE (template text, uris text[], prefix text, nodes bigint)
AS 'MODULE_PATHNAME', 'prelevel_value_paths'
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000 ROWS 20;
COMMENT ON FUNCTION prelevel._xml_paths IS 'internal: the distinct paths of an xml value';

-- Text reaches its store only through a cast to xml, which a malformed row would fail.
CREATE FUNCTION prelevel._text_paths(doc text)
RETURNS TABLE (template text, uris text[], prefix text, nodes bigint)
AS 'MODULE_PATHNAME', 'prelevel_value_paths'
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000 ROWS 20;
COMMENT ON FUNCTION prelevel._text_paths IS 'internal: the distinct paths of a text value';

CREATE FUNCTION prelevel._column_paths(rel regclass, col name)
RETURNS TABLE (template text, uris text[], prefix text, nodes numeric, documents bigint)
LANGUAGE plpgsql STABLE STRICT SET search_path = pg_catalog, pg_temp SET jit = off AS $$
DECLARE
    base regtype := (SELECT atttypid FROM pg_attribute
                     WHERE attrelid = rel AND attname = col AND NOT attisdropped);
BEGIN
    IF base IS NULL THEN
        RAISE undefined_column USING MESSAGE =
            format('column "%s" of relation "%s" does not exist', col, rel);
    END IF;
    WHILE (SELECT typtype = 'd' FROM pg_type WHERE oid = base) LOOP
        base := (SELECT typbasetype FROM pg_type WHERE oid = base);
    END LOOP;
    IF base <> ALL ('{xml,text,varchar}'::regtype[]) THEN
        RAISE datatype_mismatch USING MESSAGE = format('column "%s" is of type %s', col, base),
            HINT = 'The column must be xml, text, varchar or a domain over one.';
    END IF;
    RETURN QUERY EXECUTE format(
        'SELECT p.template, p.uris, p.prefix, sum(p.nodes), count(*)
         FROM %1$s AS t LEFT JOIN LATERAL prelevel.%3$I(t.%2$I) AS p ON true
         WHERE t.%2$I IS NOT NULL GROUP BY 1, 2, 3',
        rel, col, CASE base WHEN 'xml'::regtype THEN '_xml_paths' ELSE '_text_paths' END);
END $$;
COMMENT ON FUNCTION prelevel._column_paths IS 'internal: the paths of a column, without prefixes';

-- A prefix goes to the URI that uses it most, and a URI takes the most used of those it has won.
-- The other URIs get the first of ns1, ns2, ... that are free.
CREATE FUNCTION prelevel.paths(rel regclass, col name)
RETURNS TABLE (path text, namespaces text[], nodes bigint, documents bigint)
LANGUAGE sql STABLE STRICT COST 100000 ROWS 100
SET search_path = pg_catalog, pg_temp SET jit = off AS $$
WITH found AS (
    SELECT * FROM prelevel._column_paths(rel, col)
), written AS (
    SELECT uris[cardinality(uris)] COLLATE "C" AS uri, prefix COLLATE "C", sum(nodes) AS uses
    FROM found WHERE prefix IS NOT NULL GROUP BY 1, 2
), won AS (
    SELECT DISTINCT ON (prefix) * FROM written ORDER BY prefix, uses DESC, uri
), own AS (
    SELECT DISTINCT ON (uri) uri, prefix FROM won ORDER BY uri, uses DESC, prefix
), unnamed AS (
    SELECT uri, row_number() OVER (ORDER BY uri) AS place
    FROM (SELECT unnest(uris) COLLATE "C" FROM found EXCEPT SELECT uri FROM own) AS rest (uri)
), free AS (
    SELECT 'ns' || n AS prefix, row_number() OVER (ORDER BY n) AS place
    FROM generate_series(1, (SELECT count(*) FROM unnamed) + (SELECT count(*) FROM won)) AS n
    WHERE 'ns' || n NOT IN (SELECT prefix FROM won)
), chosen AS MATERIALIZED (
    SELECT jsonb_object_agg(uri, prefix) AS prefixes
    FROM (TABLE own UNION ALL SELECT uri, prefix FROM unnamed JOIN free USING (place)) AS pairs
)
SELECT format(template, VARIADIC steps.prefixes) COLLATE "C", coalesce(steps.namespaces, '{}'),
    coalesce(total.nodes, 0)::bigint, total.documents::bigint
FROM (SELECT template, uris, sum(nodes) AS nodes, sum(documents) AS documents
      FROM found GROUP BY 1, 2) AS total,
    chosen,
    LATERAL (SELECT array_agg(chosen.prefixes ->> uri ORDER BY place) AS prefixes,
                 array_agg(DISTINCT ARRAY[chosen.prefixes ->> uri, uri] COLLATE "C") AS namespaces
             FROM unnest(uris) WITH ORDINALITY AS step (uri, place)) AS steps
ORDER BY 1
$$;
COMMENT ON FUNCTION prelevel.paths IS
    'the distinct element and attribute paths of a column, with their namespaces and counts';
