-- Writes and DDL on every kind of table. Each run changes other rows, and changes which orders
-- have the SKU A-0, so that a store which missed a write gives a wrong answer.
SELECT nextval('round') AS round, current_setting('data_directory') || '/orders.copy' AS file \gset
COPY (SELECT n, an_order(n) FROM generate_series(:round * 1000, :round * 1000 + 20) AS n) TO :'file';

-- Commands that empty or rebuild a store.
SELECT format(command, rel) FROM shredded, unnest(ARRAY[
    'TRUNCATE %s',
    'INSERT INTO %s (id, doc) SELECT n, an_order(n + currval(''round'')::int) '
        'FROM generate_series(1, 100) AS n'
]) WITH ORDINALITY AS commands (command, step)
WHERE rel::text LIKE 'renewed.%' AND NOT relispartition ORDER BY step \gexec
UPDATE renewed.large SET doc = an_order(7, 3000) WHERE id = 7;
ALTER TABLE renewed.plain ADD COLUMN filler float8 DEFAULT random();
ALTER TABLE renewed.plain DROP COLUMN filler;
ALTER TABLE renewed.worded DROP CONSTRAINT worded_pkey, ADD PRIMARY KEY (id);

-- Rows. The last UPDATE moves a row to another partition.
SELECT format(command, rel, :round, :'file') FROM shredded, unnest(ARRAY[
    'INSERT INTO %s (id, doc) VALUES (200 + %2$s, an_order(0)), (300 + %2$s, NULL)',
    'UPDATE %s SET doc = an_order(0, 4) WHERE id = %s',
    'UPDATE %s SET doc = an_order(1) WHERE id = 49 + 7 * %s',
    'UPDATE %s SET doc = replace(doc::text, ''<qty>%s<'', ''<qty>0<'')::xml WHERE id = 7',
    'DELETE FROM %s WHERE id = 70 + 7 * %s',
    'COPY %s (id, doc) FROM %3$L',
    'UPDATE %s SET id = id + 400 WHERE id = 14 + 7 * %s'
]) WITH ORDINALITY AS commands (command, step)
WHERE NOT relispartition ORDER BY step \gexec

-- DDL that keeps a store.
SELECT format(command, rel) FROM shredded, unnest(ARRAY[
    'ALTER TABLE %s ADD COLUMN extra int',
    'CREATE INDEX ON %s (extra)',
    'ALTER TABLE %s DROP COLUMN extra',
    'ALTER TABLE %s RENAME doc TO body',
    'ALTER TABLE %s RENAME body TO doc',
    'VACUUM (ANALYZE) %s'
]) WITH ORDINALITY AS commands (command, step)
WHERE NOT relispartition ORDER BY step \gexec
VACUUM FULL kept.plain;

-- Partitions come and go. The one that stays is dropped by the next run, with its store.
SET client_min_messages = warning;
DROP TABLE IF EXISTS renewed.parted_new;
RESET client_min_messages;
CREATE TABLE renewed.parted_new PARTITION OF renewed.parted FOR VALUES FROM (10000) TO (20000);
INSERT INTO renewed.parted (id, doc) VALUES (10000, an_order(0)), (10001, an_order(1));
ALTER TABLE renewed.parted DETACH PARTITION renewed.parted_low;
ALTER TABLE renewed.parted ATTACH PARTITION renewed.parted_low FOR VALUES FROM (0) TO (50);

-- The event triggers also fire for tables that have no store.
CREATE TABLE passing (LIKE unrelated INCLUDING ALL);
INSERT INTO passing TABLE unrelated;
ALTER TABLE passing ALTER id TYPE bigint;
DROP TABLE passing;
ALTER TABLE unrelated ADD COLUMN filler float8 DEFAULT random();
ALTER TABLE unrelated DROP COLUMN filler;
