-- A store in an unknown format is not read: the built-in answers until reshred has run.
\i test/lib/store.sql
CREATE TABLE t (id int PRIMARY KEY, doc xml);
INSERT INTO t VALUES (1, '<a>1</a>'), (2, '<a>2</a>');
SELECT prelevel.shred('t', 'doc');
SET prelevel.on_fallback = notice;
PREPARE search AS SELECT id, xpath('/a/text()', doc) FROM t WHERE xpath_exists('/a[. = 2]', doc) ORDER BY id;
EXECUTE search;

CALL edit_record('t', 'format=\d+', 'format=999');
SELECT state, format_version, repair FROM prelevel.stores;
INSERT INTO t VALUES (3, '<a>2</a>');
UPDATE t SET doc = '<a>0</a>' WHERE id = 2;
EXECUTE search;

SELECT prelevel.reshred('t', 'doc');
EXECUTE search;
SELECT check_store('t');
