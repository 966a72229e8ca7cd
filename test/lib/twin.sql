\set ECHO none
-- Compares a shredded table with a plain twin. A test starts with: \i test/lib/twin.sql
--
--   twin_load(doc, ...)            replaces the documents of the tables twin_shredded and twin_plain
--   twin_query(query)              one query, with %1$s for the table: its rows, or what went wrong
--   twin_paths(lines [, ns])       xpath() and xpath_exists() of each line: problems, and a count
--   twin_declined(lines [, ns])    the same for paths that must fall back: each with its reason
--   twin_declined_for(reason, lines)  the same, where servers word the reason differently

CREATE TABLE twin_shredded (id int PRIMARY KEY, doc xml);
CREATE TABLE twin_plain (id int PRIMARY KEY, doc xml);
DO $$ BEGIN PERFORM prelevel.shred('twin_shredded', 'doc'); END $$;

CREATE PROCEDURE twin_load(VARIADIC docs text[])
LANGUAGE sql AS $$
    DELETE FROM twin_shredded;
    DELETE FROM twin_plain;
    INSERT INTO twin_plain SELECT id, doc::xml FROM unnest(docs) WITH ORDINALITY AS d (doc, id);
    INSERT INTO twin_shredded SELECT id, doc::xml FROM unnest(docs) WITH ORDINALITY AS d (doc, id);
$$;

-- With a newer libxml2, some calls on a document with entities or adjacent CDATA sections fall back.
CREATE FUNCTION twin_repeats_entities() RETURNS boolean
RETURN xpath('string(/)', '<!DOCTYPE r [<!ENTITY e "a">]><r>&e;</r>'::text::xml)::text <> '{a}';
CREATE FUNCTION twin_joins_cdata() RETURNS boolean
RETURN NOT xpath_exists('/r/node()[2]', '<r><![CDATA[a]]><![CDATA[b]]></r>');

-- The answer is the rows in the query's order, or the SQLSTATE. The message is NULL on success.
-- PostgreSQL 18 changed the SQLSTATE of a bad path, so there the error's text stands in for it.
CREATE FUNCTION twin_run(query text, on_fallback text, OUT answer text, OUT message text)
LANGUAGE plpgsql SET prelevel.on_fallback = silent AS $$
DECLARE
    found_row record;
    detail text;
BEGIN
    PERFORM set_config('prelevel.on_fallback', on_fallback, true);
    answer := '';
    FOR found_row IN EXECUTE query LOOP
        answer := answer || CASE answer WHEN '' THEN '' ELSE ' ' END || found_row::text;
    END LOOP;
EXCEPTION WHEN OTHERS THEN
    GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
    answer := 'ERROR ' || CASE
        WHEN SQLERRM ~ '^(invalid|empty) XPath expression$|XPath object$|path filter must not'
        THEN SQLERRM ELSE SQLSTATE END;
    message := concat_ws(': ', SQLERRM, nullif(detail, ''));
    IF (message ~ 'keeps adjacent CDATA' AND NOT twin_joins_cdata())
        OR (message ~ 'adds the declared entities' AND twin_repeats_entities()) THEN
        SELECT * INTO answer, message FROM twin_run(query, 'silent');
    END IF;
END $$;

CREATE FUNCTION twin_reference(query text, on_fallback text) RETURNS text
LANGUAGE sql SET prelevel.enable = off AS $$ SELECT answer FROM twin_run(query, on_fallback) $$;

-- A stand-in that names no store counts only if `in_memory` says so.
CREATE FUNCTION twin_is_rewritten(query text, in_memory boolean DEFAULT false) RETURNS boolean
LANGUAGE plpgsql AS $$
DECLARE
    plan text;
BEGIN
    EXECUTE 'EXPLAIN (VERBOSE, COSTS OFF, FORMAT JSON) ' || query INTO plan;
    RETURN plan ILIKE '%prelevel%'
        AND (in_memory OR plan !~ '''\{\}''::regclass' OR plan ~ '[^{]\}''::regclass');
END $$;

-- NULL if the store gave the built-in's answer, and with on_fallback = error gave it by itself.
CREATE FUNCTION twin_problem(query text, on_fallback text DEFAULT 'error',
    shredded regclass DEFAULT 'twin_shredded', plain regclass DEFAULT 'twin_plain',
    OUT problem text, OUT answer text)
LANGUAGE plpgsql AS $$
DECLARE
    actual record := twin_run(format(query, shredded), on_fallback);
BEGIN
    answer := twin_reference(format(query, plain), on_fallback);
    IF actual.answer <> answer THEN
        problem := format('DIFFERENT: %s instead of %s',
            left(concat_ws(' ', actual.answer, actual.message), 300), left(answer, 300));
    ELSIF NOT twin_is_rewritten(format(query, shredded)) THEN
        problem := 'NOT REWRITTEN';
    END IF;
END $$;

CREATE FUNCTION twin_query(query text, on_fallback text DEFAULT 'error',
    shredded regclass DEFAULT 'twin_shredded', plain regclass DEFAULT 'twin_plain') RETURNS text
LANGUAGE sql AS $$
    SELECT coalesce(problem, answer) FROM twin_problem(query, on_fallback, shredded, plain)
$$;

CREATE FUNCTION twin_lines(lines text) RETURNS SETOF text
LANGUAGE sql AS $$
    SELECT btrim(line) FROM string_to_table(lines, E'\n') AS line WHERE btrim(line) <> ''
$$;

CREATE FUNCTION twin_path_query(function_name text, path text, namespaces text[]) RETURNS text
LANGUAGE sql AS $$
    SELECT replace(format('SELECT %s(%L, doc, %L)', function_name, path, namespaces), '%', '%%')
        || ' FROM %1$s ORDER BY id'
$$;

-- The count of empty results shows a path that tests nothing because of a slip of the pen.
CREATE FUNCTION twin_paths(lines text, namespaces text[] DEFAULT '{}',
    on_fallback text DEFAULT 'error') RETURNS SETOF text
LANGUAGE plpgsql AS $$
DECLARE
    path text;
    nodes record;
    problem text;
    agreed int := 0;
    empty int := 0;
    failed int := 0;
BEGIN
    FOR path IN SELECT twin_lines(lines) LOOP
        nodes := twin_problem(twin_path_query('xpath', path, namespaces), on_fallback);
        problem := coalesce(nodes.problem,
            (twin_problem(twin_path_query('xpath_exists', path, namespaces), on_fallback)).problem);
        IF problem IS NOT NULL THEN
            RETURN NEXT path || ' => ' || problem;
            CONTINUE;
        END IF;
        agreed := agreed + 1;
        empty := empty + (nodes.answer ~ '^(\(\{\}\) ?)*$')::int;
        failed := failed + (nodes.answer LIKE 'ERROR%')::int;
    END LOOP;
    RETURN NEXT concat_ws(', ', agreed || ' agree', nullif(empty, 0) || ' empty',
        nullif(failed, 0) || ' in error');
END $$;

CREATE FUNCTION twin_declined(lines text, namespaces text[] DEFAULT '{}') RETURNS SETOF text
LANGUAGE sql AS $$
    SELECT path || ' => ' || coalesce((twin_problem(query, 'silent')).problem,
        (twin_run(format(query, 'twin_shredded'), 'error')).message, 'SERVED')
    FROM twin_lines(lines) AS path, twin_path_query('xpath', path, namespaces) AS query
$$;

CREATE FUNCTION twin_declined_for(reason text, lines text) RETURNS SETOF text
LANGUAGE sql AS $$
    SELECT CASE WHEN line ~ 'DIFFERENT|NOT REWRITTEN' OR line !~ reason THEN line
        ELSE split_part(line, ' => ', 1) || ' => as expected' END
    FROM twin_declined(lines) AS line
$$;
\set ECHO all
