-- When the planner chooses the scan of a store, and that the scan behaves like any other.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on
SET prelevel.on_fallback = error;
SET max_parallel_workers_per_gather = 0;

INSERT INTO twin_plain
SELECT i, format('<r id="k%s"><g>%s</g><t>a&amp;%s</t>%s</r>', i, i % 2, i,
    CASE WHEN i % 1000 = 0 THEN format('<rare>%s</rare>', i) END)::xml
FROM generate_series(1, 3000) AS i;
INSERT INTO twin_plain VALUES (0, NULL);
INSERT INTO twin_shredded TABLE twin_plain;
CREATE TABLE wanted AS SELECT * FROM (VALUES ('k7'), ('k7'), (NULL), ('none'), ('k9')) AS v (k);
VACUUM ANALYZE;

-- The plan's lines, without the long ones that only repeat the query.
CREATE FUNCTION plan(query text, options text DEFAULT '') RETURNS SETOF text
LANGUAGE plpgsql AS $$
DECLARE
    line text;
BEGIN
    FOR line IN EXECUTE format('EXPLAIN (BUFFERS OFF, COSTS OFF, TIMING OFF, SUMMARY OFF %s) %s',
        options, query)
    LOOP
        CONTINUE WHEN line ~ '(Filter|Output|Index Cond|Recheck Cond):';
        -- Versions round the rows, and name an InitPlan's result, differently.
        line := regexp_replace(line, 'rows=[\d.]+',
            concat('rows=', round(substring(line, 'rows=([\d.]+)')::numeric)));
        line := regexp_replace(line, '\$0|\(InitPlan 1\)\.col1', '$init');
        RETURN NEXT regexp_replace(line, '_store_\d+(_\d+)_\d+', '_store\1', 'g');
    END LOOP;
END $$;

-- How the table is read, and the rows if they are those of the plain twin.
CREATE FUNCTION found(condition text) RETURNS text
LANGUAGE sql AS $$
    SELECT coalesce((SELECT min(btrim(line)) FROM plan(format(query, 'twin_shredded')) AS line
        WHERE line ~ 'Store Cond'), 'no store scan') || ' => ' || left(twin_query(query), 40)
    FROM concat('SELECT id FROM %1$s WHERE ', replace(condition, '%', '%%')) AS query
$$;

SELECT plan($$SELECT id FROM twin_shredded WHERE xpath_exists('/r[@id = "k7"]', doc)$$,
    ', ANALYZE, VERBOSE');
SELECT answer ~ 'Filter: prelevel._xpath_exists' AS filter_is_served FROM twin_run($$
    EXPLAIN SELECT id FROM twin_shredded WHERE xpath_exists('//rare', doc)$$, 'error');

-- The conditions.
SELECT found(condition) FROM twin_lines($$
    xpath_exists('//rare', doc) = 't'
    xpath_exists('//rare', doc)::text = 'true'
    XMLEXISTS('//rare' PASSING doc) IS TRUE
    'k7' = (xpath('/r/@id', doc))[1]::varchar
    (xpath('/r/@id', doc)::text[])[1] IN ('k7', NULL, 'k9')
    (xpath('/r/t/text()', doc))[1]::text = 'a&amp;7'
    (xpath('//rare', doc))[1]::text = '<rare>1000</rare>'
    (xpath('//rare/text()', doc))[1]::varchar(2) = '20'
    (xpath('//rare/text()', doc))[1]::char(6) = '2000  '
    'k7' = ANY (xpath('//@id', doc)::text[])
    xpath('//@id', doc)::text[] @> '{k7}'
    '{k7}' <@ xpath('//@id', doc)::text[]
    xpath('//@id', doc)::text[] && '{k7,k9}'
    xpath('//@id', doc)::text[] && '{}'
    array_length(xpath('//rare', doc), 1) >= 1
    0 <> cardinality(xpath('//rare', doc))
    (xpath('//rare', doc))[1] IS NOT NULL
    (xpath('//rare/text()', doc))[1]::text::int > 1500
    (xpath('//rare/text()', doc))[1]::text LIKE '3%'
    xpath_exists('//rare', doc) AND id > 1000 OR xpath_exists('/r[@id = "k7"]', doc)
    xpath_exists('/r[@id = "' || (SELECT max(k) FROM wanted WHERE k < 'l') || '"]', doc)
$$) AS condition;

-- These hold for rows without a result, or have a better plan.
SELECT found(condition) FROM twin_lines($$
    xpath('//rare', doc)::text[] @> '{}'
    xpath('//rare/text()', doc)::text[] <@ '{1000}'
    cardinality(xpath('//rare', doc)) < 1
    'x' = ALL (xpath('//rare', doc)::text[])
    coalesce((xpath('//rare/text()', doc))[1]::text, 'x') = 'x'
    xpath_exists('//rare', doc)::text = 'false'
    xpath_exists('//rare', doc) OR id = 1
    xpath_exists('/r[@id = "k' || id || '"]', doc)
    xpath_exists('/r[g >= 0]', doc)
    xpath_exists('/r[@id = "k7"]', doc) AND id = 7
    xpath_exists('//rare[', doc)
$$) AS condition;
SELECT plan($$SELECT id FROM twin_shredded WHERE xpath_exists('/r[g = "1"]', doc) LIMIT 1$$);
BEGIN;
CREATE INDEX own ON twin_shredded (((xpath('/r/@id', doc))[1]::text));
SELECT plan($$SELECT id FROM twin_shredded WHERE (xpath('/r/@id', doc))[1]::text = 'k7'$$);
ROLLBACK;

-- Generic plans.
SET plan_cache_mode = force_generic_plan;
PREPARE by_value (text) AS
    SELECT id FROM twin_shredded WHERE (xpath('/r/@id', doc))[1]::text = $1;
PREPARE by_path (text, text[]) AS
    SELECT count(*) FROM twin_shredded WHERE xpath_exists($1, doc, $2);
SELECT plan($$EXECUTE by_value('k7')$$, ', ANALYZE');
EXECUTE by_value(NULL);
EXECUTE by_path('//rare', '{}');
EXECUTE by_path(NULL, '{}');
SELECT plan($$EXECUTE by_path('1', '{}')$$, ', ANALYZE');
EXECUTE by_path('//rare', '{x}');
RESET plan_cache_mode;

-- Joins: the repeated value is searched for once.
SET enable_memoize = off;
\set join 'SELECT k, id FROM wanted LEFT JOIN %1$s ON (xpath(''/r/@id'', doc))[1]::text = k'
SELECT plan(format(:'join', 'twin_shredded'), ', ANALYZE');
SELECT twin_query(:'join' || ' ORDER BY k');
SELECT plan(format(replace(:'join', 'LEFT', ''), 'twin_shredded'));
SELECT twin_query($$SELECT k, (SELECT id FROM %1$s WHERE xpath_exists('/r[@id="' || k || '"]', doc))
    FROM wanted$$);

-- System columns, changes and cursors.
\set rare 'xpath_exists(''//rare'', doc)'
BEGIN;
SELECT tableoid::regclass, ctid = (SELECT ctid FROM twin_shredded WHERE id = t.id), xmax
FROM twin_shredded AS t WHERE :rare LIMIT 1;
DECLARE rares CURSOR FOR SELECT id FROM twin_shredded WHERE :rare FOR UPDATE;
FETCH rares;
DELETE FROM twin_shredded WHERE CURRENT OF rares RETURNING id;
SELECT plan('UPDATE twin_shredded SET id = -id WHERE ' || :'rare');
UPDATE twin_shredded SET id = -id WHERE :rare RETURNING id;
MERGE INTO twin_shredded USING (VALUES ('k7')) AS v (k) ON (xpath('/r/@id', doc))[1]::text = k
WHEN MATCHED THEN UPDATE SET doc = '<rare/>';
DECLARE both_ways SCROLL CURSOR FOR SELECT id FROM twin_shredded WHERE :rare;
FETCH ALL both_ways;
FETCH BACKWARD 2 both_ways;
ROLLBACK;

BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT found(:'rare');
SELECT locktype FROM pg_locks WHERE mode = 'SIReadLock' AND relation = 'twin_shredded'::regclass;
ROLLBACK;

-- Workers share the candidates, or the whole table.
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET plan_cache_mode = force_generic_plan;
PREPARE shared (text) AS SELECT count(*), sum(id) FROM twin_shredded WHERE xpath_exists($1, doc);
SELECT plan($$EXECUTE shared('1')$$);
EXECUTE shared('/r[@id = "k1" or @id = "k1500" or rare]');
EXECUTE shared('1');
RESET plan_cache_mode;
SET max_parallel_workers_per_gather = 0;

-- Partitions of a text column. A malformed row fails the query, as it does without the store.
CREATE TABLE texts (id int PRIMARY KEY, doc varchar) PARTITION BY RANGE (id);
CREATE TABLE texts_low PARTITION OF texts FOR VALUES FROM (0) TO (1500);
CREATE TABLE texts_high PARTITION OF texts DEFAULT;
INSERT INTO texts TABLE twin_plain;
DO $$ BEGIN PERFORM prelevel.shred('texts', 'doc'); END $$;
VACUUM ANALYZE;
\set parsed 'SELECT id FROM texts WHERE xpath_exists(''//rare'', XMLPARSE(DOCUMENT doc))'
SELECT plan(:'parsed');
:parsed;
-- A malformed row is skipped.
INSERT INTO texts VALUES (4000, '<open>');
SELECT answer FROM twin_run(:'parsed', 'error');

-- With no row, the inputs are not evaluated.
BEGIN;
DELETE FROM twin_shredded;
DELETE FROM twin_plain;
SELECT found($$(xpath('/r/@id', doc))[1]::text = (SELECT k FROM wanted)$$);
ROLLBACK;

-- Hidden rows are neither counted nor estimated for a value of the reader's choice.
CREATE VIEW barrier WITH (security_barrier) AS
    SELECT (xpath('/r/@id', doc))[1]::text AS k FROM twin_shredded WHERE id % 2 = 0;
SELECT plan($$SELECT * FROM barrier WHERE k = 'k7'$$);
BEGIN;
CREATE ROLE scan_reader;
GRANT SELECT ON twin_shredded TO scan_reader;
ALTER TABLE twin_shredded ENABLE ROW LEVEL SECURITY;
CREATE POLICY even ON twin_shredded USING (id % 2 = 0);
SET ROLE scan_reader;
SELECT plan('SELECT id FROM twin_shredded WHERE ' || :'rare');
ROLLBACK;
