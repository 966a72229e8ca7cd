-- The operator classes xml_ops and text_ops. Most answers are a count and a sum of ids.
\i test/lib/picked.sql
CREATE EXTENSION btree_gin;
SELECT opcname, amvalidate(oid) FROM pg_opclass
WHERE opcnamespace = 'prelevel'::regnamespace AND opcname IN ('xml_ops', 'text_ops') ORDER BY 1;

-- A table without a key, with NULLs
CREATE TABLE t (id int, shelf int, doc xml) WITH (autovacuum_enabled = off, fillfactor = 80);
INSERT INTO t SELECT i, i % 500, CASE WHEN i <= 3000 THEN document(i) END FROM generate_series(1, 3010) AS i;
CREATE INDEX CONCURRENTLY whole ON t USING gin (doc prelevel.xml_ops);
VACUUM ANALYZE t;
SELECT plan_of($$SELECT id FROM t WHERE xpath_exists('/r[@k = "k7"]', doc)$$) #>> '{0, Plan, Plans, 0, Index Cond}';
SELECT picked('t', $$
    xpath_exists('/r[@k = "k7"]', doc)
    xpath_exists('/r[@k = "none"]', doc)
    xpath_exists('//rare', doc)
    XMLEXISTS('/r[g = "g7"][n < 500]' PASSING doc)
    (xpath('/r/n/text()', doc))[1]::text::int BETWEEN 10 AND 19
    (xpath('//@k', doc))[1]::text ~ '^k29.9$'
    (xpath('/r/@k', doc))[1]::text IN ('k1', 'k2', NULL)
    prelevel.query_first(doc, '/r/g') = 'g7'
    EXISTS (SELECT FROM XMLTABLE('/r' PASSING doc COLUMNS n int) WHERE n = 7)
    xpath_exists('/r[n > 0]', doc)
$$);

-- GIN cannot give the NULLs, so what passes on one is not searched for.
SELECT picked('t', $$
    (xpath('/r/@k', doc))[1] IS NULL
    coalesce((xpath('/r/@k', doc))[1]::text, 'k7') = 'k7'
    coalesce((xpath('/r/@k', doc))[1]::text, '') = 'k7'
    (xpath('/r/@k', doc))[1]::text = 'k7' OR doc IS NULL
    xpath_exists('/r[@k != "k7"]', doc) IS NOT TRUE
    concat((xpath('/r/@k', doc))[1]::text) IN ('', 'k7')
$$);

-- Generic plans
SET plan_cache_mode = force_generic_plan;
PREPARE by_value(text) AS SELECT count(*) FROM t WHERE (xpath('/r/@k', doc))[1]::text = $1;
PREPARE by_path(text) AS SELECT count(*) FROM t WHERE xpath_exists($1, doc);
PREPARE by_default(text, text) AS SELECT count(*) FROM t WHERE coalesce((xpath('/r/@k', doc))[1]::text, $1) = $2;
PREPARE by_sameness(text) AS SELECT count(*) FROM t WHERE (xpath('/r/@k', doc))[1]::text IS NOT DISTINCT FROM $1;
PREPARE by_pattern(text) AS SELECT count(*) FROM t WHERE (xpath('/r/@k', doc))[1]::text LIKE $1;
SELECT call || ': ' || picked('EXECUTE ' || call) FROM unnest(ARRAY[
    $$by_value('k7')$$, 'by_value(NULL)', $$by_path('//rare')$$, $$by_path('/r[not(rare)]')$$,
    $$by_path('/r[')$$, 'by_path(NULL)', $$by_default('k7', 'k7')$$, $$by_default('', 'k7')$$,
    'by_sameness(NULL)', $$by_pattern('%999')$$]) AS call;
RESET plan_cache_mode;

-- Joins by value
CREATE TABLE wanted AS SELECT unnest(ARRAY['k1', 'k2', 'k2', 'none', NULL]) AS k;
ANALYZE wanted;
SELECT picked($$SELECT k, id FROM wanted JOIN t ON (xpath('/r/@k', doc))[1]::text = k$$);
SELECT picked($$SELECT k, id FROM wanted LEFT JOIN t ON xpath_exists('/r[@k = "' || k || '"]', doc)$$);
SELECT picked($$SELECT k, (SELECT sum(id) FROM t WHERE (xpath('/r/@k', doc))[1]::text = k) FROM wanted$$);

-- An OR with another indexed column
CREATE INDEX shelves ON t (shelf);
SELECT picked('t', $$
    shelf = 5 OR xpath_exists('/r[@k = "k7"]', doc)
    shelf = 5 OR (id > 1000 AND (shelf = 6 OR xpath_exists('//rare', doc)))
    id = 5 OR xpath_exists('/r[@k = "k7"]', doc)
$$);

-- An estimate that plans another query on the index, in the middle of the first
CREATE FUNCTION shelf_of(k text) RETURNS int LANGUAGE plpgsql STABLE AS $$
DECLARE
    answer int;
BEGIN
    EXECUTE format('SELECT shelf FROM t WHERE xpath_exists(%L, doc)', format('/r[@k = "%s"]', k)) INTO answer;
    RETURN answer;
END $$;
SELECT count(*), sum(id) FROM t WHERE shelf = shelf_of('k5') OR xpath_exists('/r[@k = "k7"]', doc);
DROP INDEX shelves;

-- Parallel scans. No worker has the values of an outer query.
BEGIN;
SET LOCAL max_parallel_workers_per_gather = 2;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
SET LOCAL parallel_leader_participation = off;
SELECT plan_of($$SELECT count(*) FROM t WHERE xpath_exists('/r[n <= 300]', doc)$$)
    @? '$.** ? (@."Node Type" == "Bitmap Heap Scan" && @."Parallel Aware" == true)';
SELECT count(*), sum(id) FROM t WHERE xpath_exists('/r[n <= 300]', doc);
SELECT g, (SELECT count(*) FROM t, XMLTABLE('/r' PASSING doc COLUMNS g text) AS x WHERE x.g = v.g)
FROM (VALUES ('g1'), ('none'), ('g2')) AS v (g);
COMMIT;

-- Many keys become one entry of GIN's. Too many for work_mem are not listed.
SET enable_seqscan = off;
SELECT picked('t', $$
    xpath_exists('/r[n > 2000]', doc)
    (xpath('/r/@k', doc))[1]::text LIKE '%7'
    (xpath('/r/@k', doc))[1]::text = ANY (array(SELECT 'k' || i * 3 FROM generate_series(1, 900) AS i))
$$);
SET work_mem = '64kB';
SELECT picked('t', $$
    xpath_exists('/r[n > 2000]', doc)
    xpath_exists('/r[n > 2000][g = "g7"]', doc)
    (xpath('/r/@k', doc))[1]::text = ANY (array(SELECT 'k' || i * 3 FROM generate_series(1, 900) AS i))
$$);

-- The same with more pending rows than a search may try
CREATE TABLE pending (id int, doc xml) WITH (autovacuum_enabled = off);
CREATE INDEX unmerged ON pending USING gin (doc prelevel.xml_ops) WITH (gin_pending_list_limit = 65536);
INSERT INTO pending SELECT i, xmlelement(name a, i) FROM generate_series(1, 23000) AS i;
SELECT picked('pending', $$xpath_exists('/a[. > 22000]', doc)$$);
RESET work_mem;
RESET enable_seqscan;
SELECT picked('pending', $$
    xpath_exists('/a[. = 7]', doc)
    xpath_exists('/a[. > 22000]', doc)
$$);

-- Heap-only updates, other writes through the index, and a pending list that overflows
ALTER INDEX whole SET (gin_pending_list_limit = 64);
BEGIN;
UPDATE t SET id = -id WHERE xpath_exists('/r[g = "g7"]', doc);
SELECT pg_stat_get_xact_tuples_hot_updated('t'::regclass);
COMMIT;
UPDATE t SET doc = document(7) WHERE xpath_exists('/r[@k = "k8"]', doc);
DELETE FROM t WHERE xpath_exists('/r[@k = "k107"]', doc);
INSERT INTO t SELECT i, 0, document(i) FROM generate_series(4001, 5000) AS i;
SELECT picked('t', $$xpath_exists('/r[g = "g7"]', doc)$$);
VACUUM ANALYZE t;
SELECT picked('t', $$xpath_exists('/r[g = "g7"]', doc)$$);
DROP INDEX whole;

-- A partial index, and one beside other columns
CREATE INDEX partial ON t USING gin (doc prelevel.xml_ops) WHERE id > 2000;
SELECT picked('t', $$
    xpath_exists('/r[g = "g9"]', doc)
    xpath_exists('/r[g = "g9"]', doc) AND id > 2500
$$);
DROP INDEX partial;
CREATE INDEX beside ON t USING gin (shelf, doc prelevel.xml_ops, id);
INSERT INTO t VALUES (NULL, NULL, document(9)), (6000, 9, NULL);
SELECT picked('t', $$
    xpath_exists('/r[g = "g9"]', doc)
    xpath_exists('/r[n < 1500]', doc) AND shelf < 50
    xpath_exists('//rare', doc) OR id = 6000
$$);
DROP INDEX beside;

-- Each of two indexes is asked only for its own paths.
CREATE INDEX by_k ON t USING gin (doc prelevel.xml_ops (index_paths = '{/r/@k}'));
CREATE INDEX by_g ON t USING gin (doc prelevel.xml_ops (index_paths = '{//g, "/r[g = ''g9'']/n"}', words = true));
SELECT picked('t', $$
    xpath_exists('/r[@k = "k9"]', doc)
    xpath_exists('/r[g = "g9"]', doc)
    xpath_exists('/r[g = "g9"][n > 4000]', doc)
    xpath_exists('/r[@k = "k1"]', doc) OR xpath_exists('/r[g = "g9"]', doc)
    xpath_exists('/r[n = 9]', doc)
    prelevel.has_words(doc, 'COMMON word9')
$$);

-- Bad options
\set VERBOSITY default
CREATE INDEX ON t USING gin (doc prelevel.xml_ops (index_paths = '{/r/n[1]}'));
CREATE INDEX ON t USING gin (doc prelevel.xml_ops (index_paths = '/r'));
CREATE INDEX ON t USING gin (doc prelevel.xml_ops (index_paths = '{/p:r}'));
CREATE INDEX ON t USING gin (doc prelevel.xml_ops (namespaces = '{p}'));
CREATE INDEX ON t USING gin (doc prelevel.xml_ops (words = perhaps));
CREATE INDEX ON t USING gin (doc prelevel.xml_ops (paths = '{}'));
CREATE INDEX ON t USING gin (doc prelevel.text_ops);
SELECT 'x'::prelevel._condition;

-- A materialized view, and partitions whose columns stand in another order
CREATE MATERIALIZED VIEW frozen AS SELECT i AS id, document(i) AS doc FROM generate_series(1, 1000) AS i;
CREATE INDEX on_view ON frozen USING gin (doc prelevel.xml_ops);
REFRESH MATERIALIZED VIEW frozen;
SELECT picked('frozen', $$xpath_exists('/r[@k = "k7"]', doc)$$);
CREATE TABLE parted (id int, doc xml) PARTITION BY RANGE (id);
CREATE INDEX ON parted USING gin (doc prelevel.xml_ops (index_paths = '{//g, //@k}'));
CREATE TABLE low PARTITION OF parted FOR VALUES FROM (0) TO (1000);
CREATE TABLE high (doc xml, id int);
ALTER TABLE parted ATTACH PARTITION high DEFAULT;
INSERT INTO parted SELECT i, document(i) FROM generate_series(1, 2000) AS i;
VACUUM ANALYZE parted;
SELECT picked('parted', $$xpath_exists('/r[g = "g7"]', doc)$$);
SELECT picked($$SELECT k, id FROM wanted JOIN parted ON (xpath('/r/@k', doc))[1]::text = k$$);

-- Text, varchar and domains. A malformed value is stored, and a search skips the error that it gives.
CREATE DOMAIN markup AS varchar(200);
CREATE DOMAIN checked AS xml CHECK (VALUE IS DOCUMENT);
CREATE TABLE texts (id int, a text COLLATE "POSIX", b varchar, c markup, d checked);
INSERT INTO texts SELECT i, d, d, d, d FROM generate_series(1, 1000) AS i, document(i) AS d;
CREATE INDEX on_texts ON texts USING gin (a prelevel.text_ops, b prelevel.text_ops, c prelevel.text_ops, d prelevel.xml_ops);
VACUUM ANALYZE texts;
SELECT picked('texts', format($$xpath_exists('/r[@k = "k7"]', %s::xml)$$, col)) FROM unnest('{a, b, c, d}'::text[]) AS col;
INSERT INTO texts VALUES (-1, '<r', '', 'plain <r k="k7"/>');
SELECT answer_of(query), builtin_answer_of(query) LIKE 'ERROR%' FROM unnest('{a, b, c}'::text[]) AS col,
    format($$SELECT id FROM texts WHERE xpath_exists('/r[@k = "k7"]', %s::xml)$$, col) AS query;
SELECT picked('texts', $$id > 0 AND xpath_exists('/r[@k = "k7"]', a::xml)$$);

-- A dump keeps the options.
\setenv PGDATABASE :DBNAME
\! dump=$(pg_dump --clean --table t) && printf '%s\n' "$dump" | psql -Xq -v ON_ERROR_STOP=1 -o /dev/null
ANALYZE t;
SELECT pg_get_indexdef('by_g'::regclass);
SELECT picked('t', $$xpath_exists('/r[g = "g9"][n > 4000]', doc)$$);
