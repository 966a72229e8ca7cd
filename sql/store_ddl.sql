\i test/lib/store.sql
CREATE TABLE t (id int, doc xml, other text, n int);
INSERT INTO t VALUES (1, '<a/>', '<x/>', 1), (2, large(2), '<y/>', 2);
CREATE VIEW v AS SELECT 1 AS id, '<a/>'::xml AS doc;
SELECT prelevel.shred('t', 'doc');
SELECT prelevel.shred('t', 'n');
SELECT prelevel.shred('t', 'missing');
SELECT prelevel.shred('v', 'doc');
SELECT prelevel.unshred('t', 'doc');
ALTER TABLE t ADD PRIMARY KEY (id);
SELECT prelevel.shred('t', 'doc') FROM t;
SELECT prelevel.shred('t', 'doc'), prelevel.shred('t', 'other');
TABLE traces;

-- These keep the store.
SELECT store_of('t')::oid AS store \gset
ALTER TABLE t ADD extra int DEFAULT 1;
ALTER TABLE t RENAME doc TO "we""ird\ name";
CREATE SCHEMA elsewhere;
ALTER TABLE t SET SCHEMA elsewhere;
INSERT INTO elsewhere.t VALUES (3, '<c/>', '<z/>', 3);
SELECT check_store('elsewhere.t', 'we"ird\ name');
ALTER TABLE elsewhere.t SET SCHEMA public;
ALTER TABLE t RENAME "we""ird\ name" TO doc;
SELECT check_store('t'), store_of('t')::oid = :store;

-- These rebuild it.
ALTER TABLE t ALTER doc TYPE xml USING xmlelement(name wrapped, doc);
SELECT check_store('t'), check_store('t', 'other');
ALTER TABLE t DROP CONSTRAINT t_pkey, ADD PRIMARY KEY (n, id);
DELETE FROM t WHERE id = 3;
SELECT check_store('t');
ALTER TABLE t SET UNLOGGED;
SELECT check_store('t'), relpersistence FROM pg_class WHERE oid = store_of('t');
ALTER TABLE t ALTER doc TYPE text, SET LOGGED;
SELECT check_store('t'), relpersistence FROM pg_class WHERE oid = store_of('t');
ALTER TABLE t ALTER doc TYPE xml USING doc::xml, ALTER other TYPE int USING 0;
SELECT check_store('t', 'other');
ALTER TABLE t DROP other, ADD other xml;
SELECT check_store('t', 'other'), * FROM traces;

-- A store never outlives a gap in its upkeep.
ALTER TABLE t DROP CONSTRAINT t_pkey;
SELECT check_store('t'), * FROM traces;
ALTER TABLE t ADD PRIMARY KEY (id);
SELECT check_store('t');
ALTER TABLE t DISABLE TRIGGER ALL;
INSERT INTO t VALUES (4, '<unseen/>', 4);
ALTER TABLE t ENABLE TRIGGER ALL;
SELECT check_store('t'), * FROM traces;
SELECT prelevel.reshred('t', 'doc');
SELECT check_store('t');
DROP TRIGGER _prelevel_truncate ON t;
SELECT check_store('t');
SELECT prelevel.reshred('t', 'doc');
CREATE OR REPLACE TRIGGER _prelevel_t_doc AFTER INSERT OR UPDATE OR DELETE ON t
    FOR EACH ROW WHEN (false) EXECUTE FUNCTION prelevel._row_changed('doc');
ALTER TABLE t ENABLE ALWAYS TRIGGER _prelevel_t_doc;
SELECT check_store('t');
SELECT prelevel.reshred('t', 'doc');
SELECT check_store('t'), * FROM traces;

-- Meddling with the store itself.
SELECT store_of('t') AS store \gset
SET client_min_messages = warning;
REFRESH MATERIALIZED VIEW :store WITH NO DATA;
RESET client_min_messages;
SELECT check_store('t');
SELECT min(indexrelid)::regclass AS index FROM pg_index WHERE indrelid = store_of('t') \gset
DROP INDEX :index;
INSERT INTO t VALUES (5, '<e/>', 5);
SELECT check_store('t');
SELECT prelevel.reshred('t', 'doc');
CALL edit_record('t', 'format=\d+', 'format=999');
SELECT check_store('t'), format_version FROM prelevel.stores;
SELECT prelevel.reshred('t', 'doc');
SELECT check_store('t');
ALTER SCHEMA prelevel RENAME TO renamed;

-- The statements of a restore, with the key last.
SELECT prelevel.unshred('t', 'doc');
TABLE traces;
ALTER TABLE t DROP CONSTRAINT t_pkey;
CREATE TRIGGER a AFTER INSERT OR DELETE OR UPDATE ON t
    FOR EACH ROW EXECUTE FUNCTION prelevel._row_changed('doc');
ALTER TABLE t ENABLE ALWAYS TRIGGER a;
CREATE TRIGGER b AFTER TRUNCATE ON t EXECUTE FUNCTION prelevel._table_truncated();
ALTER TABLE t ENABLE ALWAYS TRIGGER b;
ALTER TABLE ONLY t ADD PRIMARY KEY (id);
SELECT check_store('t');
ALTER TABLE t DROP doc;
TABLE traces;
SELECT prelevel.shred('t', 'other');
DROP TABLE t;
TABLE traces;

-- Partitions.
CREATE TABLE p (id int PRIMARY KEY, doc xml) PARTITION BY RANGE (id);
CREATE TABLE p1 PARTITION OF p FOR VALUES FROM (0) TO (10);
INSERT INTO p VALUES (1, '<a/>'), (2, large(2));
SELECT prelevel.shred('p', 'doc');
CREATE TABLE p2 PARTITION OF p FOR VALUES FROM (10) TO (20);
CREATE TABLE p3 (doc xml, id int NOT NULL);
INSERT INTO p3 VALUES ('<c/>', 21);
ALTER TABLE p ATTACH PARTITION p3 FOR VALUES FROM (20) TO (30);
ALTER TABLE p RENAME doc TO body;
UPDATE p SET id = 12 WHERE id = 2;
SELECT rel, col, state, documents FROM prelevel.stores ORDER BY rel::text;
ALTER TABLE p RENAME body TO doc;
TRUNCATE p1;
SELECT check_store('p1'), check_store('p2'), check_store('p3');
ALTER TABLE p2 DISABLE TRIGGER USER;
SELECT state, repair FROM prelevel.stores WHERE rel = 'p'::regclass;
SELECT prelevel.reshred('p', 'doc');
SELECT prelevel.unshred('p2', 'doc');
ALTER TABLE p DETACH PARTITION p3 CONCURRENTLY;
DROP TABLE p1;
SELECT check_store('p2'), check_store('p3'), * FROM traces;
SELECT prelevel.unshred('p', 'doc');
TABLE traces;
SELECT prelevel.shred('p', 'doc');
ALTER TABLE p DROP doc;
TABLE traces;

-- A parent whose trigger does not always fire needs a repair of its own, whatever its leaves' state.
CREATE TABLE top (id int PRIMARY KEY, doc xml) PARTITION BY RANGE (id);
CREATE TABLE mid PARTITION OF top FOR VALUES FROM (0) TO (100) PARTITION BY RANGE (id);
CREATE TABLE leaf PARTITION OF mid FOR VALUES FROM (0) TO (10);
CREATE VIEW repairs AS SELECT rel, state, repair FROM prelevel.stores ORDER BY rel::text;
SELECT prelevel.shred('top', 'doc');
ALTER TABLE top DISABLE TRIGGER ALL;
TABLE repairs;
SELECT prelevel.reshred('mid', 'doc');
TABLE repairs;
SELECT * FROM prelevel.verify('top', 'doc');
CALL prelevel.shred_concurrently('top', 'doc');
CREATE TABLE later PARTITION OF top FOR VALUES FROM (100) TO (200);
ALTER TABLE mid DISABLE TRIGGER ALL;
SELECT prelevel.reshred('leaf', 'doc');
TABLE repairs;
SELECT * FROM prelevel.verify('top', 'doc');
SELECT prelevel.shred('top', 'doc');
SELECT * FROM prelevel.verify('top', 'doc');
DROP VIEW repairs;
DROP TABLE top;

-- A child by inheritance is shredded by itself, and follows its parent's DDL.
CREATE TABLE parent (id int, body xml);
CREATE TABLE child (PRIMARY KEY (id)) INHERITS (parent);
SELECT prelevel.shred('child', 'body');
ALTER TABLE parent RENAME body TO doc;
INSERT INTO child VALUES (1, '<a/>');
ALTER TABLE parent ALTER id TYPE bigint;
SELECT check_store('child');

-- Temporary tables.
BEGIN;
CREATE TEMP TABLE brief (id int PRIMARY KEY, doc xml) ON COMMIT DROP;
SELECT prelevel.shred('brief', 'doc');
INSERT INTO brief VALUES (1, large(1));
SELECT check_store('brief'), * FROM traces;
COMMIT;
TABLE traces;

CREATE TEMP TABLE lasting (id int PRIMARY KEY, doc xml);
SELECT prelevel.shred('lasting', 'doc');
SET client_min_messages = warning;
DROP EXTENSION prelevel CASCADE;
INSERT INTO child VALUES (2, '<b/>');
SELECT xpath('/*', doc) FROM child ORDER BY id;
TABLE traces;
CREATE EXTENSION prelevel;
SELECT prelevel.shred('child', 'doc');
SELECT check_store('child');
