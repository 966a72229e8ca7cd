\i test/lib/store.sql
CREATE ROLE regress_store_owner;
CREATE ROLE regress_store_user;
GRANT CREATE ON SCHEMA public TO regress_store_owner;
ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO regress_store_user;

-- The owner needs no superuser, and neither a policy nor the search path affects the build.
SET ROLE regress_store_owner;
CREATE UNLOGGED TABLE t (id int PRIMARY KEY, doc xml);
INSERT INTO t VALUES (1, '<a/>'), (2, large(2));
ALTER TABLE t ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
CREATE FUNCTION public.format(text, text, text) RETURNS text LANGUAGE sql AS 'SELECT (1 / 0)::text';
CREATE TEMP TABLE pg_class (oid oid);
SET search_path = pg_temp, public, pg_catalog;
SELECT prelevel.shred('t', 'doc');
RESET search_path;
DROP TABLE pg_temp.pg_class;
DROP FUNCTION public.format(text, text, text);
SELECT state, documents, nodes FROM prelevel.stores;
ALTER TABLE t DISABLE ROW LEVEL SECURITY;
SELECT check_store('t');
GRANT INSERT, TRUNCATE, TRIGGER ON t TO regress_store_user;

-- A writer needs no further grant, and learns nothing.
SET ROLE regress_store_user;
TRUNCATE t;
INSERT INTO t VALUES (3, large(3));
SELECT state, documents, nodes, left_to_builtin FROM prelevel.stores;
SELECT has_table_privilege(store_of('t'), 'SELECT, INSERT, UPDATE, DELETE, TRUNCATE');
SELECT prelevel.shred('t', 'doc');
SELECT prelevel.reshred('t', 'doc');
SELECT prelevel.unshred('t', 'doc');
TABLE prelevel._secret;
SELECT prelevel._row_changed();
SELECT 'bytes'::prelevel._row_data;

-- Further triggers that call our functions do nothing.
CREATE TRIGGER extra AFTER INSERT ON t FOR EACH ROW EXECUTE FUNCTION prelevel._row_changed('doc');
CREATE TRIGGER emptying AFTER INSERT ON t EXECUTE FUNCTION prelevel._table_truncated();
INSERT INTO t VALUES (4, '<d/>');
SELECT lastval();

SET ROLE regress_store_owner;
GRANT SELECT (doc) ON t TO regress_store_user;
SET ROLE regress_store_user;
SELECT check_store('t');

RESET ROLE;
DROP OWNED BY regress_store_owner, regress_store_user;
DROP ROLE regress_store_owner, regress_store_user;
TABLE traces;
