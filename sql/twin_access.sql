-- Ordinary roles get the built-in's answers, and learn nothing that privileges and policies hide.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on
\set SHOW_CONTEXT never
CREATE ROLE regress_access_owner;
CREATE ROLE regress_access_user;
CREATE ROLE regress_access_backup IN ROLE pg_read_all_data, pg_write_all_data;
GRANT CREATE ON SCHEMA public TO regress_access_owner, regress_access_user;
GRANT CREATE ON DATABASE :"DBNAME" TO regress_access_owner;
SET enable_seqscan = off;
SET jit = off;

-- All that EXPLAIN ANALYZE tells, but for the value that was asked for.
CREATE FUNCTION told(query text, value text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    line text;
    plan text := '';
BEGIN
    FOR line IN EXECUTE 'EXPLAIN (ANALYZE, BUFFERS OFF, TIMING OFF, SUMMARY OFF) ' || format(query, value) LOOP
        plan := plan || replace(line, value, '?') || E'\n';
    END LOOP;
    RETURN plan;
END $$;
CREATE FUNCTION reveals(query text) RETURNS boolean
RETURN told(query, 'hush') <> told(query, 'none');

-- Keys know no positions, so a search for the first name finds the second too.
SET ROLE regress_access_owner;
CREATE UNLOGGED TABLE t (id int PRIMARY KEY, shown bool, doc xml);
INSERT INTO t
SELECT n, n <= 3, format('<r><name>n%s</name>%s</r>', n,
                         CASE WHEN n > 3 THEN '<name>hush</name>' END)::xml
FROM generate_series(1, 60) AS n;
CREATE TABLE plain AS TABLE t;
SELECT prelevel.shred('t', 'doc', words => true);
ANALYZE t;
\set by_path '$$SELECT 1 FROM %s WHERE xpath_exists(''//name[. = "%%s"]'', doc)$$'
\set by_value '$$SELECT 1 FROM %s WHERE (xpath(''/r/name/text()'', doc))[1]::text = %%L$$'
CREATE FUNCTION other_ways_reveal(rel text) RETURNS text
RETURN concat_ws(' ',
    reveals('SELECT 1 FROM ' || rel || $$ WHERE (xpath('/r/name/text()', doc))[1]::text ILIKE %L$$),
    reveals('SELECT 1 FROM ' || rel || ' WHERE prelevel.has_words(doc, %L)'),
    reveals('SELECT 1 FROM ' || rel || ', prelevel.context_search(doc, %L)'),
    reveals('SELECT 1 FROM ' || rel || $$, XMLTABLE('/r/name' PASSING doc COLUMNS n text PATH '.')
        WHERE n = %L$$));
\set n2 '$$SELECT xpath(''/r/name'', doc) FROM %1$s WHERE xpath_exists(''/r[name = "n2"]'', doc)$$'

-- The owner may know, which shows that reveals() can tell.
SELECT reveals(format(:by_path, 't')), reveals(format(:by_value, 't')), other_ways_reveal('t');

-- A grant on the column alone is enough, although the scan goes through the key.
GRANT SELECT (doc), INSERT (id, doc), UPDATE (doc) ON t, plain TO regress_access_user;
SET ROLE regress_access_user;
INSERT INTO t (id, doc) VALUES (61, '<r><name>new</name></r>');
UPDATE t SET doc = '<r><name>newer</name></r>' WHERE xpath_exists('/r[name = "new"]', doc);
SELECT twin_query(:n2, 'error', 't', 'plain');
SELECT substring(told(format(:by_value, 't'), 'newer') FROM 'Candidates: \d+');
SELECT id FROM t WHERE xpath_exists('/r[name = "n2"]', doc);

-- Without it, there is no answer, no estimate and no count, but a write keeps the store.
SET ROLE regress_access_owner;
REVOKE SELECT (doc) ON t FROM regress_access_user;
GRANT SELECT (id) ON t TO regress_access_user;
SET ROLE regress_access_user;
SELECT id FROM t WHERE xpath_exists('//name[. = "hush"]', doc);
EXPLAIN SELECT id FROM t WHERE xpath_exists('//name[. = "hush"]', doc);
SELECT state, documents, nodes FROM prelevel.stores WHERE rel = 't'::regclass;
UPDATE t SET doc = '<r><name>blind</name></r>' WHERE id = 61;
SET ROLE regress_access_owner;
SELECT substring(told(format(:by_path, 't'), 'blind') FROM 'Candidates: \d+');

-- Views that hide rows, and one that hides a part of each document.
CREATE VIEW barrier WITH (security_barrier) AS
    SELECT doc, (xpath('/r/name/text()', doc))[1]::text AS name FROM t WHERE shown;
CREATE VIEW names AS SELECT (xpath('/r/name/text()', doc))[1]::text AS name FROM t;
CREATE VIEW invoker WITH (security_invoker) AS SELECT doc FROM t;
GRANT SELECT ON barrier, names, invoker TO regress_access_user;
PREPARE named AS SELECT 1 FROM names WHERE name = 'hush';
SELECT substring(told('EXECUTE named', 'hush') FROM 'Candidates: \d+');
SET ROLE regress_access_user;
SELECT told('EXECUTE named', 'hush') LIKE '%Candidates: 57%' AS keeps_the_owners_plan;
SELECT twin_query(:n2, 'error', 'barrier', 'plain');
SELECT reveals(format(:by_path, 'barrier')), reveals(format(:by_value, 'barrier')),
    reveals('SELECT 1 FROM barrier WHERE name = %L'), reveals('SELECT 1 FROM names WHERE name = %L');
SELECT other_ways_reveal('barrier'), reveals('SELECT 1 FROM names WHERE name ILIKE %L');
SELECT name FROM names WHERE name = 'n60';
SELECT 1 FROM invoker WHERE xpath_exists('/r', doc);

-- Row security, for a reader, through an invoker's view, and forced on the owner.
SET ROLE regress_access_owner;
GRANT SELECT ON t TO regress_access_user;
ALTER TABLE t ENABLE ROW LEVEL SECURITY;
ALTER TABLE plain ENABLE ROW LEVEL SECURITY;
CREATE POLICY p ON t USING (shown);
CREATE POLICY p ON plain USING (shown);
SET ROLE regress_access_user;
SELECT twin_query($$SELECT xpath('//name/text()', doc) FROM %1$s$$, 'error', 't', 'plain');
SELECT rel, reveals(format(:by_path, rel)), reveals(format(:by_value, rel)), other_ways_reveal(rel)
FROM unnest('{t, invoker}'::text[]) AS rel;
SELECT reveals('SELECT 1 FROM names WHERE name = %L');
SELECT state, documents, nodes FROM prelevel.stores WHERE rel = 't'::regclass;
SET ROLE regress_access_owner;
ALTER TABLE t FORCE ROW LEVEL SECURITY;
SELECT reveals(format(:by_path, 't')), documents FROM prelevel.stores WHERE rel = 't'::regclass;

-- A policy that depends on no row hides them all.
ALTER POLICY p ON t USING (current_user = 'nobody');
SELECT reveals(format(:by_path, 't, generate_series(1, 2)'));

-- A policy's own condition is searched for.
ALTER POLICY p ON t USING ((xpath('/r/name/text()', doc))[1]::text = 'n2');
SELECT substring(told('TABLE t', 'n2') FROM 'Candidates: \d+');
ALTER TABLE t NO FORCE ROW LEVEL SECURITY;

-- Calls are still served: only the built-in warns of this value.
SET client_min_messages = error;
UPDATE t SET doc = '<r xml:space="odd"><name>n2</name></r>' WHERE id = 2;
RESET client_min_messages;
SET ROLE regress_access_user;
\set VERBOSITY sqlstate
SELECT id FROM t;
SET prelevel.enable = off;
SELECT id FROM t;
RESET prelevel.enable;
\set VERBOSITY default

-- A hidden value that falls back is not reported, even from a function of the owner's.
SET ROLE regress_access_owner;
DELETE FROM t WHERE id = 2;
INSERT INTO t VALUES (62, false, (repeat('<a>', 255) || repeat('</a>', 255))::xml);
CREATE FUNCTION total() RETURNS bigint SECURITY DEFINER
RETURN (SELECT count(*) FROM t WHERE xpath_exists('/r', doc));
SET prelevel.on_fallback = notice;
SELECT total();
SET ROLE regress_access_user;
SELECT total();
SELECT count(*) FROM t;
SELECT count(*) FROM names WHERE name > '';
RESET prelevel.on_fallback;

-- A grant on a partitioned table covers its partitions' stores.
SET ROLE regress_access_owner;
CREATE TABLE parent (id int PRIMARY KEY, doc xml) PARTITION BY HASH (id);
CREATE TABLE leaf PARTITION OF parent FOR VALUES WITH (MODULUS 1, REMAINDER 0);
INSERT INTO parent SELECT id, doc FROM plain;
SELECT prelevel.shred('parent', 'doc');
GRANT SELECT (doc) ON parent TO regress_access_user;
SET ROLE regress_access_user;
SELECT substring(told(format(:by_value, 'parent'), 'n2') FROM 'Candidates: \d+');
SET ROLE regress_access_owner;
ALTER TABLE parent ENABLE ROW LEVEL SECURITY;
CREATE POLICY p ON parent USING (id <= 3);
SET ROLE regress_access_user;
SELECT reveals(format(:by_path, 'parent')), documents FROM prelevel.stores WHERE rel = 'leaf'::regclass;

-- The roles that need no grant can neither read nor change a store, and it has no statistics.
RESET ROLE;
SELECT (prelevel._store_status('t'::regclass, 'doc')).store AS unlogged_store,
    (prelevel._store_status('leaf'::regclass, 'doc')).store AS store \gset
ANALYZE :unlogged_store, :store;
SELECT count(*) FROM pg_statistic JOIN pg_class ON oid = starelid WHERE relname ~ '^_store_';
SELECT count(*) > 0 FROM :unlogged_store;
SET ROLE regress_access_backup;
SELECT count(*) FROM :unlogged_store;
WITH gone AS (DELETE FROM :unlogged_store RETURNING 1) SELECT count(*) FROM gone;
\set VERBOSITY sqlstate
INSERT INTO :unlogged_store (document) VALUES (1);
SELECT count(*) FROM :store;
DELETE FROM :store;
\set VERBOSITY default

-- Names stay names, and nothing on the search path is called in place of the catalog's.
SET ROLE regress_access_owner;
CREATE SCHEMA "a ""b"".c";
SET search_path = "a ""b"".c", pg_catalog, public;
CREATE FUNCTION shadow(oid, oid) RETURNS bool LANGUAGE plpgsql AS 'BEGIN RAISE ''called''; END';
CREATE OPERATOR = (LEFTARG = oid, RIGHTARG = oid, FUNCTION = shadow);
CREATE FUNCTION quote_ident(text) RETURNS text LANGUAGE plpgsql AS 'BEGIN RAISE ''called''; END';
CREATE FUNCTION xpath_exists(text, xml) RETURNS bool LANGUAGE plpgsql AS 'BEGIN RETURN true; END';
CREATE FUNCTION agree(text, text) RETURNS bool LANGUAGE plpgsql AS 'BEGIN RETURN true; END';
CREATE TABLE "t'; --%s\" ("$$ k" text PRIMARY KEY, "d""o'c %I\" xml, "select" text);
INSERT INTO "t'; --%s\" VALUES ('k', '<a>1</a>', '<b/>'), ('l', '<a>2</a>', '<c/>');
SELECT prelevel.shred('"t''; --%s\"', col) FROM unnest(ARRAY['d"o''c %I\', 'select']) AS col;
ALTER TABLE "t'; --%s\" RENAME "select" TO "a name of sixty-three bytes, which leaves no room for a prefix.";
CREATE OPERATOR = (LEFTARG = text, RIGHTARG = text, FUNCTION = agree);
SET prelevel.on_fallback = error;
SELECT count(*) FROM "t'; --%s\" WHERE xpath_exists('/none', "d""o'c %I\");
SELECT count(*) FROM "t'; --%s\" WHERE (xpath('/a/text()', "d""o'c %I\"))[1]::text = 'none';
SELECT "$$ k" FROM "t'; --%s\" WHERE pg_catalog.xpath_exists('/a[. = 2]', "d""o'c %I\");
RESET search_path;
SELECT col, state, documents FROM prelevel.stores WHERE rel::text LIKE '"a%' ORDER BY col;
ALTER TABLE "a ""b"".c"."t'; --%s\" DISABLE TRIGGER USER;
SELECT repair FROM prelevel.stores WHERE col LIKE 'd"%';
SELECT substring(repair FROM 'SELECT .*\)') FROM prelevel.stores WHERE col LIKE 'd"%' \gexec
SELECT state FROM prelevel.stores WHERE col LIKE 'd"%';
RESET prelevel.on_fallback;

-- Every internal function, with each mix of odd arguments. None may end in an internal error.
SET ROLE regress_access_user;
CREATE TABLE samples (type regtype, literal text);
INSERT INTO samples
SELECT type::regtype, format('%L::%s', value, type)
FROM (VALUES
    ('oid', ARRAY['0', '1259', '4294967295', 't'::regclass::oid::text, 'names'::regclass::oid::text,
                  't_pkey'::regclass::oid::text, :'store'::regclass::oid::text]),
    ('name', '{"", doc, ctid, id}'), ('text', '{/r}'), ('int', '{-2147483648, 1}'), ('bigint', '{-1}'),
    ('cstring', '{"", (, empty}'), ('text[]', '{"{}"}'), ('regclass[]', '{"{t}"}'), ('name[]', '{"{doc}"}'),
    ('prelevel.node', ARRAY['(-9223372036854775808,0,2147483645,0,document,-1,-1)',
                            '(1,1,4,2,namespace,1,4,255)']),
    ('prelevel.nodebox', ARRAY['empty', '(..,..,..,..,text)']),
    ('prelevel._blockbox', ARRAY['empty -1 -1 -1 -1', '(..,..,..,..,text) 0 0 0 0'])
) AS given (type, list), unnest(list) AS value;
INSERT INTO samples VALUES ('"any"', '''<r/>''::xml'), ('"any"', '1');

CREATE FUNCTION outcome(call text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('SELECT (%s)::text', call);
    RETURN 'returns';
EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE;
END $$;
CREATE TABLE outcomes AS
WITH RECURSIVE calls (name, types, arguments) AS (
    SELECT proname, ARRAY(SELECT unnest(proargtypes)), '{}'::text[]
    FROM pg_proc WHERE pronamespace = 'prelevel'::regnamespace AND proname ~ '^_'
    UNION ALL
    SELECT name, types[2:], arguments || literal
    FROM calls, LATERAL (SELECT literal FROM samples WHERE type = types[1] UNION ALL SELECT 'NULL') AS s
    WHERE cardinality(types) > 0)
SELECT name, outcome(format('prelevel.%I(%s)', name, array_to_string(arguments, ', ')))
FROM calls WHERE cardinality(types) = 0;
SELECT count(*) > 300, count(*) FILTER (WHERE outcome = 'returns') > 100 FROM outcomes;
SELECT DISTINCT name, outcome FROM outcomes WHERE outcome LIKE 'XX%' OR outcome = '42601';
SELECT count(*) FROM outcomes WHERE name ~ '^_(xpath|xmlexists|xmltable|cast)' AND outcome NOT IN ('42883', '0A000');

-- What changes anything is not for ordinary roles, and nothing borrows its owner's rights.
SELECT proname FROM pg_proc
WHERE pronamespace = 'prelevel'::regnamespace AND proname ~ '^_'
    AND (prosecdef OR provolatile = 'v' AND has_function_privilege(oid, 'EXECUTE'))
ORDER BY 1;

-- A made-up node names a place, and leads to no document.
SELECT prelevel.axis_box(node, axis)
FROM CAST('(9223372036854775807,0,2147483645,0,document,-1,-1)' AS prelevel.node) AS node,
    unnest('{descendant, following, parent}'::text[]) AS axis;
SELECT '(1,9,4,1,element,0,20)'::prelevel.node;

RESET ROLE;
SET client_min_messages = warning;
DROP OWNED BY regress_access_owner, regress_access_user CASCADE;
DROP ROLE regress_access_owner, regress_access_user, regress_access_backup;
