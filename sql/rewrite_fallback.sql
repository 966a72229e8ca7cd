-- When a call runs the built-in after all, what it says, and who may call what.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on
CALL twin_load('<a>1</a>', '<!DOCTYPE a><a>2</a>');

-- Each setting.
SELECT xpath('/', doc) FROM twin_shredded WHERE id = 2;
SET prelevel.on_fallback = notice;
SELECT xpath('/', doc) FROM twin_shredded WHERE id = 2;
SET prelevel.on_fallback = error;
SELECT xpath('/', doc) FROM twin_shredded WHERE id = 2;
SET prelevel.enable = off;
SELECT twin_is_rewritten($$SELECT xpath('/', doc) FROM twin_shredded$$);
RESET prelevel.enable;
BEGIN;
DECLARE open_cursor CURSOR FOR SELECT xpath('/', doc) FROM twin_shredded WHERE id = 2;
SET LOCAL prelevel.enable = off;
FETCH open_cursor;
COMMIT;

-- Each other reason: a path that the built-in accepts, a new value, a value that is not held.
SET prelevel.on_fallback = notice;
SELECT split_part(line, ' (', 1) FROM twin_declined('false() and nothing()') AS line;
INSERT INTO twin_shredded VALUES (3, '<a>3</a>') RETURNING xpath('string(/a)', doc);
INSERT INTO twin_shredded VALUES (4, (repeat('<a>', 255) || repeat('</a>', 255))::xml);
SELECT xpath('count(//a)', doc) FROM twin_shredded WHERE id = 4;

-- A value that may come from elsewhere is never reported.
SET prelevel.on_fallback = error;
SELECT twin_query($$SELECT xpath('string(/a)', doc)
    FROM (SELECT doc FROM %1$s WHERE id = 1 UNION ALL SELECT '<a>other</a>' OFFSET 0) AS u$$);
SELECT xpath('/a', '<a/>') FROM twin_shredded WHERE id = 1;

-- A cached plan follows the store as it comes, stops and goes.
CREATE TABLE docs (id int PRIMARY KEY, doc xml);
INSERT INTO docs VALUES (1, '<a/>');
PREPARE cached AS SELECT xpath('/a', doc) FROM docs;
SELECT twin_is_rewritten('EXECUTE cached');
DO $$ BEGIN PERFORM prelevel.shred('docs', 'doc'); END $$;
SELECT twin_is_rewritten('EXECUTE cached');
EXECUTE cached;
SET prelevel.enable = off;
SELECT twin_is_rewritten('EXECUTE cached');
RESET prelevel.enable;
ALTER TABLE docs DISABLE TRIGGER ALL;
EXECUTE cached;
DO $$ BEGIN PERFORM prelevel.unshred('docs', 'doc'); END $$;
SELECT twin_is_rewritten('EXECUTE cached');
EXECUTE cached;

-- A stand-in cannot be called by hand, even under a declaration that SQL can satisfy.
SELECT (twin_run(format($$SELECT prelevel._xmlexists('/a', doc, '{twin_shredded}', '{doc}', %s)
    FROM twin_shredded$$, flags), 'silent')).answer LIKE 'ERROR%'
FROM unnest(ARRAY['0', 'NULL']) AS flags;
CREATE FUNCTION unguarded(text, xml, regclass[], name[], integer) RETURNS boolean
AS '$libdir/prelevel', 'prelevel_xmlexists' LANGUAGE c;
SELECT unguarded('/a', '<a>1</a>', '{twin_shredded}', '{doc}', 0);

-- The built-in's privileges hold, in a plan that was cached earlier too.
CREATE ROLE regress_rewrite_reader;
GRANT SELECT, INSERT ON twin_shredded TO regress_rewrite_reader;
SET ROLE regress_rewrite_reader;
PREPARE granted AS SELECT xpath_exists('/a', doc, '{}') FROM twin_shredded WHERE id = 1;
EXECUTE granted;
RESET ROLE;
REVOKE EXECUTE ON FUNCTION xpath_exists(text, xml, text[]), xpath(text, xml) FROM PUBLIC;
SET ROLE regress_rewrite_reader;
EXECUTE granted;
SELECT xpath('/a', doc) FROM twin_shredded WHERE id = 0;
RESET ROLE;

-- Under row security, a fallback on a new value would tell that no hidden row has it.
ALTER TABLE twin_shredded ENABLE ROW LEVEL SECURITY;
CREATE POLICY high ON twin_shredded USING (id > 10);
SET ROLE regress_rewrite_reader;
INSERT INTO twin_shredded VALUES (11, '<a>1</a>'), (12, '<a>12</a>')
RETURNING xmlexists('/a' PASSING doc);
RESET ROLE;
DROP OWNED BY regress_rewrite_reader;
DROP ROLE regress_rewrite_reader;

-- The two-argument function is served when it is not inlined, too.
ALTER FUNCTION xpath(text, xml) SET work_mem = '1MB';
SELECT twin_query($$SELECT xpath('string(/a)', doc) FROM %1$s WHERE id = 1$$);

PREPARE last AS SELECT xpath('/a', doc) FROM twin_shredded WHERE id = 1;
EXECUTE last;
SET client_min_messages = warning;
DROP EXTENSION prelevel CASCADE;
EXECUTE last;
