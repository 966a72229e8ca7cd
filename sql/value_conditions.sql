-- Conditions on extracted values, and on rows made from the XML. Each case shows what the store was
-- asked, how many rows it proposed, and the answer, which is checked against the plain twin's.
\i test/lib/twin.sql
\i test/lib/forms.sql
\pset format unaligned
\pset tuples_only on
CREATE EXTENSION xml2;
CALL on_both($$
    CREATE TABLE docs (id int PRIMARY KEY, kind int, doc xml, body text);
    INSERT INTO docs SELECT id, kind, body::xml, body FROM (VALUES
        (1, 1, '<o><name>Ada Lovelace</name><qty>5</qty><day>2024-03-01</day><item sku="a"><n>2</n></item></o>'),
        (2, 1, '<o><name> ada </name><qty>+5</qty><day>March 2, 2024</day><item sku="b"/></o>'),
        (3, 1, '<o><name>R&amp;D</name><qty> 007 </qty><day>2024-04-01</day><item sku="a"><n>9</n></item></o>'),
        (4, 1, E'<o><name>\nGrace</name><customer><qty>5</qty></customer></o>'),
        (5, 1, '<o><name>Grace</name><note>running cats</note></o>'),
        (6, 2, '<o><name><![CDATA[Ada]]></name><qty>NaN</qty><day>soon</day></o>')
        UNION ALL SELECT n, 1, format('<o><name>k%s</name><qty>%1$s</qty><day>2020-01-01</day>'
            '<item sku="s%1$s"><n>1</n></item></o>', n)
        FROM generate_series(100, 1000) AS n) AS v (id, kind, body);
    CREATE VIEW fields AS SELECT id, kind, (xpath('/o/name/text()', doc))[1]::text AS name,
        (xpath('/o/qty/text()', doc))[1]::text AS qty, (xpath('/o/day/text()', doc))[1]::text AS day,
        doc, body FROM docs;
    CREATE VIEW items AS SELECT id, x.* FROM docs, XMLTABLE('/o/item' PASSING doc
        COLUMNS place FOR ORDINALITY, sku text PATH '@sku', n int, m int PATH 'n' DEFAULT 0) AS x;
    CREATE VIEW skus AS SELECT id, unnest(xpath('//@sku', doc))::text AS sku FROM docs
$$);
SELECT count(prelevel.shred('docs', col, words => true)) FROM unnest('{doc,body}'::name[]) AS col;
ANALYZE;
SET enable_seqscan = off;

CREATE FUNCTION shown(prefix text, lines text) RETURNS SETOF text
LANGUAGE sql AS $$
    SELECT format(E'%s\n    %s\n    rows: %s', line, coalesce((
            SELECT format('%s; %s', replace(scan->>'Store Cond', E'\n', '\n'),
                coalesce(scan->>'Whole-Table Reason', 'candidates: ' || (scan->>'Candidates')))
            FROM jsonb_path_query(executed_plan(query), 'strict $.** ? (exists (@."Store Cond"))') AS scan),
        'no scan'), agreed(query))
    FROM twin_lines(lines) AS line, concat(prefix, ' ', line, ' ORDER BY id + 0') AS query
$$;

-- Text. A CDATA section is markup to xpath(), and so is a candidate for any test.
SELECT shown('SELECT id FROM fields WHERE', $$
    name LIKE 'Ada%'
    name ILIKE '%ADA%'
    name ~ '^R&amp;'
    lower(trim(name)) = 'ada'
    name COLLATE "C" BETWEEN 'G' AND 'H'
    COALESCE(name, 'none') LIKE 'Gr%'
    (xpath('string(/o/name)', doc))[1]::text LIKE 'Ada%'
    to_tsvector('english', (xpath('/o/note/text()', doc))[1]::text) @@ to_tsquery('english', 'cat & run')
    xpath_string(body, '/o/name') LIKE 'R&%'
$$);

-- Casts. The values of row 6 cannot be cast, and the query does not look at them.
SELECT shown('SELECT id FROM fields WHERE kind = 1 AND', $$
    qty::int = 5
    qty::numeric BETWEEN 6 AND 8
    day::date BETWEEN '2024-03-01' AND '2024-03-31'
    CASE WHEN day ~ '^[0-9-]+$' THEN to_date(day, 'YYYY-MM-DD') END > '2024-03-15'
    NULLIF(qty, '')::float8 < 6
$$);

-- The index cannot list the rows that lack a node.
SELECT shown('SELECT id FROM fields WHERE', $$
    qty IS NULL
    COALESCE(qty, '0') = '0'
$$);

-- Whole arrays.
SELECT shown('SELECT id FROM docs WHERE', $$
    xpath('/o/name/text()', doc)::text ILIKE '%love%'
    xpath('/o/note', doc)::text[] <> '{}'
    xpath('/o/name/text()', doc)::text[]::text = '{Grace}'
$$);

-- Within a path.
SELECT shown('SELECT id FROM docs WHERE', $$
    xpath_exists('/o[starts-with(name, "Ada")]', doc)
    xpath_exists('/o[contains(name, "&")]', doc)
    xpath_exists('/o[normalize-space(name) = "Grace"]', doc)
    xpath_exists('/o/item[n != 1]', doc)
    xpath_exists('//customer/qty[. = 5]', doc)
    xpath_exists('/o/*[local-name() = "note" or local-name() = "customer"]', doc)
    xpath_exists('/o/item[@sku = "a"]/preceding-sibling::qty[. = 7]', doc)
$$);

-- Rows made from the XML, and words.
SELECT shown('SELECT id FROM', $$
    items WHERE sku = 'a'
    items WHERE n > 5 AND place = 1
    items WHERE m = 0
    skus WHERE sku = 'b'
    docs, unnest(xpath('//@sku', doc)) AS sku WHERE sku::text ILIKE 'B'
    docs, XMLTABLE('/o/item[@sku = "b"]' PASSING doc COLUMNS n int) AS x
    docs LEFT JOIN XMLTABLE('/o/note' PASSING doc COLUMNS n int) AS x ON true WHERE id < 3
    docs WHERE EXISTS (SELECT FROM XMLTABLE('/o/item' PASSING doc COLUMNS n int) AS x WHERE n = 9)
    docs WHERE 'b' IN (SELECT unnest(xpath('//@sku', doc))::text)
    docs WHERE prelevel.has_words(doc, 'cats Running', '/o/note')
    docs, prelevel.match(doc, '//o[name = "Grace"]')
    docs, prelevel.context_search(doc, '(name: (lovelace))')
$$);

-- The output function of xml drops the line feed that starts the name in row 4.
SELECT shown('SELECT id FROM docs WHERE', $$
    xpath('/o/name/text()', doc)::text = '{Grace}'
    array_to_string(xpath('/o/name/text()', doc), ',') = 'Grace'
$$);

-- No character is cut in two.
SELECT shown('SELECT id FROM docs WHERE', $$
    array_to_string(xpath('/o/name/text()', doc)::text[], '') = 'é'
$$);

-- That NaN is no integer, and that a date has no hour, are errors of another class than a bad cast.
SELECT shown('SELECT id FROM fields WHERE', $$
    kind = 1 AND qty::numeric::int = 7
    kind = 3 AND extract(hour FROM day::date) = 1
$$);

-- No row gets as far as the subquery, which would fail.
SELECT shown('SELECT id FROM docs WHERE', $$
    CASE WHEN kind = 3 THEN (xpath((SELECT body FROM docs), doc))[1]::text END LIKE 'a%'
    kind = 2 AND COALESCE(body, (xpath((SELECT body FROM docs), doc))[1]::text) = 'a'
    kind = 2 AND (xpath_exists('/o', doc) OR (xpath('/o/name/text()', doc))[1]::text LIKE (SELECT body FROM docs))
    kind = 2 AND (xpath_exists('/o', doc) OR (xpath('/o/name/text()', doc))[1]::text = (SELECT body FROM docs))
    xpath_exists('/o/none', doc) AND (xpath('/o/name/text()', doc))[1]::text LIKE (SELECT body FROM docs)
$$);

-- A guard keeps a value that is no XML from the call, and its row passes.
CALL on_both($$ INSERT INTO docs VALUES (7, 0, NULL, '<o>R & D</o>') $$);
SELECT shown('SELECT id FROM docs WHERE', $$
    CASE WHEN kind > 0 THEN (xpath('/o/name/text()', body::xml))[1]::text ELSE 'Grace' END = (SELECT 'Grace')
    COALESCE((xpath('/o/name/text()', CASE WHEN kind > 0 THEN body::xml END))[1]::text, '') = (SELECT '')
$$);

-- has_words() could read a fragment, but xpath() could not, so the search passes over it.
CALL on_both($$ INSERT INTO docs VALUES (8, 0, '<a/><b/>', NULL) $$);
SELECT id FROM docs WHERE xpath_exists('/o[name = "Grace"]', doc) AND prelevel.has_words(doc, 'cats');
