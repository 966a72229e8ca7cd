-- Searches under a policy and a security barrier. The role sees the odd ids.
\i test/lib/picked.sql
CREATE ROLE regress_tenant;
CREATE TABLE stored (id int PRIMARY KEY, tenant int, doc xml) WITH (autovacuum_enabled = off);
INSERT INTO stored SELECT i, i % 2, document(i) FROM generate_series(1, 3000) AS i;

-- xpath() fails on the first of these hidden values, and a cast to integer on the second.
UPDATE stored SET doc = 'two <r/><r/>' WHERE id = 2;
UPDATE stored SET doc = '<r k="k7"><n>secret</n></r>' WHERE id = 4;
CREATE TABLE indexed WITH (autovacuum_enabled = off) AS TABLE stored;
CREATE INDEX keys ON indexed USING gin (doc prelevel.xml_ops);
SELECT prelevel.shred('stored', 'doc');
VACUUM ANALYZE stored, indexed;

ALTER TABLE stored ENABLE ROW LEVEL SECURITY;
ALTER TABLE indexed ENABLE ROW LEVEL SECURITY;

-- It costs more than any call, so only its level of security puts it first.
CREATE FUNCTION is_mine(tenant int) RETURNS boolean LANGUAGE plpgsql STABLE COST 200 AS 'BEGIN RETURN tenant = 1; END';
CREATE POLICY own ON stored USING (is_mine(tenant));
CREATE POLICY own ON indexed USING (is_mine(tenant));
CREATE VIEW stored_view WITH (security_barrier) AS SELECT doc, id FROM stored WHERE is_mine(tenant);
CREATE VIEW indexed_view WITH (security_barrier) AS SELECT doc, id FROM indexed WHERE is_mine(tenant);
CREATE VIEW nested WITH (security_barrier) AS SELECT id, doc FROM indexed_view WHERE id % 3 <> 0;
CREATE VIEW first_rows WITH (security_barrier) AS SELECT id, doc FROM indexed WHERE tenant = 1 ORDER BY id LIMIT 3;
CREATE VIEW padded WITH (security_barrier) AS
SELECT i AS id, doc FROM generate_series(1, 9) AS i LEFT JOIN indexed ON id = i AND tenant = 1;
GRANT SELECT ON ALL TABLES IN SCHEMA public TO regress_tenant;

CREATE FUNCTION everywhere(condition text) RETURNS text
RETURN (SELECT string_agg(answer, ' | ')
        FROM unnest('{stored, indexed, stored_view, indexed_view}'::text[]) AS rel, picked(rel, condition) AS answer);
CREATE VIEW answers AS SELECT everywhere(condition) FROM unnest(ARRAY[
    $$xpath_exists('/r[@k = "k7"]', doc)$$,
    $$xpath_exists('/r[@k = "k8"]', doc)$$,
    $$(xpath('/r/@k', doc))[1]::text IN ('k7', 'k8', 'k9')$$,
    $$(xpath('/r/n/text()', doc))[1]::text::int = 7$$,
    $$xpath_exists('/r[n < 10]', doc)$$]) AS condition;
GRANT SELECT ON answers TO regress_tenant;

-- Off, nothing is searched for, and the role cannot change that.
SET ROLE regress_tenant;
TABLE answers;
SET prelevel.search_under_row_security = on;
ALTER ROLE regress_tenant SET prelevel.search_under_row_security = on;
PREPARE kept AS SELECT id FROM indexed WHERE xpath_exists('/r[@k = "k7"]', doc);
SELECT plan_of('EXECUTE kept') @? '$.**."Index Name"';

-- On
RESET ROLE;
SET prelevel.search_under_row_security = on;
SET ROLE regress_tenant;
SELECT plan_of('EXECUTE kept') @? '$.**."Index Name"';
TABLE answers;
SELECT picked(format($$SELECT id FROM %s, XMLTABLE('/r' PASSING doc COLUMNS k text PATH '@k') WHERE k = 'k7'$$, rel))
FROM unnest('{stored, indexed}'::text[]) AS rel;
SELECT picked(format($$SELECT id FROM (VALUES ('k7'), ('k8')) AS v (k) JOIN %s ON (xpath('/r/@k', doc))[1]::text = k$$, rel))
FROM unnest('{stored, indexed}'::text[]) AS rel;

-- A condition passes through two barriers, but not a LIMIT or an outer join, nor to another view.
SELECT picked(rel, $$xpath_exists('/r[@k = "k7"]', doc)$$) FROM unnest('{nested, first_rows, padded}'::text[]) AS rel;
SELECT picked($$SELECT a.id, b.id FROM indexed_view a, stored_view b
    WHERE xpath_exists('/r[@k = "k7"]', a.doc) AND xpath_exists('/r[@k = "k9"]', b.doc)$$);
SELECT picked($$SELECT count(*) FROM (TABLE indexed_view UNION ALL SELECT doc, id FROM nested) a, indexed_view b
    WHERE xpath_exists('/r[@k = "k7"]', b.doc)$$);

-- The query's functions see only the role's rows.
CREATE FUNCTION pg_temp.seen(id int) RETURNS boolean LANGUAGE plpgsql COST 0.001 AS $$
BEGIN
    RAISE NOTICE 'saw %', id;
    RETURN true;
END $$;
SELECT answer_of(format($$SELECT id FROM %s WHERE pg_temp.seen(id) AND xpath_exists('/r[@k = "k7" or @k = "k8"]', doc)$$, rel))
FROM unnest('{stored, indexed, stored_view, indexed_view}'::text[]) AS rel;

-- No expression is tried on the index's values, so every row with the node is proposed.
SET enable_seqscan = off;
SELECT picked(rel, $$
    (xpath('/r/@k', doc))[1]::text ~ '999$'
    xpath_exists('/r[contains(@k, "999")]', doc)
$$) FROM unnest('{indexed, indexed_view}'::text[]) AS rel;
SELECT node -> 'Rows Removed by Filter', node ? 'Candidates', node ? 'Store Searches'
FROM jsonb_path_query(plan_of($$SELECT FROM stored WHERE xpath_exists('/r[contains(@k, "999")]', doc)$$),
    'strict $.** ? (exists (@."Store Cond"))') AS node;
RESET enable_seqscan;

-- Estimates are the same for a value that 30 hidden rows have, and for one that none has.
CREATE FUNCTION pg_temp.estimates(rel text, value text) RETURNS jsonb
RETURN (SELECT jsonb_path_query_array(plan, 'strict $.**."Plan Rows"') || jsonb_path_query_array(plan, 'strict $.**."Total Cost"')
        FROM plan_of(format($$SELECT FROM %s WHERE xpath_exists('/r[g = "%s"]', doc)$$, rel, value), 'COSTS') AS plan);
SELECT rel, pg_temp.estimates(rel, 'g8') = pg_temp.estimates(rel, 'none'),
    plan_of(format($$SELECT FROM %s WHERE xpath_exists('/r[g = "g8"]', doc)$$, rel))::text ~ 'Candidates|Store Searches'
FROM unnest('{stored, indexed, stored_view, indexed_view}'::text[]) AS rel;

-- Off again
RESET ROLE;
RESET prelevel.search_under_row_security;
SET ROLE regress_tenant;
SELECT plan_of('EXECUTE kept') @? '$.**."Index Name"';
RESET ROLE;

-- Off, a policy's own path is searched for, but no value is for a role that may not read the column.
DELETE FROM indexed WHERE id = 2;
ALTER POLICY own ON indexed USING (xpath_exists('/r[g = "g7"]', doc));
CREATE VIEW numbers AS SELECT id, (xpath('/r/@k', doc))[1]::text AS k FROM indexed WHERE id > 4;
GRANT SELECT ON numbers TO regress_tenant;
SELECT picked('numbers', $$k = 'k7'$$);
SET ROLE regress_tenant;
SELECT picked('indexed', $$xpath_exists('/r[@k = "k7"]', doc)$$);
SELECT picked('numbers', $$k = 'k7'$$);
RESET ROLE;
DROP OWNED BY regress_tenant;
DROP ROLE regress_tenant;
