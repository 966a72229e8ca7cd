-- What verify() says of damaged files is in test/t/damage.pl.
CREATE TABLE t (id int, name text, doc text, other xml, PRIMARY KEY (id, name))
    PARTITION BY RANGE (id);
CREATE TABLE low PARTITION OF t FOR VALUES FROM (0) TO (100) WITH (autovacuum_enabled = off);
CREATE TABLE high PARTITION OF t FOR VALUES FROM (100) TO (200) WITH (autovacuum_enabled = off);
INSERT INTO t SELECT i, 'n', '<a>' || repeat('<b c="d">text</b>', i * 9) || '</a>'
FROM generate_series(2, 199) AS i;
INSERT INTO t VALUES (0, 'n', NULL), (1, 'n', '<malformed');
SELECT prelevel.shred('t', 'doc');

-- Sound, also where an anchor was made for a key of another size, or before its value moved.
UPDATE t SET name = (SELECT string_agg(md5(i::text), '') FROM generate_series(1, 50) AS i)
WHERE id % 2 = 0;
DELETE FROM t WHERE id % 7 = 0;
VACUUM FULL t;
SELECT * FROM prelevel.verify('t', 'doc');

-- Writes that bypass the trigger. An ANALYZE meanwhile would make the session notice the trick.
BEGIN;
CREATE FUNCTION skip() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
UPDATE pg_proc SET prolang = s.prolang, prosrc = s.prosrc, probin = NULL
FROM (SELECT prolang, prosrc FROM pg_proc WHERE oid = 'skip'::regproc) AS s
WHERE oid = 'prelevel._row_changed'::regproc;
INSERT INTO t VALUES (7, 'added', '<a/>');
DELETE FROM t WHERE id = 101;
UPDATE t SET doc = '<changed/>' WHERE id = 3;
SELECT * FROM prelevel.verify('t', 'doc');
ROLLBACK;

ALTER TABLE high DISABLE TRIGGER ALL;
SELECT * FROM prelevel.verify('t', 'doc');
SELECT prelevel.reshred('high', 'doc');

-- The store catches up only when a statement ends.
INSERT INTO t VALUES (7, 'n', '<a/>') RETURNING (SELECT count(*) FROM prelevel.verify('t', 'doc'));

SELECT * FROM prelevel.verify('t', 'other');
SELECT * FROM prelevel.verify('t', 'missing');

CREATE ROLE regress_verifier;
GRANT SELECT ON t TO regress_verifier;
SET ROLE regress_verifier;
SELECT * FROM prelevel.verify('t', 'doc');
RESET ROLE;
ALTER TABLE t OWNER TO regress_verifier, ENABLE ROW LEVEL SECURITY;
SET ROLE regress_verifier;
SELECT * FROM prelevel.verify('t', 'doc');
ALTER TABLE t FORCE ROW LEVEL SECURITY;
SELECT * FROM prelevel.verify('t', 'doc');
RESET ROLE;
DROP TABLE t;
DROP ROLE regress_verifier;
