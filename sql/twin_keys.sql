-- The primary key leads from the store back to the rows, whatever it is and however it changes.
\i test/lib/twin.sql
\i test/lib/forms.sql
\i test/lib/writes.sql
CREATE TYPE mood AS ENUM ('low', 'high', 'odd');
CREATE TYPE pair AS (x int, y text);
CREATE DOMAIN code AS varchar(5);
CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);

-- One row is there for the build, and one is inserted. The first then gets the third key, which for
-- some types equals the first but has other bytes.
CREATE FUNCTION key_case(type text, VARIADIC keys text[]) RETURNS SETOF text
LANGUAGE sql AS $f$
    SELECT type || ' ' || outcome
    FROM sized_case(format($$
        CREATE TABLE t (id %s PRIMARY KEY, doc xml);
        INSERT INTO t VALUES (%2$L, doc('a'));
        CALL shred_t();
        INSERT INTO t VALUES (%3$L, doc('b', 'blocks'));
        UPDATE t SET id = %4$L WHERE xpath_exists('/r[v = "a"]', doc);
        UPDATE t SET doc = doc('c') WHERE xpath_exists('/r[v = "b"]', doc)
    $$, VARIADIC type || keys), 'small') AS outcome
$f$;
SELECT key_case(type, VARIADIC string_to_array(keys, ';')) FROM (VALUES
    ('smallint', '1;2;-3'), ('bigint', '1;2;9000000000'), ('boolean', 'f;t;f'), ('"char"', 'x;y;z'),
    ('numeric', '1.0;NaN;1.00'), ('float8', '0;NaN;-0'), ('interval', '1 day;1 year;24 hours'),
    ('text', 'x;;é'), ('char(3)', 'x;y;x '), ('name', 'x;y;z'), ('bytea', '\x00;\x;\x0000'),
    ('text COLLATE caseless', 'x;y;X'), ('text COLLATE "en-x-icu"', 'x;Y;z'), ('code', 'x;y;z'),
    ('macaddr', '000000000001;000000000002;000000000003'), ('inet', '::1;10.0.0.1;10.0.0.0/8'),
    ('timetz', '12:00+01;13:00+01;11:00+00'), ('mood', 'low;high;odd'), ('varbit', '1;10;'),
    ('pair', '(1,x);(1,);(,)'), ('int[]', '{1};{};{NULL,2}'), ('numrange', '[1,2);empty;[1.0,2)'),
    ('jsonb', '{"k":1};[];{"k":1.0}'), ('oidvector', '1;1 2;3'),
    ('uuid', concat_ws(';', md5('1'), md5('2'), md5('3')))) AS k (type, keys);

-- Keys that are compressed, stored out of line, or as long as the B-tree allows.
SELECT sized_case(format($$
    CREATE TABLE t (id int, doc xml, k text PRIMARY KEY);
    ALTER TABLE t ALTER k SET STORAGE %s;
    INSERT INTO t VALUES (1, doc('a'), 1 || %2$s);
    CALL shred_t();
    INSERT INTO t VALUES (2, doc('b'), 2 || %2$s), (3, doc('c'), 'short'), (4, doc('c'), 4 || %2$s);
    UPDATE t SET k = k || '';
    UPDATE t SET k = 3 || %2$s WHERE id = 3;
    DELETE FROM t WHERE id = 4 $$, storage, key), size) AS outcome, count(*)
FROM (VALUES ('extended', $$repeat('x', 100000)$$), ('external', $$repeat('x', 2500)$$),
        ('extended', $$(SELECT string_agg(md5(n::text), '') FROM generate_series(1, 83) n)$$))
        AS k (storage, key),
    unnest('{small,toasted,blocks}'::text[]) AS size
GROUP BY 1;

-- Composite, in another order than the columns, past a dropped one, with a payload, and generated.
SELECT twin_case($$
    CREATE TABLE t (gone int, k text, doc xml, n int, id smallint, m bigint DEFAULT 0,
        PRIMARY KEY (id, k, m) INCLUDE (n));
    ALTER TABLE t DROP gone;
    CALL shred_t();
    INSERT INTO t (id, k, doc) VALUES (1, 'x', doc('a')), (1, 'y', doc('b')), (2, 'x', doc('a'));
    UPDATE t SET k = 'z', n = 1 WHERE id = 2;
    UPDATE t SET m = 1 WHERE k = 'y';
    DELETE FROM t WHERE k = 'x' $$);
SELECT twin_case($$
    CREATE TABLE t (n int, id int GENERATED ALWAYS AS (n * 2) STORED PRIMARY KEY, doc xml);
    CALL shred_t();
    INSERT INTO t (n, doc) VALUES (1, doc('a')), (2, doc('b'));
    UPDATE t SET n = 3 WHERE n = 1 $$);

-- The document is generated from the key.
SELECT twin_case($$
    CREATE TABLE t (id text PRIMARY KEY, doc xml GENERATED ALWAYS AS (XMLPARSE(DOCUMENT
        '<r><v>' || id || '</v></r>')) STORED);
    CALL shred_t();
    INSERT INTO t VALUES ('a'), ('b');
    UPDATE t SET id = 'c' WHERE id = 'a' $$);

-- Under a deferrable constraint, keys are swapped, and rows share one for a while.
CALL on_both($$
    CREATE TABLE t (id int PRIMARY KEY DEFERRABLE INITIALLY DEFERRED, doc xml, n int);
    CALL shred_t() $$);
SELECT twin_case($$
    INSERT INTO t VALUES (1, doc('a')), (2, doc('b')), (3, doc('a')), (4, NULL);
    UPDATE t SET id = 5 - id RETURNING note(look());
    UPDATE t SET id = id % 4 + 1 $$);
SELECT twin_case($$
    INSERT INTO t VALUES (1, doc('a'), 1), (1, doc('a'), 2), (1, doc('b'), 3);
    SELECT note(look());
    DELETE FROM t WHERE n = 1;
    SELECT note(look());
    UPDATE t SET id = 2 WHERE n = 2;
    SET CONSTRAINTS t_pkey IMMEDIATE $$);
SELECT twin_case($$
    INSERT INTO t VALUES (1, doc('a'), 1), (1, doc('a'), 2) RETURNING perform('UPDATE t SET n = -n');
    UPDATE t SET id = 2 RETURNING perform('UPDATE t SET id = 1 WHERE id = 2
        RETURNING perform(''UPDATE t SET n = n WHERE id = 1 AND n = 1'')') $$);

-- A NULL-extended row has neither key nor document.
SELECT twin_case($$
    INSERT INTO t VALUES (1, doc('a')), (2, doc('b')), (3, NULL);
    SELECT note(string_agg(concat(g, letter(doc)), ' ' ORDER BY g))
    FROM generate_series(1, 4) AS g LEFT JOIN t ON id = g;
    SELECT note(string_agg(concat(g, letter(doc)), ' ' ORDER BY g))
    FROM generate_series(1, 4) AS g LEFT JOIN t ON id = g AND xpath_exists('/r[v = "b"]', doc);
    SELECT note(string_agg(g::text, ' ' ORDER BY g))
    FROM generate_series(1, 4) AS g LEFT JOIN t ON id = g
    WHERE xpath_exists('/r[v = "a"]', doc) IS NOT FALSE;
    SELECT note(string_agg(concat(g, letter(coalesce(doc, doc('c')))), ' ' ORDER BY g))
    FROM generate_series(1, 4) AS g LEFT JOIN t ON id = g;
    SELECT note(string_agg(concat(letter(x.doc), '/', letter(y.doc)), ' ' ORDER BY x.id, y.id))
    FROM t AS x FULL JOIN t AS y ON x.id = y.id + 1 $$);

-- Rows move between partitions, whose columns lie in different orders.
CALL on_both($$
    DROP TABLE t;
    CREATE TABLE parent (id int PRIMARY KEY);
    CREATE TABLE t (id int PRIMARY KEY, doc xml) PARTITION BY RANGE (id);
    CREATE TABLE low PARTITION OF t FOR VALUES FROM (0) TO (10);
    CREATE TABLE high (doc xml, id int NOT NULL);
    ALTER TABLE t ATTACH PARTITION high DEFAULT;
    CREATE FUNCTION fill() RETURNS void LANGUAGE sql
        AS 'INSERT INTO t VALUES (1, doc(''a'')), (12, doc(''b''))';
    CALL shred_t() $$);
SELECT twin_case($$ SELECT fill();
    UPDATE t SET id = (id + 10) % 20 RETURNING note(letter(doc) || ', ' || look());
    UPDATE t SET id = 3, doc = doc('c') WHERE xpath_exists('/r[v = "a"]', doc) $$);
SELECT twin_case($$ SELECT fill();
    MERGE INTO t USING (VALUES (1, 11), (12, 2), (13, 13)) AS s (id, target) ON t.id = s.id
    WHEN MATCHED THEN UPDATE SET id = target
    WHEN NOT MATCHED THEN INSERT VALUES (target, doc('c')) $$);
SELECT twin_case($$ SELECT fill();
    INSERT INTO parent VALUES (1), (12);
    ALTER TABLE t ADD FOREIGN KEY (id) REFERENCES parent ON UPDATE CASCADE;
    CREATE TRIGGER z AFTER UPDATE ON parent FOR EACH ROW EXECUTE FUNCTION run('SELECT note(look())');
    UPDATE parent SET id = (id + 10) % 20 $$);
SELECT twin_case($$ SELECT fill();
    CREATE TABLE child (id int REFERENCES t ON UPDATE CASCADE);
    INSERT INTO child VALUES (1);
    UPDATE t SET id = 11 WHERE id = 1 RETURNING perform('UPDATE t SET doc = doc') $$);
SELECT twin_case($$ SELECT fill();
    UPDATE t SET id = 11 WHERE id = 1 RETURNING perform('UPDATE t SET id = 1 WHERE id = 11
        RETURNING perform(''UPDATE t SET id = id'')') $$);

-- A row that leaves one partition, and that a trigger keeps out of the other.
SELECT twin_case($$ SELECT fill();
    CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
    CREATE TRIGGER z BEFORE INSERT ON high FOR EACH ROW EXECUTE FUNCTION refuse();
    UPDATE t SET id = 11 WHERE id = 1 $$);
