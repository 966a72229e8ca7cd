-- Each store is ready and sound, and both finds the rows of a query and serves its calls.
SET prelevel.on_fallback = error;
DO $$
DECLARE
    store record;
    problem text;
    query text;
    plan text;
BEGIN
    FOR store IN SELECT * FROM shredded LEFT JOIN prelevel.stores USING (rel) LOOP
        CALL expect('the state of ' || store.rel, store.state, 'ready');
        CALL expect('words in ' || store.rel, store.words::text, (store.relname = 'worded')::text);
        CONTINUE WHEN store.relkind = 'p';

        problem := (SELECT min(v.problem) FROM prelevel.verify(store.rel, 'doc') AS v);
        ASSERT problem IS NULL, format('verify found in %s: %s', store.rel, problem);

        query := format($q$SELECT id, xpath('sum(//qty)', doc)::text FROM %s
                           WHERE xpath_exists('//line[sku = "A-0"]', doc)$q$, store.rel);
        plan := plan_of(query);
        ASSERT plan LIKE '%"Custom Plan Provider": "prelevel"%', 'not indexed: ' || plan;
        ASSERT plan LIKE '%prelevel.\_xpath(%', 'not served: ' || plan;
        CALL expect(query, answer(query), answer(query, enable => false));
    END LOOP;
    ASSERT FOUND, 'there are no tables';
END $$;
RESET prelevel.on_fallback;
