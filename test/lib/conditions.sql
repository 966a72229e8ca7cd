-- The server's half of test/t/property_conditions.pl. It needs twin.sql and forms.sql.

CALL on_both('CREATE TABLE docs (id int PRIMARY KEY, doc xml, body text)');
CALL shred_columns('docs', 'doc', 'body');

CREATE FUNCTION is_queryable(body text) RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
    RETURN xpath_exists('/*', body::xml);
EXCEPTION WHEN OTHERS THEN
    RETURN false;
END $$;

-- Replaces the documents, without those that would fail every query. Returns some of their
-- nodes: the name, the string value, and what xpath() gives for the attribute or the element's first
-- text. Repeats are dropped, so that common values are drawn no more often than rare ones.
CREATE FUNCTION load(bodies text[]) RETURNS jsonb
LANGUAGE plpgsql SET prelevel.enable = off AS $$
BEGIN
    DELETE FROM plain.docs;
    DELETE FROM shredded.docs;
    INSERT INTO plain.docs SELECT id, body::xml, body
    FROM unnest(bodies) WITH ORDINALITY AS b (body, id) WHERE is_queryable(body);
    INSERT INTO shredded.docs TABLE plain.docs;
    ANALYZE shredded.docs;
    RETURN (
        SELECT jsonb_agg(DISTINCT to_jsonb(sample))
        FROM plain.docs,
            generate_series(1, CASE WHEN length(body) > 10000 THEN 25 ELSE 3 END) AS n,
            unnest('{*,@*}'::text[]) AS kind,
            format('(//%s)[%s]', kind, n * n) AS node,
            LATERAL (
                SELECT kind = '@*' AS is_attribute, name, value,
                    coalesce((xpath(node || CASE kind WHEN '*' THEN '/text()' ELSE '' END, doc))[1]::text,
                        '') AS output
                FROM XMLTABLE(node PASSING doc
                    COLUMNS name text PATH 'local-name()', value text PATH 'string()')) AS sample);
END $$;

-- The verdict is "narrowed" (the scan found rows and visited under half the table), "empty" (the
-- same without rows), "whole" (it visited more, or was not used), "refused" or "different".
CREATE FUNCTION judge(condition text, OUT verdict text, OUT detail text)
LANGUAGE plpgsql AS $$
DECLARE
    query text := format('SELECT id FROM docs WHERE %s ORDER BY id + 0', condition);
    expected text := plain_answer(query);
    actual record := twin_run(query, 'silent');
BEGIN
    IF actual.answer <> expected THEN
        verdict := 'different';
        detail := format(E'built-in: %s\nprelevel: %s %s', expected, actual.answer, actual.message);
    ELSIF expected LIKE 'ERROR%' THEN
        verdict := 'refused';
    ELSIF scan_visits(query) < (SELECT count(*) FROM plain.docs) / 2 THEN
        verdict := CASE expected WHEN '' THEN 'empty' ELSE 'narrowed' END;
    ELSE
        verdict := 'whole';
    END IF;
END $$;
