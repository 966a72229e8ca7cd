-- Calls on values that are in no store, and on values that a function was given.
\pset format unaligned
\pset tuples_only on
\i test/lib/twin.sql
SET client_min_messages = error;
CREATE EXTENSION xml2;

-- The answer, if it and any message are the built-in's, and if the plan has a stand-in.
CREATE FUNCTION same(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    ours record := twin_run(query, 'error');
    reference record;
BEGIN
    SET LOCAL prelevel.enable = off;
    reference := twin_run(query, 'silent');
    SET LOCAL prelevel.enable = on;
    RETURN CASE WHEN ours IS DISTINCT FROM reference THEN format('DIFFERENT: %s: %s, not %s', query, ours, reference)
        WHEN NOT twin_is_rewritten(query, true) THEN 'NOT REWRITTEN: ' || query
        ELSE left(ours.answer, 150) END;
END $$;

-- The documents that are in memory.
CREATE FUNCTION parsed() RETURNS bigint LANGUAGE sql
AS $$ SELECT count(*) FROM pg_backend_memory_contexts WHERE name = 'prelevel document' $$;

CREATE TABLE texts (id int GENERATED ALWAYS AS IDENTITY, doc text);
INSERT INTO texts (doc) VALUES
    ('<r k="1"><a k="x&amp;y">1</a><a>2<b/></a><!--c--><?t d?><![CDATA[<]]></r>'),
    (E'<?xml version="1.0" encoding="UTF-8"?>\r\n<r k="é\r\n\t">é\r\n<a>&#x1D11E;</a></r>'),
    ('<?xml version="1.0" encoding="ISO-8859-1"?><r><a>é</a></r>'),
    ('<?xml version="1.0" encoding="none"?><r><a>1</a></r>'), ('<?xml version="1.1"?><r><a>1</a></r>'),
    ('<p:r xmlns:p="urn:p" xmlns="urn:d"><a p:k="1"><p:b/><c xmlns=""/></a></p:r>'),
    ('<r xmlns="relative"><a/></r>'), ('<r><p:a/></r>'), ('<r xml:space="odd"><a>1</a></r>'),
    ('<!DOCTYPE r [<!ENTITY e "1">]><r><a>&e;</a></r>'), ('<é><a>1.5</a></é>'),
    ('<r><a k="1" k="2"/></r>'), ('<r>]]></r>'), ('<r><a></r>'), ('<a/><a/>'), ('text'), (''), (NULL),
    (repeat('<a>', 220) || repeat('</a>', 220)), (repeat('<a>', 300) || repeat('</a>', 300)),
    ('<r>' || repeat('<a k="3">some text</a>', 3000) || '</r>');
CREATE TABLE stored (id int PRIMARY KEY, doc text);
INSERT INTO stored TABLE texts;
DO $$ BEGIN PERFORM prelevel.shred('stored', 'doc'); END $$;

-- Each form on each value by itself, so that an error hides nothing. With both tables, since a
-- store vouches for casts too.
CREATE FUNCTION on_each(form text, tables text[] DEFAULT '{texts}') RETURNS SETOF text LANGUAGE sql AS $$
    SELECT count(*) FILTER (WHERE answer !~ '^(DIFFERENT|NOT)') || ' agree'
        || CASE WHEN avg((answer ~ '^ERROR')::int) > 0.9 THEN ', nearly all in error' ELSE '' END
        || coalesce(string_agg(' ' || answer, '') FILTER (WHERE answer ~ '^(DIFFERENT|NOT)'), '')
    FROM texts, unnest(tables) AS name, same(format('SELECT %s FROM %s WHERE id = %s', form, name, id)) AS answer
$$;
SELECT on_each($$xpath('//*[local-name() = "a"] | //@k', doc::xml)$$);
SELECT on_each($$xpath('/*', XMLPARSE(DOCUMENT doc)), xpath_exists('//a', XMLPARSE(CONTENT doc))$$);
SELECT on_each($$xpath(NULL, doc::xml), xpath('1 +', doc::xml)$$);
SELECT on_each($$XMLEXISTS('//b' PASSING (('<w>' || doc || '</w>')::xml))$$);
SELECT on_each($$(SELECT array_agg(x) FROM XMLTABLE('/*/*' PASSING (doc::xml) COLUMNS v text PATH '.', n xml PATH '.') AS x)$$);
SELECT on_each($$doc::xml$$, '{texts,stored}');
SELECT on_each($$XMLPARSE(DOCUMENT doc)$$, '{texts,stored}');
SELECT on_each($$xml_is_well_formed(doc), xml_is_well_formed_document(doc), xml_is_well_formed_content(doc)$$, '{texts,stored}');
SELECT on_each($$doc::xml IS DOCUMENT$$, '{texts,stored}');

-- A cast gives its value detoasted.
SELECT same('SELECT pg_column_size(doc::xml) FROM stored WHERE id = 21');

-- A fragment is a document of its own.
SELECT on_each($$(SELECT array_agg(xpath('/* | //* | /*/.. | //namespace::p', f)::text) FROM unnest(xpath('/*/*[1]', doc::xml)) AS f)$$);

-- xml2 starts from the root element, and answers NULL for a malformed value.
SELECT on_each(format('xpath_string(doc, %1$L), xpath_number(doc, %1$L), xpath_bool(doc, %1$L), xpath_list(doc, %1$L, ''|''),
    xpath_nodeset(doc, %1$L, ''top'', ''each''), xpath_nodeset(doc, %1$L)', path), '{texts,stored}')
FROM unnest(ARRAY['a', '@k', '*[1]', 'node()[position() < 9]', '/', 'name()', 'count(*)', 'none', 'a) + (a', 'last()']) AS path;
SELECT same($$SELECT xpath_string(doc, 'a/@k'), xpath_number(doc, 'a[2]'), xpath_nodeset(doc, 'a|@k'), xpath_list(doc, NULL) FROM texts WHERE id = 1$$);

-- libxml2's warning reaches the client.
RESET client_min_messages;
\set VERBOSITY sqlstate
SELECT xpath('count(/*)', doc::xml) FROM texts WHERE id = 7;
\set VERBOSITY default

-- Calls share one parse, the cache is bounded, and it ends with the transaction.
BEGIN;
SELECT xpath('//a/text()', doc::xml), xpath_exists('//b', doc::xml), xpath_string(doc, 'a') FROM (SELECT doc FROM texts WHERE id = 1 OFFSET 0) AS one
WHERE xml_is_well_formed(doc);
SELECT parsed();
SELECT count(*) FROM generate_series(1, 20000) AS n WHERE xpath_exists('/r[. > 10]', format('<r>%s</r>', n)::xml);
SELECT parsed();
COMMIT;
SELECT parsed();

-- So it is for a function's statements, even where a custom plan folds the call.
CREATE FUNCTION folded(doc xml) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    found text;
BEGIN
    EXECUTE $q$SELECT xpath('count(//a)', $1)$q$ INTO found USING doc;
    RETURN found || ', parsed ' || parsed();
END $$;
CREATE FUNCTION helper(doc xml) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    found text := (xpath('count(//a)', doc))[1];
BEGIN
    RETURN found || xpath_exists('//b', doc) || ', parsed ' || parsed();
END $$;
SELECT folded(doc::xml) FROM (SELECT '<r><a/></r>'::xml AS doc OFFSET 0) AS one;
SELECT helper(doc::xml) FROM (SELECT '<r><a/></r>'::xml AS doc OFFSET 0) AS one;

-- A shredded column's value is found in its store, inline or not, and so is not parsed.
SELECT '<r>' || string_agg('<a>' || md5(n::text) || '</a>', '') || '</r>' AS large FROM generate_series(1, 900) AS n \gset
CALL twin_load('<r>' || repeat('<a/>', 200) || '</r>', :'large');
SELECT helper(doc), folded(doc) FROM twin_shredded ORDER BY id;
SELECT helper(doc), folded(doc) FROM twin_plain ORDER BY id;
DO $$
DECLARE
    kept xml;
BEGIN
    SELECT doc INTO kept FROM twin_shredded WHERE id = 1;
    RAISE NOTICE '%, parsed %', xpath('count(//a)', kept), parsed();
END $$;

-- A procedure goes on across commits and errors.
DO $$
DECLARE
    doc xml;
BEGIN
    FOR doc IN SELECT t.doc FROM twin_shredded AS t UNION ALL SELECT t.doc FROM twin_plain AS t LOOP
        BEGIN
            PERFORM 1 / (cardinality(xpath('/r', doc)) - 1);
        EXCEPTION WHEN division_by_zero THEN
            RAISE NOTICE '%', xpath('count(//a)', doc);
        END;
        COMMIT;
    END LOOP;
END $$;

-- A table that is no longer locked is not searched, and one that is may be dropped under a loop.
DO $$
DECLARE
    kept xml;
    total int := 0;
    found record;
BEGIN
    BEGIN
        SELECT doc INTO kept FROM twin_shredded WHERE id = 1;
        RAISE division_by_zero;
    EXCEPTION WHEN division_by_zero THEN
        RAISE NOTICE '%, parsed %', xpath('count(//a)', kept), parsed();
    END;
    CREATE TABLE staging (id int PRIMARY KEY, doc xml);
    PERFORM prelevel.shred('staging', 'doc');
    INSERT INTO staging TABLE twin_plain;
    SELECT doc INTO kept FROM staging WHERE id = 2;
    SET LOCAL client_min_messages = warning;
    FOR found IN SELECT * FROM XMLTABLE('/r/a' PASSING kept COLUMNS a text PATH '.') LOOP
        DROP TABLE IF EXISTS staging;
        total := total + 1;
    END LOOP;
    RAISE WARNING '% rows', total;
END $$;

-- A volatile helper starts no new command, which a parallel operation would refuse.
CREATE FUNCTION first_of(doc xml) RETURNS text LANGUAGE plpgsql PARALLEL SAFE
AS $$ BEGIN RETURN (xpath('count(//a)', doc))[1]::text || (doc IS DOCUMENT); END $$;
BEGIN;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
SET LOCAL max_parallel_workers = 0;
EXPLAIN (COSTS OFF) CREATE TABLE made AS SELECT first_of(doc) FROM twin_plain;
CREATE TABLE made AS SELECT first_of(doc) FROM twin_plain;
TABLE made ORDER BY 1;
ROLLBACK;

-- Off, only a store answers.
SET prelevel.in_memory = off;
SELECT twin_is_rewritten($$SELECT xpath('/r', doc) FROM twin_plain$$, true);
SELECT helper(doc) FROM twin_plain WHERE id = 1;
RESET prelevel.in_memory;

-- One notice for each call and reason, although these values are answered in memory.
SET prelevel.on_fallback = notice;
INSERT INTO twin_shredded VALUES (3, '<r>3</r>'), (4, '<r>4</r>') RETURNING xpath('/r/text()', doc), xpath_exists('/r', doc);
SELECT xpath('/r/a[1]', doc) FROM twin_plain WHERE id = 1;
