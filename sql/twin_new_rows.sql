-- Rows that are newer than their shred. A result lists what the statements saw, then the rows.
\i test/lib/twin.sql
\i test/lib/forms.sql
\i test/lib/writes.sql
CALL on_both($$
    CREATE TABLE parent (id int PRIMARY KEY);
    CREATE TABLE t (id int PRIMARY KEY, doc xml, n int DEFAULT 0);
    CREATE FUNCTION fill() RETURNS void LANGUAGE sql
        AS 'INSERT INTO t VALUES (1, doc(''a'')), (2, doc(''b''))';
    CALL shred_t() $$);

-- Triggers fire in order of name, so "A" comes before the store's and "z" after it.
SELECT tgname > 'A' AND tgname < 'z' FROM pg_trigger WHERE tgrelid = 't'::regclass;

-- RETURNING and data-modifying CTEs
SELECT twin_case($$
    WITH w AS (INSERT INTO t VALUES (1, doc('a')) RETURNING letter(doc)) SELECT note(letter) FROM w;
    WITH w AS (UPDATE t SET doc = doc('b') RETURNING letter(doc)) SELECT note(letter) FROM w;
    WITH w AS (DELETE FROM t RETURNING letter(doc)) SELECT note(letter) FROM w $$);
SELECT twin_case($$ SELECT fill();
    WITH w AS (UPDATE t SET doc = doc('c') WHERE xpath_exists('/r[v = "a"]', doc) RETURNING *)
    SELECT note(concat_ws(', ', letter(w.doc), letter(t.doc), stable_look(), look()))
    FROM w JOIN t USING (id) $$);
SELECT twin_case($$ SELECT fill();
    WITH gone AS (DELETE FROM t WHERE id = 1 RETURNING *)
    INSERT INTO t SELECT id, doc FROM gone RETURNING note(look()) $$);

-- A statement does not find the rows that it has written.
SELECT twin_case($$ SELECT fill();
    INSERT INTO t SELECT id + 2, doc FROM t WHERE xpath_exists('/r[v = "a"]', doc);
    UPDATE t SET id = id + 10 WHERE xpath_exists('/r[v = "a"]', doc) $$);

-- Volatile and stable functions
SELECT twin_case($$ SELECT fill();
    UPDATE t SET doc = doc('c') RETURNING note(look() || ', ' || stable_look()) $$);
SELECT twin_case($$ SELECT fill();
    SELECT perform('UPDATE t SET doc = doc(''c'')'), note(stable_look() || ', ' || look()) $$);
SELECT twin_case($$ SELECT fill();
    SELECT perform('DELETE FROM t'), note(letter(doc)) FROM t
    WHERE xpath_exists('/r[v = "a" or v = "b"]', doc) $$);

-- The user's triggers
SELECT twin_case($$ SELECT fill();
    CREATE TRIGGER "A" BEFORE UPDATE ON t FOR EACH ROW
        EXECUTE FUNCTION run('SELECT note(letter($1.doc) || letter($2.doc) || '', '' || look())');
    UPDATE t SET doc = doc('c') $$);
SELECT twin_case($$ SELECT fill();
    CREATE TRIGGER "A" AFTER UPDATE ON t FOR EACH ROW EXECUTE FUNCTION run('SELECT note(look())');
    CREATE TRIGGER z AFTER UPDATE ON t FOR EACH ROW EXECUTE FUNCTION run('SELECT note(look())');
    UPDATE t SET doc = doc('c') $$);
SELECT twin_case($$ SELECT fill();
    CREATE FUNCTION replace_doc() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN NEW.doc := doc(''c''); RETURN CASE NEW.id WHEN 1 THEN NEW END; END';
    CREATE TRIGGER z BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION replace_doc();
    UPDATE t SET n = 1 RETURNING note(letter(doc)) $$);
SELECT twin_case($$
    CREATE CONSTRAINT TRIGGER "A" AFTER INSERT ON t INITIALLY DEFERRED FOR EACH ROW
        EXECUTE FUNCTION run('SELECT note(letter($2.doc) || '', '' || look())');
    SELECT fill();
    UPDATE t SET doc = doc('c') WHERE id = 1;
    SELECT note(look());
    SET CONSTRAINTS "A" IMMEDIATE $$);

-- Transition tables
SELECT twin_case($$ SELECT fill();
    CREATE FUNCTION transition() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN
        PERFORM note(letter(o.doc) || letter(n.doc) || letter(t.doc))
        FROM o JOIN n USING (id) JOIN t USING (id) ORDER BY id;
        PERFORM note(look());
        RETURN NULL; END';
    CREATE TRIGGER "A" AFTER UPDATE ON t REFERENCING OLD TABLE o NEW TABLE n
        EXECUTE FUNCTION transition();
    UPDATE t SET doc = doc('c') $$);

-- Every chain of three changes to one row, each made while the event of the one before is queued.
CREATE TABLE changes (change) AS VALUES
    ($$UPDATE t SET doc = doc('a')$$), ($$UPDATE t SET doc = doc('b')$$), ('UPDATE t SET n = n + 1'),
    ('UPDATE t SET id = 3 - id'), ('DELETE FROM t'),
    ($$INSERT INTO t SELECT 1, doc('a') WHERE NOT EXISTS (TABLE t)$$);
SELECT count(*), string_agg(concat(chain, ': ', outcome), E'\n') FILTER (WHERE outcome ~ '[A-Z]')
FROM changes AS a, changes AS b, changes AS c,
    format('%s RETURNING perform(%L)', a.change,
        format('%s RETURNING perform(%L)', b.change, c.change || '; SELECT note(look())')) AS chain,
    sized_case($$INSERT INTO t VALUES (1, doc('a'));$$ || chain, 'small') AS outcome;

-- The same through triggers: one puts the old value back, and the next counts the change.
SELECT twin_case($$ SELECT fill();
    CREATE TRIGGER "A" AFTER UPDATE ON t FOR EACH ROW EXECUTE FUNCTION run(
        'UPDATE t SET doc = $1.doc WHERE id = $1.id', 'UPDATE t SET n = n + 1 WHERE id = $1.id');
    UPDATE t SET doc = doc('c') $$);
SELECT twin_case($$ SELECT fill();
    CREATE TRIGGER "A" AFTER INSERT OR DELETE ON t FOR EACH ROW EXECUTE FUNCTION run(
        'INSERT INTO t SELECT $1.*', 'UPDATE t SET n = n + 1 WHERE id = $2.id');
    DELETE FROM t $$);
SELECT twin_case($$
    CREATE TRIGGER z AFTER INSERT ON t FOR EACH ROW EXECUTE FUNCTION run(
        'UPDATE t SET doc = doc(''c'') WHERE id = $2.id + 1; SELECT undone(''DELETE FROM t'')');
    SELECT fill() $$);

-- A cascade's events wait for the end of the statement on the parent.
SELECT twin_case($$ SELECT fill();
    INSERT INTO parent VALUES (1), (2);
    ALTER TABLE t ADD FOREIGN KEY (id) REFERENCES parent ON UPDATE CASCADE ON DELETE CASCADE;
    CREATE TRIGGER z AFTER UPDATE OR DELETE ON parent FOR EACH ROW
        EXECUTE FUNCTION run('SELECT note(look())');
    UPDATE parent SET id = id + 2;
    DELETE FROM parent WHERE id = 3 $$);
SELECT twin_case($$ SELECT fill();
    INSERT INTO parent VALUES (1), (2);
    ALTER TABLE t ADD FOREIGN KEY (id) REFERENCES parent ON DELETE CASCADE;
    CREATE TRIGGER z AFTER DELETE ON parent FOR EACH ROW EXECUTE FUNCTION run(
        'INSERT INTO parent SELECT $1.*;
        INSERT INTO t VALUES ($1.id, doc(''a''))
        RETURNING perform(''UPDATE t SET n = 1 WHERE id = '' || id)');
    DELETE FROM parent $$);
SELECT twin_case($$
    ALTER TABLE t ADD FOREIGN KEY (n) REFERENCES t ON UPDATE CASCADE;
    INSERT INTO t VALUES (1, doc('a'), 1), (2, doc('b'), 1);
    UPDATE t SET id = id + 2, doc = doc('c') $$);

-- ON CONFLICT and MERGE
SELECT twin_case($$ SELECT fill();
    INSERT INTO t VALUES (1, doc('c')), (2, doc('c')), (3, doc('c'))
    ON CONFLICT (id) DO UPDATE SET doc = excluded.doc
    WHERE letter(t.doc) = 'a' AND letter(excluded.doc) = 'c'
    RETURNING note(letter(doc) || ', ' || look());
    INSERT INTO t VALUES (1, doc('a')), (4, doc('a')), (4, doc('b')) ON CONFLICT DO NOTHING $$);
SELECT twin_case($$ SELECT fill();
    MERGE INTO t USING (VALUES (1), (2), (3)) AS s (id) ON t.id = s.id
    WHEN MATCHED AND letter(doc) = 'a' THEN UPDATE SET doc = doc('c')
    WHEN MATCHED AND note(look()) THEN DELETE
    WHEN NOT MATCHED AND note(look()) THEN INSERT VALUES (s.id, doc('a'));
    MERGE INTO t USING (VALUES ('a')) AS s (v) ON xpath_exists('/r[v = "a"]', doc)
    WHEN MATCHED THEN UPDATE SET id = 4 $$);

-- Subtransactions, and TRUNCATE with triggers that write
SELECT twin_case($$ SELECT fill();
    SELECT undone('UPDATE t SET doc = doc(''c''); SELECT look()'), note(look());
    SELECT undone('TRUNCATE t; INSERT INTO t VALUES (1, doc(''c'')); SELECT look()'), note(look());
    UPDATE t SET doc = doc('c') WHERE id = 1 RETURNING undone('DELETE FROM t') $$);
SELECT twin_case($$ SELECT fill();
    CREATE TRIGGER "A" AFTER TRUNCATE ON t
        EXECUTE FUNCTION run('SELECT note(look()); INSERT INTO t VALUES (1, doc(''c''))');
    TRUNCATE t $$);
SELECT twin_case($$ SELECT fill();
    CREATE TRIGGER z AFTER TRUNCATE ON t EXECUTE FUNCTION run('SELECT note(look()), fill()');
    TRUNCATE t $$);

-- A cursor keeps its rows, whether it was opened before a write or during one.
CREATE FUNCTION open_cursor() RETURNS boolean
LANGUAGE sql AS $$
    SELECT perform(format('DECLARE c CURSOR FOR SELECT id || letter(doc) FROM t WHERE %s',
        $q$xpath_exists('/r[v = "a" or v = "b"]', doc)$q$))
$$;
CREATE FUNCTION drain_cursor() RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    line text;
BEGIN
    FOR line IN EXECUTE 'FETCH ALL FROM c' LOOP
        PERFORM note(line);
    END LOOP;
    EXECUTE 'CLOSE c';
END $$;
SELECT twin_case($$ SELECT fill();
    SELECT open_cursor(); UPDATE t SET doc = doc('c'); SELECT drain_cursor() $$);
SELECT twin_case($$ SELECT fill();
    INSERT INTO t VALUES (3, doc('a')) RETURNING open_cursor();
    DELETE FROM t; SELECT drain_cursor() $$);
SELECT twin_case($$ SELECT fill();
    SELECT open_cursor(); MOVE c;
    UPDATE t SET doc = doc('c') WHERE CURRENT OF c; SELECT drain_cursor() $$);

-- These need statements of their own: COPY, savepoints and a held cursor.
CALL on_both($$ CREATE TRIGGER "A" AFTER INSERT ON t FOR EACH ROW
    EXECUTE FUNCTION run('SELECT note(look())') $$);
SET search_path = plain, public;
COPY t (id, doc) FROM stdin;
1	<r><v>a</v></r>
2	<r><v>b</v></r>
\.
SET search_path = shredded, public;
BEGIN;
TRUNCATE t;
COPY t (id, doc) FROM stdin (FREEZE);
1	<r><v>a</v></r>
2	<r><v>b</v></r>
\.
COMMIT;
SELECT record_of('shredded'), record_of('plain'), store_problems();

BEGIN;
SAVEPOINT s;
CALL on_both($$ UPDATE t SET doc = doc('c', 'blocks') $$);
SELECT look(), store_problems();
ROLLBACK TO s;
SELECT look(), store_problems();
DECLARE held CURSOR WITH HOLD FOR
    SELECT id, letter(doc) FROM t WHERE xpath_exists('/r[v = "a"]', doc);
CALL on_both($$ UPDATE t SET doc = doc('a', 'blocks') WHERE id = 2; DELETE FROM t WHERE id = 1 $$);
RELEASE s;
COMMIT;
FETCH ALL FROM held;
SELECT look(), store_problems();
