-- XMLTABLE gives the built-in's rows and errors, from the store.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on
CALL twin_load(
    '<r xmlns:p="urn:p"><i k="1"><n>a&amp;b</n><p:d>2001-02-03</p:d></i><i k="2"><n>c</n><n>d</n></i></r>',
    '<r><i k="3">t<!--c--></i></r>', '<r/>', NULL);
CREATE FUNCTION xt(arguments text, on_fallback text DEFAULT 'error', tail text DEFAULT '')
RETURNS text LANGUAGE sql AS $$
    SELECT twin_query('SELECT t.* FROM %1$s, XMLTABLE(' || arguments || ') AS t ' || tail, on_fallback)
$$;
CREATE DOMAIN small AS int CHECK (VALUE < 3);
EXPLAIN (VERBOSE, COSTS OFF) SELECT n FROM twin_shredded, XMLTABLE('/r' PASSING doc COLUMNS n text);

-- Columns of each kind, and arguments that change from row to row.
SELECT xt(arguments) FROM twin_lines($$
    '//i' PASSING doc COLUMNS o FOR ORDINALITY, k int PATH '@k', s text PATH 'string(.)'
    '//i' PASSING doc COLUMNS o FOR ORDINALITY, s varchar PATH '.', c text PATH 'count(n) div 4'
    '//i' PASSING doc COLUMNS n xml, s xml PATH 'string(n)', a xml PATH '@k | comment()'
    '//i' PASSING doc COLUMNS a numeric(3,1) PATH 'not(n)', b bool PATH 'not(n)', c char(6) PATH 'not(n)'
    XMLNAMESPACES('urn:' || 'p' AS q), '//i' PASSING doc COLUMNS d text PATH 'q:d' DEFAULT 'no' || id NOT NULL
    XMLNAMESPACES(('urn:' || chr(111 + id)) AS q), '/r' PASSING doc COLUMNS d int PATH 'count(//q:*)'
    ('//i[@k > ' || id || ']') PASSING doc COLUMNS v text PATH ('@k * ' || id)
    '//@k | //text()' PASSING doc COLUMNS v text PATH '.', p text PATH 'name(..)', c text PATH './/*'
    '/r/namespace::p' PASSING doc COLUMNS v text PATH '.', p text PATH 'name(..)', c text PATH '*'
    'count(//i)' PASSING doc COLUMNS v text
$$) AS arguments;

-- Errors, also of rows that are not fetched and of columns that have no rows.
SELECT xt(arguments, tail => 'LIMIT 1') FROM twin_lines($$
    '//i' PASSING doc COLUMNS n text
    '//i' PASSING doc COLUMNS v small PATH '@k + 1'
    '//i' PASSING doc COLUMNS v varchar(2) PATH 'string(n)'
    '//i' PASSING doc COLUMNS v text PATH '*[local-name() = "d"]' NOT NULL
    '//i' PASSING doc COLUMNS v int PATH 'none' DEFAULT 1 / (id - 1)
    '//none' PASSING doc COLUMNS v text PATH '['
    '//none' PASSING doc COLUMNS v text PATH ''
    '//none' PASSING doc COLUMNS v text PATH NULL
    '[' PASSING doc COLUMNS v text PATH NULL
    '' PASSING doc COLUMNS v text
    NULL PASSING doc COLUMNS v text
    '//i' PASSING doc COLUMNS v text PATH 'z:n'
    XMLNAMESPACES(DEFAULT 'urn:p', NULL AS q), '//i' PASSING doc COLUMNS v text
    XMLNAMESPACES(NULL AS q), '[' PASSING doc COLUMNS v text
$$) AS arguments;
SET xmloption = document;
SELECT xt($$'//i' PASSING doc COLUMNS n xml$$);
RESET xmloption;

-- Nesting, subplans, CTEs, rescans with the same document, and a default that runs XMLTABLE.
CREATE FUNCTION last_key() RETURNS int LANGUAGE sql AS $$
    SELECT max(k) FROM twin_shredded, XMLTABLE('//@k' PASSING doc COLUMNS k int PATH '.')
$$;
SELECT twin_query(query) FROM twin_lines($$
    SELECT (SELECT v FROM XMLTABLE('//n' PASSING doc COLUMNS v text PATH '.') LIMIT 1) FROM %1$s
    WITH c AS MATERIALIZED (SELECT v FROM %1$s, XMLTABLE('//n' PASSING doc COLUMNS v text PATH '.')) TABLE c
    SELECT v FROM %1$s, XMLTABLE('//i' PASSING doc COLUMNS n xml PATH '.') AS i, XMLTABLE('i/n' PASSING n COLUMNS v text PATH '.')
    SELECT (SELECT v FROM XMLTABLE('//n' PASSING (SELECT doc FROM %1$s WHERE id = 1) COLUMNS v text PATH '.') OFFSET g LIMIT 1) FROM generate_series(0, 3) AS g
    SELECT v FROM %1$s, XMLTABLE('//i' PASSING doc COLUMNS v int PATH 'none' DEFAULT last_key())
$$) AS query;

-- A text column, whose malformed row fails as it always did.
CREATE TABLE text_plain (id int PRIMARY KEY, doc text);
CREATE TABLE text_shredded (id int PRIMARY KEY, doc text);
DO $$ BEGIN PERFORM prelevel.shred('text_shredded', 'doc'); END $$;
INSERT INTO text_plain VALUES (1, '<a>1</a>'), (2, '<a>');
INSERT INTO text_shredded TABLE text_plain;
SELECT twin_query(query, 'error', 'text_shredded', 'text_plain') FROM twin_lines($$
    SELECT a FROM %1$s, XMLTABLE('/' PASSING (doc::xml) COLUMNS a int) WHERE id = 1
    SELECT a FROM %1$s, XMLTABLE('/' PASSING XMLPARSE(DOCUMENT doc) COLUMNS a int) WHERE id = 1
    SELECT a FROM %1$s, XMLTABLE(NULL PASSING (doc::xml) COLUMNS a int) WHERE id = 2
$$) AS query;

-- The built-in takes over in the middle of a row: each default still runs once.
CALL twin_load('<r><i>1</i><i>2<?t?></i><i>3</i></r>');
SET prelevel.on_fallback = notice;
CREATE SEQUENCE counter;
SELECT t.* FROM twin_shredded, XMLTABLE('//i' PASSING doc COLUMNS o FOR ORDINALITY, s text PATH '.',
    d int DEFAULT nextval('counter'), e bool PATH 'processing-instruction() = string(none)') AS t;
SELECT t.* FROM twin_shredded, XMLTABLE('//i' PASSING doc COLUMNS o FOR ORDINALITY, s text PATH '.',
    e text PATH 'processing-instruction() = string(none)') AS t;

-- Streamed rows come in batches: a decline on each side of their edges, and rescans inside one.
SELECT array_agg(format('<r>%s<i>x<?t?></i>%s</r>', repeat('<i>a</i>', before), repeat('<i>b</i>', after))
                 ORDER BY before, after) AS docs
FROM unnest('{0,1,2,3,62,63,64,126,127,128,3000}'::int[]) AS before, unnest('{0,70}'::int[]) AS after \gset
CALL twin_load(VARIADIC :'docs'::text[]);
SELECT twin_query($$SELECT count(*), md5(string_agg(t::text, '' ORDER BY id, o)) FROM %1$s,
    XMLTABLE('//i' PASSING doc COLUMNS o FOR ORDINALITY, v text PATH '.',
             e text PATH 'processing-instruction() = string(none)') AS t$$, 'silent');
SELECT twin_query($$SELECT string_agg(o || v, ',' ORDER BY id) FROM %1$s, LATERAL (
    SELECT * FROM XMLTABLE('//i' PASSING doc COLUMNS o FOR ORDINALITY, v text PATH '.') OFFSET 64 LIMIT 1) AS t$$);

-- A batch of long values is cut short.
SELECT string_agg('<i>' || repeat(g || ' ', 5000) || '</i>', '') AS items FROM generate_series(1, 100) AS g \gset
CALL twin_load('<r>' || :'items' || '</r>');
SELECT twin_query($$SELECT count(*), count(*) FILTER (WHERE v = repeat(o || ' ', 5000))
    FROM %1$s, XMLTABLE('//i' PASSING doc COLUMNS o FOR ORDINALITY, v text PATH '.')$$);

-- Declarations, and markup that the xml type refuses.
CALL twin_load('<?xml version="1.0" standalone="yes"?><a b="é"/>', '<?xml version="1.1"?><a b="é"/>',
    '<?xml version="1.0" encoding="UTF-8"?><a b="é"/>');
SET client_min_messages = error;
SELECT replace(xt($$'/' PASSING doc COLUMNS v xml PATH '.', a xml$$, 'silent'), '&#xE9;', 'é');
RESET client_min_messages;
SELECT replace(xt($$'/' PASSING doc COLUMNS a xml$$, tail => 'WHERE id <> 2'), '&#xE9;', 'é');
CALL twin_load('<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>');
SELECT xt($$'/' PASSING doc COLUMNS a xml$$);

-- A document in many parts: spilled rows, a cursor left open, and a path that is declined.
CALL twin_load('<r>' || repeat('<i>some text</i>', 20000) || '</r>');
SET prelevel.on_fallback = error;
SET work_mem = '64kB';
SELECT twin_query($$SELECT count(*), sum(o), sum(length(v::text))
    FROM %1$s, XMLTABLE('//i' PASSING doc COLUMNS o FOR ORDINALITY, v xml PATH '.')$$);
BEGIN;
DECLARE unfinished CURSOR FOR
    SELECT v FROM twin_shredded, XMLTABLE('//i' PASSING doc COLUMNS v text PATH 'string(.)');
FETCH unfinished;
SAVEPOINT inside;
MOVE 10000 IN unfinished;
ROLLBACK TO inside;
FETCH unfinished;
COMMIT;
\set VERBOSITY terse
SELECT count(v) FROM twin_shredded, XMLTABLE('/r/.' PASSING doc COLUMNS v text PATH '.');
