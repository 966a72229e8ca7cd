\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on
SET enable_seqscan = off;
SET enable_indexscan = off;
SET jit = off;

CREATE FUNCTION scan_of(query text) RETURNS jsonb
LANGUAGE plpgsql SET prelevel.on_fallback = silent AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
    RETURN jsonb_path_query_first(plan, '$.** ? (exists(@.Candidates))');
END $$;

-- For each path: the rows, which are those of the plain twin, and how many the indexes gave.
CREATE FUNCTION searched(lines text, on_fallback text DEFAULT 'error') RETURNS SETOF text
LANGUAGE sql AS $$
    SELECT format('%s => %s of %s', path, twin_query(query, on_fallback),
        coalesce(scan ->> 'Whole-Table Reason', scan ->> 'Candidates', 'NOT SEARCHED'))
    FROM twin_lines(lines) AS path,
        format('SELECT CASE WHEN count(*) > 8 THEN count(*) || ''rows''
                    ELSE string_agg(id::text, ''+'' ORDER BY id) END
                FROM %%1$s WHERE xpath_exists(%L, doc)', path) AS query,
        scan_of(format(query, 'twin_shredded')) AS scan
$$;
CREATE FUNCTION load(docs text[]) RETURNS int LANGUAGE plpgsql AS $$
BEGIN
    CALL twin_load(VARIADIC docs);
    RETURN cardinality(docs);
END $$;
CREATE PROCEDURE on_both(command text) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format(command, 'twin_plain');
    EXECUTE format(command, 'twin_shredded');
END $$;

-- Values that are not one text node may equal anything.
CALL twin_load('<a><v>xy</v></a>', '<a><v>x<b>y</b></v></a>', '<a><v><![CDATA[xy]]></v></a>',
    '<a><v>x<![CDATA[y]]></v></a>', '<a><v>x<!--c-->y</v></a>', '<a><v>&#120;y</v></a>',
    '<a><v/></a>', '<a><v>other</v></a>', '<a v="xy"/>', NULL);
SELECT searched($$
    /a[v = "xy"]
    /a[v/text() = "y"]
    /a[v = ""]
    /a[@v = "xy"]
    /a[v = "other" or @v = "xy"]
    //b
    //absent $$);

-- The longest value that a key holds whole, and the shortest that it cuts.
SELECT load(ARRAY(
    SELECT format('<a k="%1$s"><v>%1$s</v></a>', repeat('x', n)) FROM generate_series(95, 98) n));
SELECT n, regexp_replace(searched(format(E'/a[v = "%1$s"]\n/a[@k = "%1$s"]', repeat('x', n))), 'x+', 'x')
FROM generate_series(96, 97) n;

-- Numbers have many spellings, and keys are ordered by only seven digits.
SELECT load(ARRAY(SELECT format('<n>%s</n>', n) FROM unnest(ARRAY[
    '0', '-0', '100', ' 100 ', '1e2', '100.0', '00000000100', '-5', '123456789012', '123456789013',
    '1e400', '1e-60', 'NaN']) n));
SELECT searched($$
    /n[. = 0]
    /n[. = "-0"]
    /n[. = 100]
    /n[. = "100"]
    /n[. = " 100 "]
    /n[. = "00000000100"]
    /n[. = 123456789012]
    /n[. = "123456789012"]
    /n[. > 123456789012]
    /n[. < 0]
    /n[. > 0 and . < 1]
    /n[. = "NaN"] $$);

-- Two long values that start alike, and two names, with the same hash.
SELECT min(v) AS v1, max(v) AS v2 FROM generate_series(1, 300000) i, concat(repeat('v', 96), i) v
GROUP BY hashtext(v COLLATE "C") HAVING count(*) > 1 ORDER BY 1 LIMIT 1 \gset
CALL twin_load(format('<a>%s</a>', :'v1'), format('<a>%s</a>', :'v2'),
    format('<%s>x</%1$s>', :'v1'), format('<%s>x</%1$s>', :'v2'));
SELECT split_part(searched(format(E'/a[. = "%1$s"]\n/%1$s[. = "x"]', :'v1')), ' => ', 2);

-- Rows of which the keys say nothing are always visited.
CALL twin_load('<a><v>1</v></a>', '<a><v>2</v></a>',
    '<!DOCTYPE a [<!ENTITY e "<v>1</v>">]><a>&e;</a>',
    '<!DOCTYPE a [<!ENTITY e "1">]><a k="&e;"><v>&e;</v></a>',
    '<a><v>1</v>' || repeat('<d>', 254) || repeat('</d>', 254) || '</a>');
SELECT searched($$
    /a[v = 1]
    /a[@k = 1]
    //absent $$, 'silent');
-- A value on which the call can only fail is not among them.
CALL on_both($$INSERT INTO %s VALUES (6, 'no document')$$);
SELECT id FROM twin_shredded WHERE xpath_exists('/a[v = 1]', doc) ORDER BY id;

-- Documents of many blocks, with conditions that hold in different ones.
SELECT load(ARRAY(
    SELECT format('<r><first>%s</first>%s<last>%s</last></r>', d % 2,
        (SELECT string_agg(format('<e id="e%s"><n>%s</n></e>', i, i + d), '')
         FROM generate_series(1, 9000) i), d % 3)
    FROM generate_series(1, 6) d) || '<r><first>1</first><last>0</last></r>'::text);
SELECT searched($$
    /r[first = 1]
    /r[first = 1][last = 0]
    /r[first = 0 and last = 1 or last = 2]
    /r[first = 1]/e[n > 9003]
    /r/e[@id = "e5000"][n = 5002]
    /r[last = 7] $$);
SELECT twin_paths($$
    //e[@id = "e4321"]/n
    //e[n = 17 or n = 8017]/@id
    //e[n >= 8999]/@id
    count(//e[n > 10])
    //e[@id = "none"] $$);

-- A new key keeps the parts; new text and deletion leave dead entries, until vacuum.
CALL on_both('UPDATE %s SET id = 30 WHERE id = 3');
CALL on_both($$UPDATE %s SET doc = '<r><first>0</first></r>' WHERE id = 1$$);
CALL on_both('DELETE FROM %s WHERE id = 5');
SELECT searched('/r[first = 1]');
SELECT store FROM prelevel._store_status('twin_shredded'::regclass, 'doc') \gset
VACUUM :store;
SELECT searched('/r[first = 1]');

-- Enough rows for posting trees and for ranges over many leaves, some still in the pending list.
SELECT load(ARRAY(
    SELECT format('<p id="p%s" half="%s"><n>%1$s</n><g>g%3$s</g>%4$s</p>', i, i % 2, i % 100,
        CASE WHEN i % 5000 = 0 THEN '<rare/>' END)
    FROM generate_series(1, 20000) i));
CALL on_both('UPDATE %s SET id = -id WHERE id > 19500');
\set paths '/p[@id = "p1"]\n/p[@id = "p20000"]\n/p[n > 15000]\n/p[@half = 1]\n/p[@half = 1][g = "g7"][n < 300]\n/p/rare'
SELECT searched(:'paths');
ANALYZE twin_shredded;
SELECT path, (scan ->> 'Plan Rows')::float / (scan ->> 'Actual Rows')::float BETWEEN 0.5 AND 2
FROM twin_lines(E'/p[@id = "p1"]\n/p[n > 15000]\n/p[@half = 1]\n/p[g = "g7"]\n/p/rare') AS path,
    scan_of(format('SELECT FROM twin_shredded WHERE xpath_exists(%L, doc)', path)) AS scan;
SET work_mem = '64kB';
SELECT searched('/p[@half = 1]');
RESET work_mem;
CALL on_both('DELETE FROM %s WHERE id BETWEEN 200 AND 19000');
VACUUM :store;
SELECT searched(:'paths');
REINDEX TABLE :store;
SELECT searched(:'paths');

-- Many searches by one scan, which then keeps a copy of the pending list.
CALL on_both($$INSERT INTO %s SELECT -i, format('<p id="p%%s"/>', i)::xml FROM generate_series(1, 100) i$$);
\set each 'SELECT count(*), sum((SELECT sum(id) FROM %s WHERE (xpath(''/p/@id'', doc))[1]::text = ''p'' || i)) FROM generate_series(1, 300) i'
SELECT twin_query(:'each'), scan_of(format(:'each', 'twin_shredded')) -> 'Candidates';

-- The store is not searched while it may lack a row that the query sees.
CALL twin_load('<a>1</a>');
CREATE FUNCTION seen() RETURNS text LANGUAGE sql AS $$
    SELECT concat_ws(': ', (scan -> 'Actual Rows')::int, scan ->> 'Whole-Table Reason')
    FROM scan_of('SELECT FROM twin_shredded WHERE xpath_exists(''/a[. = 1]'', doc)') AS scan
$$;
INSERT INTO twin_shredded VALUES (2, '<a>1</a>') RETURNING seen();
SELECT seen();
BEGIN ISOLATION LEVEL REPEATABLE READ;
SELECT prelevel.reshred('twin_shredded', 'doc');
SELECT seen();
ROLLBACK;

-- A deferred foreign key's events are no reason, but those of a cascade are.
CREATE TABLE parent (id int PRIMARY KEY);
INSERT INTO parent VALUES (1), (2);
ALTER TABLE twin_shredded ADD FOREIGN KEY (id) REFERENCES parent ON UPDATE CASCADE INITIALLY DEFERRED;
CREATE FUNCTION report() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE NOTICE '%', seen();
    RETURN NULL;
END $$;
CREATE TRIGGER report AFTER UPDATE ON parent FOR EACH ROW EXECUTE FUNCTION report();
UPDATE parent SET id = 4 WHERE id = 2;
BEGIN;
INSERT INTO twin_shredded VALUES (3, '<a>1</a>');
SELECT seen();
ROLLBACK;

-- A deferred key of several columns, which two rows share for a while.
CREATE TABLE keyed (a name, b numeric, doc xml, PRIMARY KEY (a, b) INITIALLY DEFERRED);
SELECT prelevel.shred('keyed', 'doc');
BEGIN;
INSERT INTO keyed VALUES ('k', 1.0, '<a>1</a>'), ('k', 1.00, '<a>1</a>'), ('k', 1, '<a>2</a>'),
    ('l', 1, '<a>2</a>');
\set query 'SELECT a, b FROM keyed WHERE xpath_exists(''/a[. = 1]'', doc)'
:query;
SELECT scan_of(:'query') -> 'Candidates';
ROLLBACK;

-- A connection that has parsed nothing makes the same keys, also of text that is nearly a number.
DROP TABLE parent CASCADE;
CALL twin_load('<a>2e2f</a>', '<a>1e400</a>', '<a>other</a>');
SELECT store FROM prelevel._store_status('twin_shredded'::regclass, 'doc') \gset
\connect
REINDEX TABLE :store;
SET enable_seqscan = off;
SELECT searched('/a[. = "2e2f"]');
SELECT * FROM prelevel.verify('twin_shredded', 'doc');
