\set ECHO none
-- Runs writes on a shredded table t (id, doc, ...) and its twin. It needs twin.sql and forms.sql.
--
--   doc(letter)            a document that holds a, b or c, of the size that test.size names
--   look(), stable_look()  what calls and searches find in t
--   note(text)             records what a statement saw, to be compared with the twin's record
--   store_problems()       NULL if verify is empty and the store alone gives the twin's answers
--   twin_case(statements)  for each size runs them on both, compares and undoes; the notes and rows
\pset format unaligned
\pset tuples_only on
SET enable_seqscan = off;
SET jit = off;
SET test.size = small;
SET prelevel.in_memory = off; -- leaves the twin to the built-in, and look() its cached plan
CALL on_both('CREATE TABLE notes (place serial PRIMARY KEY, line text)');

CREATE FUNCTION doc(letter text, size text DEFAULT current_setting('test.size')) RETURNS xml
LANGUAGE plpgsql STABLE STRICT AS $$
BEGIN
    RETURN format('<r><v>%s</v>%s</r>', letter, CASE size
        WHEN 'compressed' THEN repeat('<e>padding</e>', 200)
        WHEN 'toasted' THEN (SELECT string_agg(md5(n::text), '') FROM generate_series(1, 130) AS n)
        WHEN 'blocks' THEN (SELECT string_agg(format('<e>%s</e><f/><f/><f/><f/>', md5(n::text)), '')
            FROM generate_series(1, 300) AS n) END);
END $$;

CREATE FUNCTION letter(doc xml) RETURNS text
LANGUAGE sql IMMUTABLE AS $$ SELECT (xpath('/r/v/text()', doc))[1]::text $$;

CREATE FUNCTION search_query(letter text) RETURNS text
LANGUAGE sql IMMUTABLE AS $$
    SELECT format($q$SELECT id::text || %1$L COLLATE "C" AS line FROM t
        WHERE xpath_exists('/r[v = "%1$s"]', doc)$q$, letter)
$$;

CREATE FUNCTION look_query() RETURNS text
LANGUAGE sql IMMUTABLE AS $$
    SELECT format($q$
        SELECT CASE WHEN called = hits THEN called ELSE called || ' BUT FOUND ' || hits END
        FROM (SELECT coalesce(string_agg(line, ' ' ORDER BY line), 'none') AS called
                FROM (SELECT id::text || letter(doc) COLLATE "C" AS line FROM t) AS c) AS calls,
            (SELECT coalesce(string_agg(line, ' ' ORDER BY line), 'none') AS hits
                FROM (%s UNION ALL %s UNION ALL %s) AS s) AS searches$q$,
        search_query('a'), search_query('b'), search_query('c'))
$$;

-- Their plans are cached, so a plan made at one moment of a write is used at the others.
DO $$ BEGIN
    EXECUTE format('CREATE FUNCTION public.look() RETURNS text LANGUAGE plpgsql VOLATILE AS %1$L;
        CREATE FUNCTION public.stable_look() RETURNS text LANGUAGE plpgsql STABLE AS %1$L',
        format('BEGIN RETURN (%s); END', look_query()));
END $$;

CREATE FUNCTION note(line text) RETURNS boolean
LANGUAGE sql AS $$ INSERT INTO notes (line) VALUES (line) RETURNING true $$;

CREATE FUNCTION store_problems() RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    expected text := plain_answer(look_query());
BEGIN
    RETURN nullif(concat_ws('; ',
        (SELECT 'VERIFY: ' || string_agg(v::text, ' ')
            FROM prelevel.verify('shredded.t'::text::regclass, 'doc') AS v),
        (SELECT concat('WRONG: ', answer, ' ', message) FROM twin_run(look_query(), 'error')
            WHERE answer <> expected),
        CASE WHEN expected NOT LIKE 'ERROR%' THEN
            (SELECT 'NOT SEARCHED' FROM executed_plan(search_query('a')) AS plan
            WHERE NOT plan @? '$.**."Store Searches" ? (@ > 0)'
                OR plan @? '$.**."Whole-Table Reads" ? (@ > 0)') END), '');
END $$;

CREATE FUNCTION record_of(schema_name text) RETURNS text
LANGUAGE plpgsql SET search_path = public AS $$
BEGIN
    PERFORM set_config('search_path', schema_name || ', public', true);
    RETURN concat((SELECT string_agg(line || ' | ', '' ORDER BY place) FROM notes), '=> ', look());
END $$;

CREATE FUNCTION sized_case(statements text, size text) RETURNS text
LANGUAGE plpgsql SET test.size = small AS $$
DECLARE
    outcome text;
BEGIN
    PERFORM set_config('test.size', size, true);
    CALL on_both(statements);
    outcome := concat_ws(' ', record_of('shredded'),
        'INSTEAD OF ' || nullif(record_of('plain'), record_of('shredded')), store_problems());
    RAISE SQLSTATE 'UNDO1';
EXCEPTION WHEN SQLSTATE 'UNDO1' THEN
    RETURN outcome;
END $$;

-- One line, unless the sizes disagree. In a new file, both twins keep their rows in the same order.
CREATE FUNCTION twin_case(statements text) RETURNS SETOF text
LANGUAGE sql AS $$
    SELECT DISTINCT
        sized_case(CASE WHEN to_regclass('t') IS NULL THEN '' ELSE 'TRUNCATE t;' END || statements, size)
    FROM unnest('{small,compressed,toasted,blocks}'::text[]) AS size ORDER BY 1
$$;

-- For a case that makes its own table t.
CREATE PROCEDURE shred_t()
LANGUAGE sql AS $$
    SELECT prelevel.shred('t'::text::regclass, 'doc') WHERE current_schema = 'shredded';
$$;

-- A trigger function. It runs its arguments, with OLD as $1 and NEW as $2, each at one depth.
CREATE FUNCTION run() RETURNS trigger
LANGUAGE plpgsql AS $$
BEGIN
    IF pg_trigger_depth() <= TG_NARGS THEN
        EXECUTE TG_ARGV[pg_trigger_depth() - 1] USING OLD, NEW;
    END IF;
    RETURN CASE TG_OP WHEN 'DELETE' THEN OLD ELSE NEW END;
END $$;

CREATE FUNCTION perform(statements text) RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE statements;
    RETURN true;
END $$;

CREATE FUNCTION undone(statements text) RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE statements;
    RAISE SQLSTATE 'UNDO2';
EXCEPTION WHEN SQLSTATE 'UNDO2' THEN
    RETURN true;
END $$;
\set ECHO all
