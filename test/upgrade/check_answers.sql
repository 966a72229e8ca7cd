-- Each query gives what the built-in gives, whatever state the stores are in.
DO $$
DECLARE
    rel regclass;
    query text;
    builtin text;
BEGIN
    FOR rel, query, builtin IN
        SELECT s.rel, format(q.query, s.rel), format(coalesce(q.builtin, q.query), s.rel)
        FROM shredded AS s, (VALUES
            ($q$SELECT id, xpath('/order/line[last()]', doc)::text, xpath('sum(//qty)', doc)::text
                FROM %s$q$, NULL),
            ($q$SELECT id, XMLEXISTS('/order/line[2][note = "green tea"]' PASSING doc) FROM %s$q$,
             NULL),
            ($q$SELECT id, line.* FROM %s, XMLTABLE('//line[qty < 3 or qty > 2990]' PASSING doc
                COLUMNS n FOR ORDINALITY, sku text, qty int) AS line$q$, NULL),

            -- Conditions that the store's indexes can answer.
            ($q$SELECT id FROM %s WHERE xpath_exists('//line[sku = "A-0"]', doc)$q$, NULL),
            ($q$SELECT id FROM %s WHERE XMLEXISTS('//line[qty = 2]' PASSING doc)$q$, NULL),

            -- The setting does not replace prelevel's own functions, so each has a built-in twin.
            ($q$SELECT id, prelevel.query_first(doc, '//line[last()]/qty'),
                    prelevel.query_count(doc, '//line') FROM %s$q$,
             $q$SELECT id, (xpath('//line[last()]/qty/text()', doc))[1]::text,
                    (xpath('count(//line)', doc))[1]::text FROM %s$q$),
            ($q$SELECT id FROM %s WHERE prelevel.query_exists(doc, '//line[sku = "A-0"]')$q$,
             $q$SELECT id FROM %s WHERE xpath_exists('//line[sku = "A-0"]', doc)$q$),
            ($q$SELECT id, count(*) FROM %s, prelevel.descendant(doc, prelevel.root(doc), 'qty')
                GROUP BY id$q$,
             $q$SELECT id, (xpath('count(//qty)', doc))[1]::text FROM %s WHERE doc IS NOT NULL$q$),
            ($q$SELECT id, prelevel.node_text(doc, n)
                FROM %s, prelevel.match(doc, '//line[qty = "2"]/note') AS n$q$,
             $q$SELECT id, unnest(xpath('//line[qty = "2"]/note/text()', doc))::text FROM %s$q$),
            ($q$SELECT id, count(*) FROM %s, prelevel.context_search(doc, '(NOTE: (tea))')
                GROUP BY id$q$,
             $q$SELECT id, count(*) FROM %s, unnest(xpath('//note[. = "green tea"]', doc))
                GROUP BY id$q$)
        ) AS q (query, builtin)
        WHERE NOT relispartition
    LOOP
        CALL expect(query, answer(query), answer(builtin, enable => false));
    END LOOP;
    ASSERT FOUND, 'there are no tables';
END $$;
