-- Rows that the indexes could miss, cursors that turn round, and values behind a barrier.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on
SET prelevel.on_fallback = error;
SET max_parallel_workers_per_gather = 0;

CALL twin_load('<r><a>x</a></r>', '<r><a>x<!--c-->y</a></r>', '<r><a>x<![CDATA[y]]></a></r>',
    '<r><a><b>x</b></a></r>', '<r><a/><a k=""/></r>', '<r><a> 5.0 </a><a k="-0"/></r>',
    '<r><a k="&lt;&amp;lt;&#13;"/></r>', '<r xmlns="urn:u"><a>x</a></r>',
    '<r><a>' || repeat(' ', 2000) || '5</a></r>', '<r><a>16777217</a><a>1e40</a></r>');
INSERT INTO twin_plain SELECT i, '<other/>' FROM generate_series(100, 3000) AS i;
INSERT INTO twin_shredded SELECT * FROM twin_plain WHERE id >= 100;
VACUUM ANALYZE;

CREATE FUNCTION plan_lines(query text, pattern text) RETURNS SETOF text
LANGUAGE plpgsql AS $$
DECLARE
    line text;
BEGIN
    FOR line IN EXECUTE 'EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF) ' || query LOOP
        CONTINUE WHEN line !~ pattern;
        RETURN NEXT btrim(line);
    END LOOP;
END $$;

SELECT replace(plan_lines(format(query, 'twin_shredded'), 'Store Cond'), E'\r', '\r')
    || ' => ' || twin_query(query)
FROM twin_lines($$
    xpath_exists('//a[. = "x"]', doc)
    xpath_exists('//a[. = "xy"]', doc)
    xpath_exists('//a[text() = "y"]', doc)
    xpath_exists('//a[. = ""]', doc)
    xpath_exists('//a[. = 5]', doc)
    xpath_exists('//a[@k >= 0]', doc)
    xpath_exists('//a[. > 16777216 and . < 16777218]', doc)
    xpath_exists('//*[local-name() = "a"][text() = "x"]', doc)
    (xpath('//a/text()', doc))[2]::text = '<![CDATA[y]]>'
    (xpath('//a/@k', doc))[1]::text = '&lt;&amp;lt;&#x0d;'
    (xpath('//a/@k', doc))[1]::text = ''
$$) AS condition, concat('SELECT id FROM %1$s WHERE ', condition) AS query;

-- A cursor without SCROLL turns round, at both ends too, as it does on a sequential scan.
CREATE FUNCTION walk(query text) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    move text;
    id int;
    ids int[];
BEGIN
    EXECUTE 'DECLARE walker CURSOR FOR ' || query;
    FOREACH move IN ARRAY '{NEXT, NEXT, PRIOR, PRIOR, NEXT, LAST, NEXT, PRIOR, PRIOR, RELATIVE 0,
        ABSOLUTE 2, FIRST}'::text[] LOOP
        EXECUTE format('FETCH %s FROM walker', move) INTO id;
        ids := ids || id;
    END LOOP;
    EXECUTE 'CLOSE walker';
    RETURN ids;
END $$;

\set query 'SELECT id FROM %1$s WHERE xpath_exists(''//a[text() = "x"]'', doc)'
SELECT walk(format(:'query', 'twin_plain')), walk(format(:'query', 'twin_shredded'));
SELECT walk(format(query, 'twin_plain')), walk(format(query, 'twin_shredded'))
FROM concat(:'query', ' UNION ALL ', :'query', ' LIMIT 5') AS query;

-- The same when the node has to read the whole table.
SET test.path = '//*[not(self::other or *)][starts-with(., "x")]';
\set query 'SELECT id FROM %1$s WHERE xpath_exists(current_setting(''test.path''), doc)'
SELECT plan_lines(format(:'query', 'twin_shredded'), 'Whole-Table Reads');
SELECT walk(format(:'query', 'twin_plain')), walk(format(:'query', 'twin_shredded'));

-- The count of candidates must not tell which values the hidden rows have.
CREATE VIEW guarded WITH (security_barrier) AS
SELECT id, (xpath('//a/@k', doc))[1]::text AS k FROM twin_shredded
WHERE xpath_exists('/r', doc) AND id % 100 = 1;
SELECT plan_lines($$SELECT id FROM guarded WHERE k = '-0'$$, 'Store Cond|Candidates');
SELECT plan_lines($$SELECT id FROM guarded WHERE k = 'none'$$, 'Store Cond|Candidates');
