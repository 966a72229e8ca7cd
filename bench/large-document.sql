-- count() of each path on one document, with the built-in and from the store.
\ir timing.sql

CREATE TABLE plain (id int PRIMARY KEY, doc xml);
INSERT INTO plain SELECT 1, XMLPARSE(DOCUMENT convert_from(lo_get(:document), 'UTF8'));
CREATE TABLE shredded (LIKE plain INCLUDING ALL);
INSERT INTO shredded SELECT * FROM plain;
SELECT prelevel.shred('shredded', 'doc') \gset

SELECT path, answer AS count, plain_ms, shredded_ms, times_faster
FROM string_to_table(btrim(convert_from(lo_get(:paths), 'UTF8'), E'\n'), E'\n') path,
    compared(format('SELECT (xpath(%L, doc))[1] FROM %%s',
                    'count(' || replace(path, '%', '%%') || ')'), 1, 9);

SELECT pg_stat_force_next_flush() \gset
SELECT sum(idx_scan) AS gist_scans, pg_size_pretty((SELECT size FROM prelevel.stores)) AS store_size
FROM pg_stat_user_indexes JOIN pg_class ON oid = indexrelid
WHERE relam = (SELECT oid FROM pg_am WHERE amname = 'gist');
