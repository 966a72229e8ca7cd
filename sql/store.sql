\i test/lib/store.sql
CREATE TABLE t (id int PRIMARY KEY, doc xml, note text);
INSERT INTO t VALUES (1, '<a>one</a>'), (2, large(2)), (3, NULL),
    (4, xmlelement(name compressed, repeat('x', 5000)));
SELECT prelevel.shred('t', 'doc');
SELECT rel, col, state, documents, nodes, left_to_builtin, size > 0, format_version, repair
FROM prelevel.stores;
SELECT check_store('t');
SELECT prelevel.shred('t', 'doc');

-- Every kind of write.
INSERT INTO t VALUES (5, '<a>one</a>'), (6, large(6));
COPY t (id, doc) FROM stdin;
7	<copied/>
\.
UPDATE t SET doc = large(1) WHERE id = 1;
UPDATE t SET doc = CASE id WHEN 3 THEN '<b/>'::xml END WHERE id IN (2, 3);
INSERT INTO t VALUES (7, '<upserted/>') ON CONFLICT (id) DO UPDATE SET doc = excluded.doc;
MERGE INTO t USING (VALUES (5), (8)) AS s (id) ON t.id = s.id
WHEN MATCHED THEN DELETE WHEN NOT MATCHED THEN INSERT VALUES (s.id, '<merged/>');
SET session_replication_role = replica;
INSERT INTO t VALUES (9, '<replicated/>');
RESET session_replication_role;
SELECT check_store('t');

-- The same text is never shredded again, and a deleted document leaves no part.
BEGIN;
SELECT store_writes('t') IS NOT NULL;
UPDATE t SET note = 'changed', doc = doc;
SELECT store_writes('t');
UPDATE t SET doc = large(6) WHERE id = 6;
SELECT store_writes('t');
UPDATE t SET id = 60 WHERE id = 6;
SELECT store_writes('t'), check_store('t');
INSERT INTO t VALUES (10, large(10));
DELETE FROM t WHERE id = 10;
SELECT store_writes('t') ~ '^\+(\d\d+) -\1$';
COMMIT;

BEGIN;
TRUNCATE t;
SELECT check_store('t'), pg_relation_size(store_of('t'));
INSERT INTO t VALUES (1, large(100));
SELECT check_store('t');
ROLLBACK;
SELECT check_store('t');

-- Maintenance of the table and of the store.
SELECT store_of('t') AS store \gset
VACUUM FULL t;
CLUSTER t USING t_pkey;
VACUUM ANALYZE :store;
REINDEX TABLE :store;
REINDEX TABLE CONCURRENTLY :store;
DELETE FROM t WHERE id = 60;
INSERT INTO t VALUES (11, large(11));
SELECT check_store('t'), (SELECT count(*) FROM pg_stats WHERE schemaname = 'prelevel');

-- A value whose datum has changed is found by its text fingerprint.
CREATE TABLE moved (id int PRIMARY KEY, doc xml, filler text);
ALTER TABLE moved ALTER filler SET STORAGE plain;
INSERT INTO moved VALUES (1, xmlelement(name a, repeat('x', 500)), repeat('y', 3000));
SELECT prelevel.shred('moved', 'doc');
UPDATE moved SET filler = NULL, doc = doc::text::xml;
SELECT check_store('moved');
ALTER TABLE moved ALTER doc SET STORAGE plain;
UPDATE moved SET filler = repeat('y', 3000);
ALTER TABLE moved ALTER doc SET STORAGE external;
SELECT pg_relation_size(reltoastrelid) AS toast_before FROM pg_class WHERE relname = 'moved' \gset
VACUUM FULL moved;
SELECT check_store('moved'), pg_relation_size(reltoastrelid) > :toast_before
FROM pg_class WHERE relname = 'moved';
DELETE FROM moved;
SELECT check_store('moved');

-- Values that the store cannot hold are still written, also when parts were written first.
CREATE DOMAIN markup AS varchar;
CREATE TABLE texts (id int PRIMARY KEY, doc markup);
SELECT prelevel.shred('texts', 'doc');
INSERT INTO texts VALUES (1, '<a/>'), (2, 'no < xml'), (3, large(3)::text || '<'), (4, '');
SELECT documents, left_to_builtin FROM prelevel.stores WHERE rel = 'texts'::regclass;
SELECT prelevel.reshred('texts', 'doc');
SELECT documents, left_to_builtin FROM prelevel.stores WHERE rel = 'texts'::regclass;
DELETE FROM texts WHERE id > 1;
SELECT check_store('texts'), left_to_builtin FROM prelevel.stores WHERE rel = 'texts'::regclass;

-- Keys: composite, long, and swapped under a deferred constraint.
CREATE TABLE keyed (a text, b name, c numeric, doc xml,
    PRIMARY KEY (a, b, c) INCLUDE (doc) DEFERRABLE INITIALLY DEFERRED);
SELECT prelevel.shred('keyed', 'doc');
INSERT INTO keyed VALUES (repeat('k', 20000), 'n', 1, '<same/>'), (repeat('k', 20000), 'n', 2, '<same/>');
UPDATE keyed SET c = 3 - c;
UPDATE keyed SET c = c * 1.0;
SELECT check_store('keyed');
DELETE FROM keyed;
SELECT check_store('keyed');

-- A trigger that fires before ours changes the row whose event is still queued.
CREATE TABLE nested (id int PRIMARY KEY, doc xml, command text);
SELECT prelevel.shred('nested', 'doc');
CREATE FUNCTION run_command() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE coalesce(NEW.command, TG_ARGV[0]) USING NEW.id;
    RETURN NULL;
END $$;
CREATE TRIGGER "A" AFTER INSERT ON nested FOR EACH ROW EXECUTE FUNCTION run_command();
INSERT INTO nested VALUES
    (1, '<a/>', 'DELETE FROM nested WHERE id = $1'),
    (2, '<b/>', 'UPDATE nested SET doc = ''<c/>'' WHERE id = $1'),
    (3, '<d/>', 'UPDATE nested SET command = NULL WHERE id = $1'),
    (4, large(4), 'UPDATE nested SET doc = large(4) WHERE id = $1'),
    (5, '<e/>', 'UPDATE nested SET id = 50 WHERE id = $1');
SELECT check_store('nested');
CREATE TRIGGER "B" AFTER TRUNCATE ON nested
    EXECUTE FUNCTION run_command('INSERT INTO nested VALUES (1, ''<kept/>'', ''SELECT'')');
TRUNCATE nested;
SELECT answers('SELECT xpath(''/*'', doc) FROM nested', 'on');

-- Many small documents, read in the table's order and against it.
CREATE TABLE many AS
SELECT id, xmlelement(name m, repeat(id || ' ', id % 300)) AS doc FROM generate_series(1, 2000) AS id;
ALTER TABLE many ADD PRIMARY KEY (id);
SELECT prelevel.shred('many', 'doc');
UPDATE many SET doc = xmlelement(name n, id) WHERE id % 7 = 0;
SELECT check_store('many'), answers(query, 'on') = answers(query, 'off')
FROM format('SELECT array_agg(xpath(''/*'', doc)::text) FROM (%s) AS q',
    'SELECT doc FROM many ORDER BY id DESC') AS query;
