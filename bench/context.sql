-- Selective context queries on XMark: without skipping, with it, and with the word index too.
\ir timing.sql

CREATE TABLE shredded (id int PRIMARY KEY, doc xml);
CREATE TABLE with_words (LIKE shredded INCLUDING ALL);
INSERT INTO shredded
SELECT id, XMLPARSE(DOCUMENT convert_from(lo_get(file), 'UTF8'))
FROM unnest(string_to_array(trim(:'documents'), ' ')::oid[]) WITH ORDINALITY files (file, id);
INSERT INTO with_words TABLE shredded;
SELECT prelevel.shred('shredded', 'doc'), prelevel.shred('with_words', 'doc', words => true) \gset
SET prelevel.on_fallback = error;

-- The time is the median of nine runs, or that of the first if it took 100 ms or more.
CREATE FUNCTION measured(rel regclass, id int, query jsonb, skipping boolean,
                         OUT answer text, OUT buffers bigint, OUT ms numeric)
    LANGUAGE plpgsql
AS $$
DECLARE
    statement text := format('SELECT count(*) FROM %s, prelevel.context_query(doc, %L) WHERE id = %s',
                             rel, query, id);
BEGIN
    PERFORM set_config('prelevel.skip_blocks', skipping::text, true);
    SELECT t.answer, t.median_ms INTO answer, ms FROM timed(statement, 0, 1) t;
    ms := round(CASE WHEN ms < 100 THEN (timed(statement, 0, 9)).median_ms ELSE ms END::numeric, 2);
    buffers := buffers(statement, skipping::text);
END
$$;

SELECT name, id AS file, off.answer AS count, off.buffers AS off_buffers, skipping.buffers AS on_buffers,
       words.buffers AS words_buffers, off.ms AS off_ms, skipping.ms AS on_ms, words.ms AS words_ms,
       off.answer = skipping.answer AND off.answer = words.answer AS agree
FROM (VALUES
    ('keyword in africa', '{"target": "k", "nodes": {"k": "keyword", "a": "africa"},
      "edges": [{"from": "k", "axis": "ancestor", "to": "a"}]}'::jsonb),
    ('category with "gold"', '{"target": "c", "nodes": {"c": "category", "w": {"word": "gold"}},
      "edges": [{"from": "c", "axis": "descendant", "to": "w"}]}'),
    ('item with "zimbabwe"', '{"target": "i", "nodes": {"i": "item", "w": {"word": "zimbabwe"}},
      "edges": [{"from": "i", "axis": "descendant", "to": "w"}]}'),
    ('name near "prague"', '{"target": "n", "nodes": {"n": "name", "w": {"word": "prague"}},
      "edges": [{"from": "w", "axis": "preceding", "to": "n", "within": 30}]}'),
    ('mail from "barnes"', '{"target": "m",
      "nodes": {"m": "mail", "f": "from", "t": "text", "w": {"word": "barnes"}},
      "edges": [{"from": "m", "axis": "descendant", "to": "f"},
                {"from": "m", "axis": "descendant", "to": "t"},
                {"from": "f", "axis": "descendant", "to": "w"},
                {"from": "f", "axis": "following", "to": "t", "within": 40}]}')) queries (name, query),
    (SELECT id FROM shredded) files,
    measured('shredded', id, query, false) off, measured('shredded', id, query, true) skipping,
    measured('with_words', id, query, true) words
ORDER BY name, id;
