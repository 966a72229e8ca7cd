-- A text column takes a write and gives the built-in's answer, whatever state its store is in.
DO $$
DECLARE
    rel regclass;
    query text;
BEGIN
    FOR rel IN TABLE text_tables LOOP
        EXECUTE format('INSERT INTO %s SELECT max(id) + 1, an_order(0) FROM %1$s', rel);
        query := format($q$SELECT id, xpath('sum(//qty)', doc::xml)::text FROM %s
                           WHERE id > 0 AND xpath_exists('//line[sku = "A-0"]', doc::xml)$q$, rel);
        CALL expect(query, answer(query), answer(query, enable => false));
    END LOOP;
    ASSERT FOUND, 'there are no tables';
END $$;
