-- The option alpha of split_ops and transformed_ops changes the pages read, and no answer.
\pset format unaligned
\pset tuples_only on
CREATE TABLE alpha_rows AS
SELECT node FROM prelevel.node_rows(('<r>' || repeat('<a><b/><b/><b/><b/><b/></a>', 3000) || '</r>')::xml);
CREATE TABLE alpha_nodes (node prelevel.node);

-- An <a> has post - pre = 3, so it is packed apart from its children only if alpha is less.
CREATE FUNCTION alpha_search(class text, is_sorted boolean, OUT children bigint, OUT pages bigint)
LANGUAGE plpgsql SET enable_seqscan = off AS $$
DECLARE
    root prelevel.node := (SELECT node FROM alpha_rows WHERE prelevel.level(node) = 1);
BEGIN
    TRUNCATE alpha_nodes;
    INSERT INTO alpha_nodes SELECT * FROM alpha_rows WHERE is_sorted;
    EXECUTE format('CREATE INDEX alpha_index ON alpha_nodes USING gist (node prelevel.%s)', class);
    INSERT INTO alpha_nodes SELECT * FROM alpha_rows WHERE NOT is_sorted;
    pages := pg_stat_get_xact_blocks_fetched('alpha_index'::regclass);
    children := (SELECT count(*) FROM alpha_nodes WHERE prelevel.on_axis(node, root, 'child'));
    pages := pg_stat_get_xact_blocks_fetched('alpha_index'::regclass) - pages;
    DROP INDEX alpha_index;
END
$$;
SELECT class, is_sorted, low.children, usual = six AS six_is_default, 3 * low.pages < usual.pages AS reads_less
FROM unnest('{split_ops,transformed_ops}'::text[]) class, unnest('{t,f}'::boolean[]) is_sorted,
     alpha_search(class, is_sorted) usual, alpha_search(class || ' (alpha = 6)', is_sorted) six,
     alpha_search(class || ' (alpha = 0)', is_sorted) low;

CREATE INDEX ON alpha_nodes USING gist (node prelevel.split_ops (alpha = -256));
CREATE INDEX ON alpha_nodes USING gist (node prelevel.level_ops (alpha = 3));

DROP FUNCTION alpha_search;
DROP TABLE alpha_rows, alpha_nodes;
