-- Seeded trees as prelevel.node values. pre and post are counted while walking, and parent is a
-- plain pointer, so a test can derive the axes without the arithmetic of boxes.
CREATE FUNCTION random_tree(document bigint, entries int)
RETURNS TABLE (doc bigint, id int, parent int, kind text, node prelevel.node)
LANGUAGE plpgsql AS $$
DECLARE
    state bigint := abs(document % 1000) + 1;
    open int[] := '{0}';
    kinds text[] := '[0:0]={document}';
    parents int[] := '[0:0]={NULL}';
    levels int[] := '[0:0]={0}';
    posts int[] := '[0:0]={NULL}';
    ended int := 0;
    in_tag boolean := false;
    pre int := 1;
    roll int;
    top int;
BEGIN
    WHILE open <> '{}' LOOP
        state := state * 48271 % 2147483647;
        roll := state % 100;
        top := open[cardinality(open)];
        IF pre >= entries OR (top > 0 AND roll < 20 + 2 * cardinality(open)) THEN
            posts[top] := ended;
            ended := ended + 1;
            open := trim_array(open, 1);
            in_tag := false;
            CONTINUE;
        END IF;
        -- A declaration takes a pre and a post, but is no node.
        kinds[pre] := CASE
            WHEN in_tag AND roll % 10 = 0 THEN 'declaration'
            WHEN in_tag AND roll % 10 < 5 THEN 'attribute'
            WHEN roll < 40 THEN 'comment'
            WHEN roll < 45 THEN 'processing-instruction'
            WHEN roll < 55 AND top > 0 THEN 'text'
            ELSE 'element' END;
        parents[pre] := top;
        levels[pre] := cardinality(open);
        in_tag := kinds[pre] IN ('element', 'attribute', 'declaration');
        IF kinds[pre] = 'element' THEN
            open := open || pre;
        ELSE
            posts[pre] := ended;
            ended := ended + 1;
        END IF;
        pre := pre + 1;
    END LOOP;

    -- Ids ascend in document order, with room for namespace nodes.
    RETURN QUERY
    SELECT document, 10 * p, 10 * parents[p], kinds[p],
           format('(%s,%s,%s,%s,%s,%s,%s)', document, p, posts[p], levels[p], kinds[p],
                  coalesce(parents[p], -1), coalesce(posts[parents[p]], -1))::prelevel.node
    FROM generate_series(0, entries - 1) p WHERE kinds[p] <> 'declaration'
    UNION ALL
    SELECT document, 10 * p + n, 10 * p, 'namespace',
           format('(%s,%s,%s,%s,namespace,%2$s,%3$s,%5$s)',
                  document, p, posts[p], levels[p] + 1, n)::prelevel.node
    FROM generate_series(0, entries - 1) p, generate_series(1, 1 + p % 2) n
    WHERE kinds[p] = 'element';
END $$;

CREATE TABLE axes AS
SELECT unnest('{ancestor, ancestor-or-self, attribute, child, descendant, descendant-or-self,
                following, following-sibling, namespace, parent, preceding, preceding-sibling,
                self}'::text[]) COLLATE "C" AS axis;
