-- An update may leave a store outdated, and in no other state but ready.
DO $$
DECLARE
    store record;
BEGIN
    FOR store IN SELECT rel, state FROM shredded LEFT JOIN prelevel.stores USING (rel) LOOP
        ASSERT store.state IN ('ready', 'outdated'),
            format('the store of %s is %s', store.rel, coalesce(store.state, 'missing'));
    END LOOP;
END $$;

SELECT prelevel.shred('texts.by_shred', 'doc');
CALL prelevel.shred_concurrently('texts.by_shred_concurrently', 'doc');
SELECT prelevel.reshred('texts.by_reshred', 'doc');
DO $$
BEGIN
    ASSERT (SELECT count(*) FROM prelevel.stores WHERE state = 'ready' AND rel::text LIKE 'texts.by\_%') = 3,
        'a command did not rebuild its store';
END $$;
