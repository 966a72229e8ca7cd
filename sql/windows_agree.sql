-- Skipping changes no answer, in documents that are large enough to have a Level index.
\pset format unaligned
\pset tuples_only on
SELECT setseed(0.5) \gset

-- Runs of like subtrees, of very different lengths, inside sections that nest.
CREATE FUNCTION agree_document(runs int, names int, max_depth int) RETURNS xml LANGUAGE plpgsql AS $$
DECLARE
    parts text[] := ARRAY['<r xmlns:p="urn:p">'];
    depth int := 0;
    deeper int;
BEGIN
    FOR run IN 1 .. runs LOOP
        deeper := floor(random() * max_depth);
        parts := parts || (repeat('<s>', deeper - depth) || repeat('</s>', depth - deeper));
        depth := deeper;
        parts := parts || repeat((ARRAY['<a/>', '<b/>', '<a><b/></a>', '<b>t</b>', '<p:a/>', '<c k="1"><a/></c>'])
                                 [1 + floor(random() * 6)], (random() ^ 3 * 9000)::int);
        parts := parts || (ARRAY['<x/>', '<y m="2"><z/></y>', '<!--n-->', '<?q?>', '<a><x>w</x></a>', '', '', '', '', '', '', ''])
                          [1 + floor(random() * 12)];
        parts := parts || (SELECT string_agg(format('<n%s/>', floor(random() * names)), '') FROM generate_series(1, 5));
    END LOOP;
    RETURN array_to_string(parts, '') || repeat('</s>', depth) || '</r>';
END
$$;
CREATE TABLE agree_docs (id int PRIMARY KEY, doc xml);
SELECT prelevel.shred('agree_docs', 'doc') \gset
INSERT INTO agree_docs VALUES (1, agree_document(50, 1, 2)), (2, agree_document(50, 40, 4)), (3, agree_document(50, 900, 30));
SELECT count(*) FROM prelevel.verify('agree_docs', 'doc');
SET prelevel.on_fallback = error;

CREATE FUNCTION agree_pick(VARIADIC choices text[]) RETURNS text LANGUAGE sql
RETURN choices[1 + floor(random() * cardinality(choices))];
CREATE FUNCTION agree_name() RETURNS text LANGUAGE sql RETURN agree_pick('a', 'b', 'c', 's', 'x', 'y', 'z', '*:a', '*');
CREATE FUNCTION agree_test() RETURNS text LANGUAGE sql
RETURN agree_pick(agree_name(), agree_name(), agree_name(), agree_pick('node()', 'text()', 'comment()', 'processing-instruction()', 'n0'));
CREATE FUNCTION agree_step() RETURNS text LANGUAGE sql
RETURN agree_pick('/r', '/r', '(//s)[2]', '(//x)[1]', '(//y)[last()]', '(//b)[5000]', '(//@m)[1]', '//y', '(//s)[position() < 4]') || '/'
    || agree_pick('child', 'descendant', 'descendant-or-self', 'following', 'preceding', 'following-sibling', 'preceding-sibling')
    || '::' || agree_test() || agree_pick('', '', '', '', '[x]', '[.//z]', '[@m]', '[not(*)]');

CREATE FUNCTION agree_answer(expression text, id int, skips boolean) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    answer text;
BEGIN
    PERFORM set_config('prelevel.skip_blocks', skips::text, true);
    EXECUTE format('SELECT (%s)::text FROM agree_docs WHERE id = %s', expression, id) INTO answer;
    RETURN answer;
END
$$;

-- "+ 0" and "| /.." hide a position or a path from the shortcuts, so that the reference lists every node.
CREATE TABLE agree_cases (kind text, expression text, reference text);
INSERT INTO agree_cases
SELECT 'path', format(call, format(form, step, test)), format(call, format(plain_form, step, test || ' + 0'))
FROM (SELECT agree_step() step, i,
             agree_pick('1', '3', '2500', '9000', 'last()', 'last() - 1', 'last() - 3000', 'position() > last() - 2',
                        'position() < 3', 'position() = 4000') test
      FROM generate_series(1, 400) i) s,
     (VALUES (0, '%s[%s]', '%s[%s]'), (1, '%s[%s]', '%s[%s]'), (2, '(%s)[%s]', '(%s)[%s]')) f (turn, form, plain_form),
     (VALUES ('SELECT sum(prelevel.pre(n)) FROM prelevel.query(doc, %L) n')) c (call)
WHERE i % 3 = turn;
INSERT INTO agree_cases
SELECT 'count', format(call, format('count(%s)', path)), format(call, format('count(%s | /..)', path))
FROM (SELECT agree_step() || agree_pick('', '', '', '', '', '/x', '//z', '/@m') path FROM generate_series(1, 200)) s,
     (VALUES ('prelevel.query_first(doc, %L)')) c (call);
INSERT INTO agree_cases
SELECT 'level', format('SELECT sum(prelevel.count_descendants_at(doc, n, %s, %L)) FROM prelevel.query(doc, %L) n', depth, test, start),
       format('SELECT sum((SELECT count(*) FROM prelevel.descendants_at(doc, n, %s, %L))) FROM prelevel.query(doc, %L) n', depth, test, start)
FROM (SELECT 1 + floor(random() * 3) depth, agree_test() test, agree_pick('/r', '/r/s') start FROM generate_series(1, 40)) s;
INSERT INTO agree_cases
SELECT 'twig', e, e FROM (SELECT format('SELECT sum(prelevel.pre(n)) FROM prelevel.match(doc, %L) n',
    format('%s[%s%s%s][%s%s]%s', agree_pick('/r', '//s'), agree_pick('', './/'), agree_name(), agree_pick('', '', '//b', '[x]'),
           agree_pick('', './/'), agree_name(), agree_pick('', '/x', '//y', '//c', '//s[.//x]'))) e FROM generate_series(1, 60)) s;
INSERT INTO agree_cases
SELECT 'context', e, e FROM (SELECT format('SELECT sum(prelevel.pre(n)) FROM prelevel.context_query(doc, %L) n',
    jsonb_build_object('target', 't', 'nodes', jsonb_build_object('t', agree_name(), 'u', agree_name(), 'v', agree_name()),
        'edges', (SELECT jsonb_agg(jsonb_strip_nulls(jsonb_build_object('from', source, 'to', goal,
                      'axis', agree_pick('ancestor', 'descendant', 'following', 'preceding'),
                      'within', agree_pick(NULL, NULL, '3', '2000')::int)))
                  FROM (VALUES ('t', 'u'), (agree_pick('t', 'u'), 'v')) v (source, goal) WHERE i > 0))) e
    FROM generate_series(1, 60) i) s;

CREATE TABLE agree_results AS
SELECT kind, id, expression, agree_answer(expression, id, true) AS answer, agree_answer(reference, id, false) AS expected
FROM agree_cases, generate_series(1, 3) id;
SELECT * FROM agree_results WHERE answer IS DISTINCT FROM expected;
SELECT kind, avg((coalesce(answer, '0') <> '0')::int) > 0.15 AS many_find_something FROM agree_results GROUP BY 1 ORDER BY 1;

DROP TABLE agree_docs, agree_cases, agree_results;
DROP FUNCTION agree_document, agree_step, agree_test, agree_name, agree_pick, agree_answer;
