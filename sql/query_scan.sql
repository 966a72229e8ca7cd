-- query() and its family on shredded columns: read from the store, and found through its indexes.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on
SET search_path = public, prelevel;
SET prelevel.on_fallback = error;
SET max_parallel_workers_per_gather = 0;

CALL twin_load('<r><a>R&amp;D</a></r>', '<r><a>R&amp;amp;D</a><a>x</a></r>', '<r><a>&lt;x</a></r>',
    '<r><a k="5">x</a></r>', '<r xmlns="urn:u"><a>x</a></r>', '<r><a/></r>',
    '<r>' || repeat('<b>filler</b>', 5000) || '<a>x<b/>y</a></r>');
INSERT INTO twin_plain SELECT i, '<other/>' FROM generate_series(100, 3000) AS i;
INSERT INTO twin_shredded SELECT * FROM twin_plain WHERE id >= 100;
CREATE TABLE texts (id int PRIMARY KEY, doc text);
INSERT INTO texts SELECT id, doc::text FROM twin_plain;
DO $$ BEGIN PERFORM shred('texts', 'doc'); END $$;
VACUUM ANALYZE twin_plain, twin_shredded, texts;

CREATE FUNCTION store_condition(query text) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    RETURN coalesce(jsonb_path_query_first(plan, '$.**."Store Cond"') #>> '{}', 'no scan');
END $$;

-- One line for a query, unless the xml and the text column differ.
CREATE FUNCTION outcome(query text, on_fallback text DEFAULT 'error') RETURNS SETOF text
LANGUAGE sql AS $$
    SELECT store_condition(format(query, 'twin_shredded')) || ' => ' || twin_query(query, on_fallback)
    UNION
    SELECT store_condition(format(query, 'texts')) || ' => ' || twin_query(query, on_fallback, 'texts')
$$;

SELECT outcome(format('SELECT %s FROM %%1$s WHERE id IN (1, 7) ORDER BY id', call))
FROM twin_lines($$
    pre(query(doc::xml, '//a'))
    query_text(doc::xml, '//a')
    query_xml(doc::xml, '//a')
    query_first(doc::xml, '//a'), query_count(doc::xml, '//*'), query_exists(doc::xml, '//b')
    (SELECT query_first(doc::xml, 'name(..)', context => n) FROM query(doc::xml, '//a/text()[1]') AS n)
$$) AS call;

SELECT outcome('SELECT id FROM %1$s WHERE ' || condition || ' ORDER BY id + 0')
FROM twin_lines($$
    query_exists(doc::xml, '//a[. = "x"]')
    query_exists(doc::xml, '//a[. = "x"]', '{{"",urn:u}}')
    query_exists(doc::xml, '//*:a[. = $v]', vars => '{"v": "x"}')
    query_exists(doc::xml, '//a[@k > $v]', vars => '{"v": 4.5}')
    query_exists(doc::xml, '//a = "xy"')
    query_exists(doc::xml, 'string(//a)')
    query_exists(doc::xml, 'not(/other)')
    query_exists(doc::xml, '1 = 2')
    query_exists(doc::xml, '//a', vars => NULL)
    NOT query_exists(doc::xml, '/other')
    query_first(doc::xml, '//a') = 'R&D'
    'R&amp;D' = query_first(doc::xml, '//a')
    query_first(doc::xml, '//a') IN ('<x', 'x', NULL)
    query_first(doc::xml, '//a') = ''
    query_first(doc::xml, '//a = "x"') = 'true'
    query_first(doc::xml, '//a/@k')::int > 4
    query_first(doc::xml, '//a') IS NOT NULL
    query_first(doc::xml, '//a') = 'R&D' OR (xpath('//a/text()', doc::xml))[1]::text = '&lt;x'
    query_exists(doc::xml, '//a[. = $v]', vars => jsonb_build_object('v', id))
    query_exists(doc::xml, 'self::a[@k]', context => (SELECT query(doc::xml, '(//a)[1]')))
    query_exists(doc::xml, '//a[')
    query_exists(doc::xml, '//a', vars => '[]')
    query_exists(doc::xml, '//a', '{p}')
$$) AS condition;

-- Values and variables that only the executor knows.
SELECT outcome($$SELECT v, id FROM (VALUES ('x'), ('R&D')) AS t (v), %1$s
    WHERE query_first(doc::xml, '//a') = v ORDER BY 1, 2$$);
SELECT outcome($$SELECT v, id FROM (VALUES ('x'), ('R&D')) AS t (v), %1$s
    WHERE query_exists(doc::xml, '//a[. = $v]', vars => jsonb_build_object('v', v)) ORDER BY 1, 2$$);
SET plan_cache_mode = force_generic_plan;
PREPARE find (jsonb) AS SELECT id FROM twin_shredded WHERE query_exists(doc, '//a[. = $v]', vars => $1);
SELECT substring(answer, 'Store Cond: .* holds'), substring(answer, 'Candidates: \d+')
FROM twin_run($$EXPLAIN ANALYZE EXECUTE find('{"v": "R&D"}')$$, 'error');
EXECUTE find('{"v": "<x"}');
EXECUTE find(NULL);
EXECUTE find('{"v": null}');
RESET plan_cache_mode;

-- The indexes know neither content nor what an entity stands for.
INSERT INTO twin_plain VALUES (8, '<a>z</a><a/>'), (9, '<!DOCTYPE a [<!ENTITY e "z">]><a>&e;</a>'),
    (10, '<!DOCTYPE r [<!ENTITY e "<a>z</a>">]><r>&e;</r>');
INSERT INTO twin_shredded SELECT * FROM twin_plain WHERE id IN (8, 9, 10);
INSERT INTO texts SELECT id, doc::text FROM twin_plain WHERE id IN (8, 9, 10);
SELECT outcome($$SELECT id FROM %1$s WHERE query_first(doc::xml, '//a') = 'z' ORDER BY id + 0$$, 'silent');
SELECT message ~ 'keeps them unexpanded'
FROM twin_run($$SELECT query_first(doc, '//a') FROM twin_shredded WHERE id = 9$$, 'error');
