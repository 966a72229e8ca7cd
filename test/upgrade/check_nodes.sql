-- Stored nodes mean what they meant, and each index finds both those and new ones.
CALL expect_recorded('nodes');

SET search_path = public, prelevel;
DO $$
DECLARE
    document bigint := nextval('new_document');
    index node_indexes;
    query text;
BEGIN
    ASSERT EXISTS (SELECT FROM node_indexes WHERE method = 'gist'), 'there is no GiST index';
    FOR index IN TABLE node_indexes LOOP
        EXECUTE format('INSERT INTO %I SELECT node FROM node_rows(an_order(1, 200), $1)', index.rel)
            USING document;
        FOR query IN
            SELECT format('SELECT node FROM %I WHERE %s', index.rel, condition)
            FROM (VALUES (2), (document)) AS documents (number),
                LATERAL (SELECT node FROM node_rows(an_order(2, 200), number) WHERE name = 'line'
                         ORDER BY node OFFSET 100 LIMIT 1) AS context,
                LATERAL (SELECT format('node <@ axis_box(%L, %L)', node, axis)
                         FROM unnest('{child, descendant, ancestor, following, preceding-sibling}'::text[])
                             AS axis
                         WHERE index.method = 'gist'
                         UNION ALL
                         SELECT format('node = %L', node) WHERE index.method <> 'gist'
                ) AS conditions (condition)
        LOOP
            ASSERT strpos(plan_of(query), format('"Index Name": "%s_index"', index.rel)) > 0
                AND plan_of(query) LIKE '%"Index Cond"%', 'no index is used for ' || query;
            CALL expect(query, answer(query), answer_without_indexes(query));
        END LOOP;
    END LOOP;
END $$;
RESET search_path;
