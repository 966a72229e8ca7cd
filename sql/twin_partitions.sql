-- Cached plans give the plain twin's answers while partitions come and go.
\i test/lib/twin.sql
\i test/lib/forms.sql
\i test/lib/ddl.sql
-- Two levels and a default, each with its own order of columns.
CALL on_both('CREATE TABLE t (id int PRIMARY KEY, doc xml) PARTITION BY RANGE (id);
    CREATE TABLE low PARTITION OF t FOR VALUES FROM (0) TO (10);
    CREATE TABLE mid (doc xml, id int NOT NULL) PARTITION BY HASH (id);
    CREATE TABLE mid0 PARTITION OF mid FOR VALUES WITH (MODULUS 2, REMAINDER 0);
    CREATE TABLE mid1 (gone int, id int NOT NULL, doc xml);
    ALTER TABLE mid1 DROP gone;
    ALTER TABLE mid ATTACH PARTITION mid1 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
    CREATE TABLE rest (doc xml, id int NOT NULL);
    ALTER TABLE t ATTACH PARTITION rest DEFAULT;
    INSERT INTO t SELECT * FROM filled(1, 9);
    INSERT INTO mid (id, doc) SELECT * FROM filled(10, 19)');
CALL shred_columns('t', 'doc');
SELECT compared();
SELECT after_both('ALTER TABLE t ATTACH PARTITION mid FOR VALUES FROM (10) TO (20)');
SELECT after_both('CREATE TABLE high PARTITION OF t FOR VALUES FROM (20) TO (40)');
SELECT compared('mid'), * FROM leftovers;

-- Rows move, and are written to partitions directly.
SELECT after_both('UPDATE t SET id = id + 19 WHERE id < 20 AND id % 2 = 0');
SELECT after_both('UPDATE t SET id = id - 19 WHERE id BETWEEN 20 AND 40');
SELECT after_both('TRUNCATE mid; INSERT INTO mid (id, doc) SELECT * FROM filled(12, 16)');
SELECT after_both('TRUNCATE t; INSERT INTO t SELECT * FROM filled(1, 30)');

-- DDL on the parent reaches the leaves.
SELECT after_both($$ALTER TABLE t ALTER doc TYPE text USING replace(doc::text, 'k>2', 'k>1')$$);
SELECT after_both('ALTER TABLE t RENAME doc TO body; DELETE FROM t WHERE id = 13;
    ALTER TABLE t ALTER body TYPE xml USING body::xml; ALTER TABLE t RENAME body TO doc');
SELECT after_both('ALTER TABLE t DROP CONSTRAINT t_pkey');
TABLE leftovers;
SELECT after_both('ALTER TABLE t ADD PRIMARY KEY (id)');
SELECT after_both('ALTER TABLE mid DISABLE TRIGGER USER; DELETE FROM mid;
    INSERT INTO t SELECT * FROM filled(10, 19)');
SELECT prelevel.reshred('t', 'doc');
SELECT after_both('ALTER TABLE mid1 SET UNLOGGED');
VACUUM FULL t;
SELECT compared();

-- A partition that leaves is a plain table, and is built anew when it comes back.
SELECT after_both('ALTER TABLE t DETACH PARTITION mid');
SELECT compared('mid'), * FROM leftovers;
SELECT after_both($$UPDATE mid SET doc = '<r><k>1</k></r>';
    ALTER TABLE t ATTACH PARTITION mid FOR VALUES FROM (10) TO (20)$$);
SELECT after_both('DROP TABLE rest; CREATE TABLE top PARTITION OF t FOR VALUES FROM (40) TO (9999)');
ALTER TABLE shredded.t DETACH PARTITION shredded.mid CONCURRENTLY;
ALTER TABLE plain.t DETACH PARTITION plain.mid CONCURRENTLY;
SELECT compared(), compared('mid'), * FROM leftovers;

-- One that was shredded by itself stays so.
CALL shred_columns('mid', 'doc');
SELECT after_both('ALTER TABLE t ATTACH PARTITION mid FOR VALUES FROM (10) TO (20);
    DELETE FROM t WHERE id = 10');
SELECT after_both('ALTER TABLE t DETACH PARTITION mid; DELETE FROM mid WHERE id = 11;
    ALTER TABLE mid DROP CONSTRAINT mid_id_check', 'mid');
CALL on_both('DROP TABLE mid');

-- A shredded table becomes a partition of a new table that takes its name.
CALL on_both('ALTER TABLE t RENAME TO old;
    CREATE TABLE t (id int PRIMARY KEY, doc xml) PARTITION BY RANGE (id)');
CALL shred_columns('t', 'doc');
SELECT after_both('ALTER TABLE t ATTACH PARTITION old DEFAULT');
CALL on_both('DROP TABLE t; CREATE TABLE t (id int PRIMARY KEY, doc xml)');
TABLE leftovers;
CALL shred_columns('t', 'doc');
CALL on_both('ALTER TABLE t RENAME TO old; CREATE TABLE t (id int, doc xml) PARTITION BY RANGE (id);
    ALTER TABLE t ATTACH PARTITION old DEFAULT');
CALL shred_columns('t', 'doc');
SELECT after_both('');

-- Under a parent without a key, a new partition waits for its own.
SELECT after_both('CREATE TABLE low PARTITION OF t FOR VALUES FROM (0) TO (10);
    INSERT INTO t SELECT * FROM filled(1, 9)');
SELECT after_both('ALTER TABLE low ADD PRIMARY KEY (id)');
CREATE DOMAIN body AS xml;
SELECT after_both('ALTER TABLE t ALTER doc TYPE body');
SET client_min_messages = warning;
DROP DOMAIN body CASCADE;
TABLE leftovers;
