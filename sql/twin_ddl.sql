-- Cached plans give the plain twin's answers across DDL, and across writes that fire no trigger.
\i test/lib/twin.sql
\i test/lib/forms.sql
\i test/lib/ddl.sql
CALL on_both('CREATE TABLE t (id int PRIMARY KEY, spare text, doc xml);
    INSERT INTO t (id, doc) SELECT * FROM filled(1, 10)');
SELECT compared();
CALL shred_columns('t', 'doc');
SELECT compared();

-- Triggers that do not fire.
SELECT after_both('ALTER TABLE t DISABLE TRIGGER USER');
SELECT after_both('ALTER TABLE t ENABLE TRIGGER USER');
SELECT prelevel.reshred('t', 'doc');
SELECT compared();
ALTER TABLE t ENABLE REPLICA TRIGGER _prelevel_t_doc;
SELECT after_both('');
ALTER TABLE t ENABLE ALWAYS TRIGGER _prelevel_t_doc;
SELECT compared();
DROP TRIGGER _prelevel_t_doc ON t;
SELECT after_both('');
CALL shred_columns('t', 'doc');
SET session_replication_role = replica;
SELECT after_both('TRUNCATE t');
SELECT after_both($$ALTER TABLE t ALTER doc TYPE xml USING replace(doc::text, 'k>2', 'k>1')::xml$$);
RESET session_replication_role;
BEGIN;
SELECT after_both('TRUNCATE t');
SAVEPOINT s;
SELECT after_both('ALTER TABLE t DISABLE TRIGGER ALL');
ROLLBACK TO s;
SELECT compared();
ROLLBACK;
SELECT compared();

-- A TRUNCATE trigger that fires before ours, and writes rows.
CREATE FUNCTION refill() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO t (id, doc) SELECT * FROM filled(1, 5);
    DELETE FROM t WHERE id = 2;
    RETURN NULL;
END $$;
CALL on_both('CREATE TRIGGER "A" AFTER TRUNCATE ON t EXECUTE FUNCTION refill(); TRUNCATE t');
SELECT compared(), documents FROM prelevel.stores;
CALL on_both('DROP TRIGGER "A" ON t');

-- Names and owners.
CREATE ROLE regress_ddl_owner;
SELECT after_both('ALTER TABLE t OWNER TO regress_ddl_owner');
SELECT after_both('ALTER TABLE t RENAME TO u', 'u');
SELECT after_both('CREATE TABLE t (LIKE u INCLUDING ALL)');
SELECT after_both('DROP TABLE t; ALTER TABLE u RENAME TO t');
SELECT after_both('ALTER TABLE t RENAME doc TO old; ALTER TABLE t ADD doc xml');
SELECT after_both('ALTER TABLE t DROP doc; ALTER TABLE t RENAME old TO doc');
SELECT after_both('ALTER TABLE t RENAME id TO n; ALTER TABLE t RENAME n TO id;
    ALTER INDEX t_pkey RENAME TO t_key');
ALTER SCHEMA shredded RENAME TO renamed;
DELETE FROM renamed.t WHERE id = 4;
DELETE FROM plain.t WHERE id = 4;
ALTER SCHEMA renamed RENAME TO shredded;
SELECT compared();

-- Types and keys.
CREATE DOMAIN xml_body AS xml;
CREATE DOMAIN text_body AS varchar;
SELECT after_both('ALTER TABLE t ALTER doc TYPE xml_body');
SELECT after_both('ALTER DOMAIN xml_body SET NOT NULL; ALTER TABLE t ALTER doc TYPE text_body');
SELECT after_both('ALTER TABLE t ALTER doc TYPE xml USING doc::xml');
SELECT after_both('ALTER TABLE t ALTER id TYPE numeric');
SELECT after_both('ALTER TABLE t ALTER id TYPE varchar(9)');
SELECT after_both('ALTER TABLE t ALTER id TYPE text COLLATE "POSIX"');
SELECT after_both('ALTER TABLE t ALTER id TYPE int USING -id::int');
SELECT after_both('ALTER TABLE t DROP CONSTRAINT t_key');
SELECT after_both('CREATE UNIQUE INDEX t_key ON t (id); ALTER TABLE t ADD PRIMARY KEY USING INDEX t_key');
SELECT after_both('ALTER TABLE t ADD serial serial, DROP CONSTRAINT t_key, ADD PRIMARY KEY (serial)');
SELECT after_both('ALTER TABLE t DROP serial, ADD PRIMARY KEY (id)');

-- New files. With other storage, a rewrite also changes how the values are stored.
SELECT after_both('ALTER TABLE t SET UNLOGGED');
VACUUM FULL;
SELECT after_both('ALTER TABLE t SET LOGGED');
ALTER TABLE t ALTER doc SET STORAGE external;
VACUUM FULL t;
SELECT after_both('CLUSTER t USING t_pkey');
REINDEX TABLE CONCURRENTLY t;
REINDEX SCHEMA prelevel;
SELECT after_both('');
SET allow_in_place_tablespaces = on;
CREATE TABLESPACE regress_ddl_space LOCATION '';
CREATE VIEW moved AS SELECT count(*) FROM pg_class WHERE relname ~ '^_store' AND reltablespace <> 0;
SELECT after_both('ALTER TABLE t SET TABLESPACE regress_ddl_space');
TABLE moved;
ALTER TABLE ALL IN TABLESPACE regress_ddl_space SET TABLESPACE pg_default;
DROP TABLESPACE regress_ddl_space;
SELECT after_both('');

-- Children by inheritance, shredded or not.
SELECT after_both('CREATE TABLE child (PRIMARY KEY (id)) INHERITS (t);
    INSERT INTO child (id, doc) SELECT * FROM filled(50, 55)');
CALL shred_columns('child', 'doc');
SELECT after_both('UPDATE t SET id = id + 10 WHERE id BETWEEN 50 AND 52');
SELECT after_both('TRUNCATE ONLY t');
SELECT after_both('ALTER TABLE child NO INHERIT t');
SELECT after_both('ALTER TABLE child INHERIT t; TRUNCATE t');
CALL on_both('DROP TABLE child');

-- A temporary table that each commit empties.
CREATE TEMP TABLE brief (id int PRIMARY KEY, doc xml) ON COMMIT DELETE ROWS;
CALL shred_columns('brief', 'doc');
INSERT INTO brief SELECT * FROM filled(1, 10);
SELECT documents FROM prelevel.stores WHERE rel = 'brief'::regclass;
CALL on_both('CREATE TABLE source (id int, doc xml); INSERT INTO source SELECT * FROM filled(4, 20)');
BEGIN;
INSERT INTO brief TABLE source;
SELECT compared('brief');
SELECT twin_query($$SELECT id FROM %1$s WHERE xpath_exists('/r[k = 1]', doc) ORDER BY 1$$,
    'error', 'brief', 'plain.source');
COMMIT;
SELECT documents FROM prelevel.stores WHERE rel = 'brief'::regclass;
DISCARD TEMP;
TABLE leftovers;

-- What is dropped leaves nothing behind.
CREATE SCHEMA doomed;
CREATE TABLE doomed.a (id int PRIMARY KEY, doc xml);
CREATE TABLE b (id int PRIMARY KEY, doc text_body);
CALL shred_columns('doomed.a', 'doc');
CALL shred_columns('b', 'doc');
TABLE leftovers;
DROP SCHEMA doomed CASCADE;
DROP DOMAIN text_body CASCADE;
TABLE leftovers;
CALL on_both('CREATE TABLE kept (LIKE t INCLUDING ALL); INSERT INTO kept (id, doc) TABLE source');
CALL shred_columns('kept', 'doc');
DROP OWNED BY regress_ddl_owner;
DROP ROLE regress_ddl_owner;
SELECT compared('kept'), * FROM leftovers;
SET client_min_messages = warning;
DROP EXTENSION prelevel CASCADE;
SELECT cached_verdict('SELECT id::int FROM kept WHERE xpath_exists($1, doc::xml) ORDER BY 1', 'prelevel'),
    * FROM leftovers;
CREATE EXTENSION prelevel;
CALL shred_columns('kept', 'doc');
SELECT after_both('', 'kept');
DROP SCHEMA prelevel CASCADE;
SELECT (SELECT count(*) FROM kept), * FROM leftovers;
