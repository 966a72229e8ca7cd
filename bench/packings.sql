-- Cho's experiment: the index pages that one step reads, for each axis under each packing.
-- As in the paper, only elements are indexed. All pages are counted by the server as it scans; the
-- inner ones among them are worked out from the keys, and the rest are leaves.
CREATE EXTENSION pageinspect;
SET search_path = public, prelevel;
SET check_function_bodies = off; -- they name an index that comes and goes

CREATE TABLE nodes AS
SELECT node FROM node_rows(XMLPARSE(DOCUMENT convert_from(lo_get(:document), 'UTF8')))
WHERE kind = 'element';
VACUUM ANALYZE nodes;

-- The least and greatest document, pre, post and level in a box's text.
CREATE FUNCTION bounds(box text) RETURNS bigint[]
RETURN (SELECT array_agg(coalesce(nullif(bound, '')::bigint, 2147483647) ORDER BY n)
        FROM regexp_split_to_table(substring(box FROM '(?:-?\d+\.\.-?\d*,){4}'), '\.\.|,')
            WITH ORDINALITY b (bound, n)
        WHERE n <= 8);

-- The two long axes read half the index, so a smaller sample does for them.
CREATE TABLE steps AS
SELECT axis, box, bounds(box::text)
FROM (SELECT node, row_number() OVER (ORDER BY hashtextextended(node::text, 1)) FROM nodes) sample,
    unnest('{ancestor, parent, child, descendant, preceding-sibling, following-sibling, preceding,
             following}'::text[]) axis,
    axis_box(node, axis) box
WHERE row_number <= CASE WHEN axis IN ('preceding', 'following') THEN 100 ELSE 5000 END;

-- Most elements are tiny, so the mean hides the steps whose children lie far apart.
INSERT INTO steps
SELECT 'child, large subtree', box, bounds(box::text)
FROM (SELECT node, lead(node, 1000) OVER (ORDER BY node) AS later FROM nodes) n, axis_box(node, 'child') box
WHERE on_axis(later, node, 'descendant');

-- A bitmap scan has searched the whole index by its first row.
CREATE FUNCTION pages_read(box nodebox) RETURNS bigint LANGUAGE plpgsql
SET enable_seqscan = off SET enable_indexscan = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    before bigint := pg_stat_get_xact_blocks_fetched('packed'::regclass);
BEGIN
    PERFORM FROM nodes WHERE node <@ box LIMIT 1;
    RETURN pg_stat_get_xact_blocks_fetched('packed'::regclass) - before;
END
$$;

-- The keys that lead to inner pages. The root has none, and every scan reads it.
CREATE FUNCTION inner_keys() RETURNS TABLE (key bigint[]) LANGUAGE sql AS $$
    WITH inner_pages AS MATERIALIZED (
        SELECT n, page FROM generate_series(0, pg_relation_size('packed') / current_setting('block_size')::int - 1) n,
            get_raw_page('packed', n) page, gist_page_opaque_info(page)
        WHERE 'leaf' <> ALL (flags))
    SELECT bounds(keys) FROM inner_pages, gist_page_items(page, 'packed') item
    WHERE (item.ctid::text::point)[0] IN (SELECT n FROM inner_pages)
$$;

CREATE FUNCTION reaches(box bigint[], key bigint[], transformed boolean) RETURNS boolean
RETURN key[3] <= box[4] AND key[4] >= box[3] AND key[7] <= box[8] AND key[8] >= box[7]
    AND CASE WHEN transformed
             THEN greatest(key[3], box[3]) - key[6] <= box[6] AND least(key[4], box[4]) - key[5] >= box[5]
             ELSE key[5] <= box[6] AND key[6] >= box[5] END;

CREATE TABLE results (class text, index_pages bigint, axis text, pages numeric, leaves numeric);
CREATE PROCEDURE measure(class text) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE INDEX packed ON nodes USING gist (node %I)', class || '_ops');
    WITH keys AS MATERIALIZED (SELECT key FROM inner_keys()),
    counts AS MATERIALIZED (
        SELECT axis, pages_read(box) AS pages,
            1 + (SELECT count(*) FROM keys WHERE reaches(bounds, key, class = 'transformed')) AS inner_pages
        FROM steps)
    INSERT INTO results
    SELECT class, pg_relation_size('packed') / current_setting('block_size')::int, axis,
        round(avg(pages), 2), round(avg(pages - inner_pages), 2)
    FROM counts GROUP BY axis;
    DROP INDEX packed;
END
$$;
SELECT format('CALL measure(%L)', class)
FROM unnest('{preorder, split, transformed, hilbert, level}'::text[]) class \gexec

SELECT count(*) AS elements FROM nodes;
SELECT DISTINCT class, index_pages FROM results ORDER BY class;
\echo Mean leaf pages
SELECT axis, class, leaves FROM results ORDER BY axis, class \crosstabview
\echo Mean pages of all kinds
SELECT axis, class, pages FROM results ORDER BY axis, class \crosstabview
