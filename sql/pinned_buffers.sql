-- Half-read documents keep no buffers pinned, however many they are.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on
SET temp_buffers = 100;
SET prelevel.on_fallback = error;
CREATE EXTENSION pg_buffercache;

CREATE TABLE lasting (id int PRIMARY KEY, doc xml);
INSERT INTO lasting
SELECT d, xmlelement(name r, xmlagg(xmlelement(name i, xmlattributes(g AS n), md5(g || '-' || d)) ORDER BY g))
FROM generate_series(1, 20) AS d, generate_series(1, 3000) AS g GROUP BY d;
CREATE TEMP TABLE passing (id int PRIMARY KEY, doc xml);
INSERT INTO passing SELECT id, doc::text::xml FROM lasting;
SELECT FROM prelevel.shred('lasting', 'doc');
SELECT FROM prelevel.shred('passing', 'doc');

-- Such a query is rewritten, so its rows come from the store or on_fallback raises an error.
SELECT twin_is_rewritten(format($$SELECT v FROM %s, XMLTABLE('/r/i' PASSING doc COLUMNS v text PATH '.')$$, tab))
FROM unnest('{lasting,passing}'::text[]) AS tab;

CREATE FUNCTION pinned() RETURNS bigint
LANGUAGE sql AS $$
    SELECT count(*) FROM pg_buffercache AS b, pg_class AS c
    WHERE b.reldatabase = (SELECT oid FROM pg_database WHERE datname = current_database())
        AND b.relfilenode = c.relfilenode AND c.relkind = 'm' AND b.pinning_backends > 0
$$;

-- Opens a cursor on each document, reads most of each, and then the next row of each.
CREATE FUNCTION half_read(tab regclass, OUT right_rows int, OUT pinned bigint)
LANGUAGE plpgsql AS $$
DECLARE
    rows refcursor;
    value text;
BEGIN
    FOR d IN 1..20 LOOP
        rows := 'rows' || d;
        OPEN rows NO SCROLL FOR EXECUTE format($q$SELECT n || v FROM %s, XMLTABLE('/r/i' PASSING doc
            COLUMNS v text PATH '.', n text PATH 'string(@n)') WHERE id = %s$q$, tab, d);
        MOVE FORWARD 2900 FROM rows;
    END LOOP;
    pinned := pinned();
    right_rows := 0;
    FOR d IN 1..20 LOOP
        rows := 'rows' || d;
        FETCH rows INTO value;
        right_rows := right_rows + (value = '2901' || md5('2901-' || d))::int;
    END LOOP;
END $$;
SELECT * FROM half_read('lasting');
SELECT * FROM half_read('passing');

-- A default may run any query, and so open more documents.
SELECT max(pins) FROM lasting, XMLTABLE('/r/i[@n mod 1000 = 0]' PASSING doc
    COLUMNS v text PATH '.', pins bigint PATH 'none' DEFAULT pinned()) WHERE id = 1;

-- Only a document this large is read in place, and so pins its pages during a batch of rows.
INSERT INTO lasting
SELECT 21, xmlelement(name r, xmlagg(xmlelement(name i, rpad(g::text, 1500, '.')) ORDER BY g))
FROM generate_series(1, 3000) AS g;
BEGIN;
DECLARE in_place NO SCROLL CURSOR FOR
    SELECT rtrim(v, '.') FROM lasting, XMLTABLE('/r/i' PASSING doc COLUMNS v text PATH '.') WHERE id = 21;
FETCH in_place;
SELECT pinned();
MOVE 2000 IN in_place;
SELECT pinned();
FETCH in_place;
COMMIT;

-- A compressed part is not read again for each batch, so streaming reads no more than keeping.
INSERT INTO lasting VALUES (22, ('<r>' || repeat('<i>1111111</i>', 20000) || '</r>')::xml);
CREATE FUNCTION pages_read(column_type text) RETURNS int
LANGUAGE plpgsql AS $$
DECLARE
    plan json;
BEGIN
    FOR warming IN 1..2 LOOP
        EXECUTE format($q$EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) SELECT v FROM lasting,
            XMLTABLE('/r/i' PASSING doc COLUMNS v %s PATH '.') WHERE id = 22$q$, column_type) INTO plan;
    END LOOP;
    RETURN plan -> 0 -> 'Plan' ->> 'Shared Hit Blocks';
END $$;
SELECT pages_read('text') <= pages_read('int');
