-- index_paths on a store: bad lists, what a list survives, and which conditions it indexes.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on
SET enable_seqscan = off;
SET enable_indexscan = off;
SET jit = off;

CREATE FUNCTION unaided(query text) RETURNS text
LANGUAGE sql SET prelevel.enable = off AS $$ SELECT answer FROM twin_run(query, 'silent') $$;

-- The answer, which must come from the store and equal the built-in's, and the rows proposed.
CREATE FUNCTION searched(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    served record := twin_run(query, 'error');
    plan jsonb;
BEGIN
    IF served.answer <> unaided(query) THEN
        RETURN format('DIFFERENT: %s instead of %s', served, unaided(query));
    END IF;
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
    RETURN served.answer || coalesce(' of ' || (
        SELECT sum(n::int) FROM jsonb_path_query(plan, 'strict $.**.Candidates') AS n), ' not searched');
END $$;
CREATE FUNCTION found(rel regclass, lines text, col name DEFAULT 'doc') RETURNS SETOF text
LANGUAGE sql AS $$
    SELECT path || ' => ' || searched(format(
        'SELECT count(*) FROM %s WHERE xpath_exists(%L, %I, ''{{b,urn:b}}'')', rel, path, col))
    FROM twin_lines(lines) AS path
$$;
CREATE VIEW settings AS
SELECT rel, col, state, words, index_paths, (SELECT count(*) FROM prelevel.verify(rel, col)) AS problems
FROM prelevel.stores WHERE rel <> 'twin_shredded'::regclass ORDER BY rel::text;
CREATE FUNCTION docs(first int, last int) RETURNS TABLE (id int, doc xml) LANGUAGE sql AS $$
    SELECT n, format('<r code="c%1$s"><ID xmlns="urn:b">i%1$s</ID><v>v%1$s</v></r>', n)::xml
    FROM generate_series(first, last) AS n
$$;
CREATE TABLE t (id int PRIMARY KEY, doc xml);
INSERT INTO t SELECT * FROM docs(1, 50);

-- A bad list is refused before anything is built.
CREATE FUNCTION refusal(paths text[], namespaces text[] DEFAULT '{}') RETURNS text
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM prelevel.shred('t', 'doc', index_paths => paths, namespaces => namespaces);
    RETURN 'ACCEPTED';
EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE || ' ' || SQLERRM;
END $$;
SELECT refusal(ARRAY['/r', path]) FROM twin_lines($$
    r/v
    /r/
    /r/v[1]
    /r/text()
    /r/parent::v
    /r/@code/v
    /r[v > 1]
    /r[v = 1]
    /r[v[w = "a"] = "b"]
    /r | /v
    /r/b:ID $$) AS path;
SELECT refusal('{/r,NULL}'), refusal('{{/r},{/v}}');
SELECT refusal('{/r}', '{b,urn:b}');
SELECT refusal(ARRAY(SELECT '/n' || n FROM generate_series(1, 257) AS n));
SELECT refusal(ARRAY(SELECT '/n' || md5(n::text) FROM generate_series(1, 256) AS n));
CALL prelevel.shred_concurrently('t', 'doc', index_paths => '{/r/..}');
SELECT prelevel.reshred('t', 'doc', index_paths => '{""}');
SELECT count(*) FROM pg_trigger WHERE tgrelid = 't'::regclass;

-- A listed path must select every node that the condition could.
SELECT prelevel.shred('t', 'doc', index_paths => '{/*/b:ID, //@code}', namespaces => '{{b,urn:b}}');
SELECT prelevel.shred('t', 'doc', index_paths => '{/*/b:ID, //@code}', namespaces => '{{b,urn:b}}');
INSERT INTO t SELECT * FROM docs(51, 60);
TABLE settings;
SELECT found('t', $$
    /r[b:ID = "i7"]
    /r/b:ID[. = "i57"]
    //*[@code = "c7"]
    //b:ID[. = "i7"]
    /r[v = "v7"]
    /r[v = "v7" and @code = "c7"]
    /r[v = "v7" or @code = "c8"] $$);

-- The list survives whatever builds the store again.
CREATE VIEW outcome AS
SELECT state, words, index_paths, problems, found(rel, '/r[@code = "c7"]', col) AS listed,
    found(rel, '/r[v = "v7"]', col) AS unlisted
FROM settings;
SELECT prelevel.reshred('t', 'doc');
TABLE outcome;
SELECT prelevel.reshred('t', 'doc', words => true);
TABLE outcome;
CALL prelevel.reshred_concurrently('t', 'doc');
TABLE outcome;
TRUNCATE t;
INSERT INTO t SELECT * FROM docs(1, 50);
TABLE outcome;
ALTER TABLE t ALTER id TYPE bigint;
TABLE outcome;
VACUUM FULL t;
TABLE outcome;
ALTER TABLE t RENAME doc TO body;
SELECT prelevel.reshred('t', 'body');
TABLE outcome;
ALTER TABLE t RENAME body TO doc;
DROP TRIGGER _prelevel_t_doc ON t;
SELECT prelevel.reshred('t', 'doc');
TABLE outcome;

-- Changing the list
CALL prelevel.shred_concurrently('t', 'doc', words => true);
SELECT prelevel.shred('t', 'doc');
TABLE outcome;
SELECT prelevel.shred('t', 'doc', index_paths => '{}');
TABLE outcome;
SELECT prelevel.reshred('t', 'doc', index_paths => '{//v}');
TABLE outcome;
SELECT prelevel.reshred('t', 'doc', index_paths => '{//*, //@*}');
TABLE outcome;
SELECT prelevel.unshred('t', 'doc');
CALL prelevel.shred_concurrently('t', 'doc', index_paths => '{//@code}');
TABLE outcome;

-- Quotes and backslashes stay text.
INSERT INTO t VALUES (0, $$<r k="it's \'); --"><v>x</v></r>$$);
SET standard_conforming_strings = off;
SELECT prelevel.reshred('t', 'doc', index_paths => ARRAY[$$/r[@k = "it's \'); --"]/v$$]);
RESET standard_conforming_strings;
SELECT prelevel.reshred('t', 'doc');
SELECT index_paths[1], problems, found('t', $$/r[@k = "it's \'); --"][v = "x"]$$) FROM settings;
DROP TABLE t;

-- A trigger with a list that is no array does not break the view.
CREATE TABLE t (doc xml);
CREATE TRIGGER by_hand AFTER INSERT OR UPDATE OR DELETE ON t
    FOR EACH ROW EXECUTE FUNCTION prelevel._row_changed('doc', 'index_paths={');
SELECT state, index_paths FROM prelevel.stores WHERE rel = 't'::regclass;
DROP TABLE t;

-- A partition follows its parent, unless it was shredded before it was attached.
CREATE TABLE p (id int PRIMARY KEY, doc xml) PARTITION BY RANGE (id);
CREATE TABLE p1 PARTITION OF p FOR VALUES FROM (0) TO (20);
SELECT prelevel.shred('p', 'doc', index_paths => '{//@code}');
CREATE TABLE p2 PARTITION OF p FOR VALUES FROM (20) TO (40);
CREATE TABLE p3 (id int PRIMARY KEY, doc xml);
CREATE TABLE p4 (id int PRIMARY KEY, doc xml);
INSERT INTO p3 SELECT * FROM docs(40, 59);
SELECT prelevel.shred('p4', 'doc', index_paths => '{//v}');
ALTER TABLE p ATTACH PARTITION p3 FOR VALUES FROM (40) TO (60);
ALTER TABLE p ATTACH PARTITION p4 FOR VALUES FROM (60) TO (80);
INSERT INTO p SELECT * FROM docs(0, 79) ON CONFLICT DO NOTHING;
TABLE settings;
SELECT found('p', $$
    /r[@code = "c7" or @code = "c27" or @code = "c47" or @code = "c67"]
    /r[v = "v7" or v = "v67"] $$);
SELECT prelevel.reshred('p1', 'doc', index_paths => '{//v}');
SELECT prelevel.reshred('p', 'doc', words => true);
TABLE settings;
SELECT prelevel.reshred('p', 'doc', index_paths => '{/r/v}');
TABLE settings;
DROP TABLE p;

-- Every chart has both codes, and a glucose above 19. Only 5 have such a haemoglobin.
CREATE TABLE charts (id int PRIMARY KEY, doc xml);
CREATE FUNCTION observation(code text, value int) RETURNS text
RETURN format('<obs><code code="%s"/><value value="%s"/></obs>', code, value);
INSERT INTO charts
SELECT n, ('<chart>' || observation('HGB', CASE n % 20 WHEN 0 THEN 20 ELSE 14 END)
    || observation('GLU', 90) || '</chart>')::xml
FROM generate_series(1, 100) AS n;
SELECT prelevel.shred('charts', 'doc');
SELECT found('charts', '//obs[code/@code = "HGB"][value/@value > 19]');
SELECT prelevel.shred('charts', 'doc',
    index_paths => ARRAY['//*', '//@*', '//obs[code/@code = "HGB"]/value/@value']);
SELECT found('charts', $$
    //obs[code/@code = "HGB"][value/@value > 19]
    //obs[value/@value > 19][code/@code = 'HGB']
    //obs[code/@code = "HGB" and 19 < value/@value]
    /chart/obs[code[@code = "HGB"]]/value[@value = 20]
    //obs[code/@code = "HGB"]/value/@value[. >= 20]
    //obs/code[@code = "HGB"]/../value[@value > 19] $$);

-- These do not imply the qualified path.
SELECT found('charts', $$
    //obs[code/@code = "GLU"][value/@value > 19]
    //obs[code/@code = "HGB" or value/@value > 19]
    //obs[code/@code != "HGB"][value/@value > 19]
    /chart[obs/code/@code = "HGB"][obs/value/@value > 19] $$);

-- Two columns of one XMLTABLE row speak of the same node.
\set rows 'SELECT count(*) FROM charts, XMLTABLE(''//obs'' PASSING doc COLUMNS code text PATH ''code/@code'', value int PATH ''value/@value'')'
SELECT searched(:'rows' || $$ WHERE code = 'HGB' AND value > 19$$);
SELECT searched(:'rows' || $$ WHERE code = 'GLU' AND value > 19$$);

-- Large documents have parts, and a predicate's node may lie blocks away from the value.
INSERT INTO charts
SELECT 100 + n, ('<chart>' || repeat(observation('GLU', 90), 2000)
    || format('<obs><value value="%s"/>%s<code code="HGB"/></obs>', 10 * n, repeat('<note>n</note>', 3000))
    || repeat(observation('HGB', 14), 2000) || '</chart>')::xml
FROM generate_series(1, 3) AS n;
\set large '//obs[code/@code = "HGB"][value/@value > 19]\n//obs[code/@code = "HGB"][value/@value = 30]\n//obs[note = "n"]\n//obs[value/@value = 10]'
SELECT found('charts', :'large');
SELECT searched(:'rows' || $$ WHERE code = 'HGB' AND value > 19$$);
TABLE settings;
SELECT prelevel.reshred('charts', 'doc', index_paths => ARRAY['//obs[code/@code = "HGB"]/value/@value']);
SELECT found('charts', :'large');
DELETE FROM charts WHERE id = 102;
UPDATE charts SET doc = replace(doc::text, '"10"', '"30"')::xml WHERE id = 101;
SELECT found('charts', :'large');
TABLE settings;
