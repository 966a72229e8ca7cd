\i test/lib/twin.sql
SET search_path = public, prelevel;
\i test/lib/axes.sql
SET prelevel.on_fallback = error;
SET jit = off;

-- Seeded trees in which every node has a number of its own. p and q are the same namespace.
CREATE FUNCTION random_xml(seed int, steps int) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    state bigint := seed;
    open text[] := '{}';
    result text := '<!--first--><a xmlns:p="urn:one" xmlns:q="urn:one">';
    roll int;
    name text;
BEGIN
    FOR i IN 1 .. steps LOOP
        state := state * 48271 % 2147483647;
        roll := state % 100;
        name := ('{a,b,p:a,c,q:a,p:b}'::text[])[1 + state / 100 % 6];
        IF roll < 5 * cardinality(open) + 10 AND open <> '{}' THEN
            result := result || '</' || open[1] || '>';
            open := open[2:];
        ELSIF roll < 80 THEN
            result := result || format('<%s%s n="%s"%s>', name,
                CASE roll % 7 WHEN 0 THEN ' xmlns="urn:two"' WHEN 1 THEN ' xmlns:r="urn:r"' END, i,
                CASE roll % 3 WHEN 0 THEN format(' %s="v%s"', name, i) END);
            open := name || open;
        ELSE
            result := result || format(CASE roll % 4 WHEN 0 THEN '<!--%s-->' WHEN 1 THEN '<?a %s?>'
                                       ELSE 't&amp;%s' END, i);
        END IF;
    END LOOP;
    RETURN result || coalesce((SELECT string_agg('</' || e || '>', '') FROM unnest(open) e), '')
        || '</a><?last one?>';
END $$;

CALL twin_load(random_xml(1, 30), random_xml(2, 30), random_xml(3, 40));
CALL load_contexts(1);
SELECT node_kind(node), count(*) FROM contexts GROUP BY 1 ORDER BY 1;
SELECT axis, r.* FROM axis_functions, axis_report(axis, CASE axis WHEN 'namespace' THEN '{node(),*,p}'
    ELSE '{node(),*,a,p:a,*:a,p:*,text(),comment(),processing-instruction(''a'')}' END::text[]) r;
SELECT depth, r.* FROM generate_series(0, 4) depth, axis_report(depth::text, '{node(),*,a,*:a,text()}') r;

-- ancestor_at is the ancestor-or-self at that level, and subtree_size counts what lies below.
SELECT count(*) AS calls, count(a) AS found,
       count(*) FILTER (WHERE a IS DISTINCT FROM (SELECT n FROM ancestor_or_self(doc, node) n
                                                  WHERE level(n) = l)) AS wrong
FROM contexts JOIN twin_shredded USING (id), generate_series(0, 9) l, ancestor_at(doc, node, l) a;
SELECT count(*) FILTER (WHERE node_text(s.doc, node) <> string) AS wrong_text,
       count(*) FILTER (WHERE coalesce(node_name(s.doc, node), '') <> name) AS wrong_name
FROM contexts JOIN twin_shredded s USING (id) JOIN twin_plain p USING (id),
     XMLTABLE(path PASSING p.doc COLUMNS string text PATH 'string()', name text PATH 'name()');

-- Many blocks, of which the index leaves few for a rare name. Both kernels count alike.
CALL twin_load('<r>' || repeat('<s>' || repeat('<t><u/>x</t>', 2000) || '<t><rare/></t></s>', 5) || '</r>',
               '<r>' || repeat('<v><w><rare/><rare/></w></v>', 5000) || '</r>', random_xml(4, 3000));
CALL load_contexts(9001);
INSERT INTO contexts SELECT id, '/*/*[2]', (SELECT n FROM descendants_at(doc, root(doc), 2, '*') n OFFSET 1 LIMIT 1)
FROM twin_plain;
SELECT depth, r.* FROM generate_series(2, 4) depth, axis_report(depth::text, '{node(),rare,p:*}') r;
SET prelevel.vectorize = off;
SELECT * FROM axis_report('4', '{node(),rare}');
RESET prelevel.vectorize;

-- A call site keeps a name table of many pages between calls, but not for another document.
SELECT '<r>' || string_agg(format('<a%s/>', i), '' ORDER BY i) || '</r>' AS names
FROM generate_series(1, 5000) i \gset
CALL twin_load(:'names', replace(:'names', 'a', 'b'));
SELECT string_agg(count_descendants_at(doc, root(doc), 2, 'a7')::text, ' ')
FROM (SELECT doc FROM twin_shredded, generate_series(1, 4) i ORDER BY (i + 1) / 2, id) d;
CREATE FUNCTION plan_of(query text, OUT plan jsonb)
LANGUAGE plpgsql AS $$ BEGIN EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) ' || query INTO plan; END $$;
SELECT (plan #> '{0,Plan,Actual Rows}')::int AS calls,
       (plan #> '{0,Plan,Shared Hit Blocks}')::int < 5000 * 6 AS few_pages_each
FROM plan_of($$SELECT node_name(doc, n) FROM twin_shredded, descendants_at(doc, root(doc), 2) n
               WHERE id = 1$$);

-- A value is read from its TOAST table only to be shredded, so one scan means one shredding.
CREATE TABLE outside (doc xml);
ALTER TABLE outside ALTER doc SET STORAGE EXTERNAL;
INSERT INTO outside VALUES (('<r>' || repeat('<s><t k="1">x</t></s>', 500) || '</r>')::xml);
SELECT indexrelid AS toast_index FROM pg_index JOIN pg_class ON reltoastrelid = indrelid
WHERE oid = 'outside'::regclass \gset
BEGIN;
SELECT pg_stat_get_xact_numscans(:toast_index) AS before \gset
SELECT count(node_text(doc, k)) FROM outside, descendant(doc, root(doc), 's') s, child(doc, s) t, attribute(doc, t) k;
SELECT pg_stat_get_xact_numscans(:toast_index) - :before AS shreddings;
COMMIT;

-- The parts of each kind of node.
CALL twin_load('<?go now?><a xmlns="urn:d" xmlns:p="urn:p" p:k="1 &lt; 2">x &amp; y<b>é</b><!--c--></a>');
SELECT pre(n), post(n), level(n), subtree_size(n), node_kind(n), quote_nullable(node_name(doc, n)) AS name,
       node_text(doc, n), left(node_xml(doc, n)::text, 30) AS xml
FROM twin_shredded, child(doc, root(doc), '*') a,
     LATERAL (SELECT descendant_or_self(doc, root(doc)) UNION SELECT attribute(doc, a)
              UNION SELECT namespace(doc, a)) nodes (n)
ORDER BY n;

-- A default namespace, the context's document number, the deepest depth, and NULL.
SELECT count_descendants_at(doc, root(doc), 2, 'b') AS bare,
       count_descendants_at(doc, root(doc), 2, 'b', '{{"",urn:d}}') AS by_default,
       count_descendants_at(doc, root(doc), 2147483647) AS deepest,
       ancestor_at(doc, root(doc), 2147483647) AS beyond, root(NULL)
FROM twin_shredded;
SELECT child('<a/>', '(7,0,1,0,document,-1,-1)');

-- A test is one node test and nothing more.
SELECT child('<a/>', root('<a/>'), 'a | /b');
\set VERBOSITY terse
SELECT test, (twin_run(format('SELECT child(doc, root(doc), %L) FROM twin_shredded', test), 'error')).message ~ '^invalid node test' AS refused
FROM unnest(ARRAY['a[1]', 'a/b', '', '..', '@k', 'child::a', 'count(a)', 'z:a', ' node ( ) ']) test;
SELECT descendants_at('<a/>', root('<a/>'), -1);
SELECT count_descendants_at('<a/>', root('<a/>'), -1);
SELECT ancestor_at('<a/>', root('<a/>'), -1);

-- Nodes of other documents: too large, beyond the end, of another kind, and a namespace too many.
SELECT child(doc, root('<a/>')) FROM twin_shredded;
SELECT node_text('<a/>', n) FROM descendant('<a><b/></a>', root('<a><b/></a>'), 'b') n;
SELECT node_name('<a>t</a>', n) FROM descendant('<a><b/></a>', root('<a><b/></a>'), 'b') n;
SELECT ancestor_at('<a/>', '(0,1,0,2,namespace,1,0,2)', 0);
