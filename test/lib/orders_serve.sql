-- The second half of the main job: an error unless the store serves queries and follows writes.
BEGIN;
SET LOCAL prelevel.on_fallback = error;
SET LOCAL enable_seqscan = off;
DO $$
DECLARE
    query text := $q$SELECT string_agg(id || ':' || (xpath('sum(//qty)', doc))[1], ' ' ORDER BY id)
                     FROM orders WHERE xpath_exists('//line[sku = "A-17"]', doc)$q$;
    state text := (SELECT state FROM prelevel.stores WHERE rel = 'orders'::regclass);
    plan text;
    answer text;
BEGIN
    ASSERT state = 'ready', format('the store is %s', coalesce(state, 'missing'));
    INSERT INTO orders VALUES (201, '<order><line><sku>A-17</sku><qty>5</qty></line></order>');

    EXECUTE 'EXPLAIN (VERBOSE, FORMAT JSON) ' || query INTO plan;
    ASSERT plan LIKE '%Custom Scan%' AND plan LIKE '%prelevel._xpath(%', 'not served: ' || plan;
    EXECUTE query INTO answer;
    ASSERT answer = '17:4501500 201:5', format('wrong answer: %s', answer);

    answer := (SELECT min(problem) FROM prelevel.verify('orders', 'doc'));
    ASSERT answer IS NULL, 'verify found: ' || answer;
END $$;
ROLLBACK;
