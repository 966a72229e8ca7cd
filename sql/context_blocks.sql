-- Context queries on a document of many blocks, where indexes, windows and distances cross them.
\pset format unaligned
\pset tuples_only on
SELECT setseed(0.25) \gset

-- The writer notes the ranks of the rare tags (b, c, d) and words (x, y, z) as it goes.
CREATE TABLE context_items (label text, pre int, rank int, last_rank int);
CREATE FUNCTION context_document(steps int) RETURNS xml LANGUAGE plpgsql AS $$
DECLARE
    parts text[] := '{<r>}';
    names text[] := '{}';
    ranks int[] := '{}';
    depth int := 0;
    last_pre int := 1;
    latest int := 1;
    name text;
    dice float8;
BEGIN
    WHILE steps > 0 OR depth > 0 LOOP
        steps := steps - 1;
        dice := random() * 1000;
        IF depth > 0 AND (steps < 0 OR depth = 60 OR random() < 0.35) THEN
            parts := parts || format('</%s>', names[depth]);
            IF names[depth] <> 'a' THEN
                UPDATE context_items SET last_rank = latest WHERE rank = ranks[depth];
            END IF;
            depth := depth - 1;
        ELSIF random() < 0.54 THEN
            name := CASE WHEN dice < 0.2 THEN 'b' WHEN dice < 0.7 THEN 'c' WHEN dice < 2.5 THEN 'd' ELSE 'a' END;
            depth := depth + 1;
            latest := latest + 1;
            names[depth] := name;
            ranks[depth] := latest;
            parts := parts || format('<%s n="x">', name);
            INSERT INTO context_items SELECT name, last_pre + 1, latest WHERE name <> 'a';
            last_pre := last_pre + 2;
        ELSE
            name := CASE WHEN dice < 0.2 THEN 'x' WHEN dice < 0.6 THEN 'y' WHEN dice < 1.6 THEN 'z' ELSE 'f' END;
            parts := parts || format('f %s, f %s<!--x-->', name, upper(name));
            INSERT INTO context_items
            SELECT name, last_pre + 1, latest + i, latest + i FROM unnest('{2,4}'::int[]) i WHERE name <> 'f';
            latest := latest + 4;
            last_pre := last_pre + 2;
        END IF;
    END LOOP;
    RETURN array_to_string(parts, '') || 'once</r>';
END
$$;
CREATE TABLE context_plain (id int PRIMARY KEY, doc xml);
CREATE TABLE context_words (LIKE context_plain INCLUDING ALL);
INSERT INTO context_plain VALUES (1, context_document(60000));
INSERT INTO context_words TABLE context_plain;
SELECT prelevel.shred('context_plain', 'doc'), prelevel.shred('context_words', 'doc', words => true) \gset
ANALYZE context_items;
SET prelevel.on_fallback = error;

-- Edges are read off some items that lie close together, with bounds that just hold or just fail.
CREATE FUNCTION context_case(OUT query jsonb, OUT expected int[]) LANGUAGE plpgsql AS $$
DECLARE
    centre int := (SELECT rank FROM context_items ORDER BY random() LIMIT 1);
    chosen context_items[] := ARRAY(
        SELECT i FROM (SELECT i FROM context_items i ORDER BY abs(rank - centre) * random() ^ 3
                       LIMIT 2 + floor(random() * 3)) near ORDER BY random());
    nodes jsonb := '{}';
    edges jsonb := '[]';
    sources text[];
    conditions text[];
    axis text;
    bound int;
BEGIN
    FOR i IN 1 .. cardinality(chosen) LOOP
        nodes := nodes || jsonb_build_object('n' || i, CASE WHEN chosen[i].label < 'x'
            THEN to_jsonb(chosen[i].label) ELSE jsonb_build_object('word', chosen[i].label) END);
        sources := sources || format('context_items n%s', i);
        conditions := conditions || format('n%s.label = %L', i, chosen[i].label);
        FOR j IN 1 .. i - 1 LOOP
            CONTINUE WHEN random() < 0.35;
            axis := CASE WHEN chosen[j].rank > chosen[i].last_rank THEN 'following'
                         WHEN chosen[j].rank > chosen[i].rank THEN 'descendant'
                         WHEN chosen[j].last_rank < chosen[i].rank THEN 'preceding' ELSE 'ancestor' END;
            bound := CASE WHEN random() < 0.6
                THEN greatest(1, abs(chosen[i].rank - chosen[j].rank) - (random() < 0.25)::int) END;
            edges := edges || jsonb_strip_nulls(
                jsonb_build_object('from', 'n' || i, 'to', 'n' || j, 'axis', axis, 'within', bound));
            conditions := conditions || format(CASE axis
                WHEN 'following' THEN 'n%2$s.rank > n%1$s.last_rank'
                WHEN 'preceding' THEN 'n%1$s.rank > n%2$s.last_rank'
                WHEN 'descendant' THEN 'n%2$s.rank BETWEEN n%1$s.rank + 1 AND n%1$s.last_rank'
                ELSE 'n%1$s.rank BETWEEN n%2$s.rank + 1 AND n%2$s.last_rank' END, i, j)
                || format('abs(n%s.rank - n%s.rank) <= %s', i, j, coalesce(bound, 1e9));
        END LOOP;
    END LOOP;
    query := jsonb_build_object('target', 'n1', 'nodes', nodes, 'edges', edges);
    EXECUTE format('SELECT ARRAY(SELECT DISTINCT n1.pre FROM context_items n1 WHERE EXISTS (SELECT FROM %s WHERE %s) ORDER BY 1)',
        array_to_string(sources[2:], ', '), array_to_string(conditions, ' AND ')) INTO expected;
END
$$;
CREATE TABLE context_cases AS SELECT (c).* FROM (SELECT context_case() c FROM generate_series(1, 300) OFFSET 0) s;
SELECT count(*) FILTER (WHERE expected = '{}') > 0 AS some_fail,
       count(*) FILTER (WHERE expected <> '{}') > 150 AS most_match,
       count(*) FILTER (WHERE expected <> '{}' AND query @? '$.edges[*] ? (@.within > 3000)') > 10 AS some_reach_far
FROM context_cases;

CREATE FUNCTION context_wrong(rel regclass) RETURNS SETOF jsonb LANGUAGE plpgsql AS $$
BEGIN
    RETURN QUERY EXECUTE format('SELECT query FROM context_cases WHERE expected <>
        ARRAY(SELECT prelevel.pre(n) FROM %s, prelevel.context_query(doc, query) n)', rel);
END
$$;
SELECT context_wrong('context_plain');
SELECT context_wrong('context_words');
SET prelevel.skip_blocks = off;
SELECT context_wrong('context_words');

-- A rare word spares most of the store, even when the target is everywhere.
CREATE FUNCTION context_buffers() RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    FOR run IN 1 .. 2 LOOP
        EXECUTE $q$EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) SELECT n FROM context_words, prelevel.context_query(doc,
            '{"target": "a", "nodes": {"a": "a", "w": {"word": "once"}},
              "edges": [{"from": "w", "axis": "preceding", "to": "a", "within": 50}]}') n$q$ INTO plan;
    END LOOP;
    RETURN (plan #> '{0,Plan,Shared Hit Blocks}')::bigint + (plan #> '{0,Plan,Shared Read Blocks}')::bigint;
END
$$;
SELECT context_buffers() AS unskipped \gset
RESET prelevel.skip_blocks;
SELECT 3 * context_buffers() < :unskipped;

DROP FUNCTION context_document, context_case, context_wrong, context_buffers;
DROP TABLE context_items, context_cases, context_plain, context_words;
