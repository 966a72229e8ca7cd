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

SELECT count(prelevel.reshred(rel, col)) > 0 AS were_outdated
FROM (SELECT DISTINCT coalesce(pg_partition_root(rel), rel) AS rel, col
      FROM prelevel.stores WHERE state = 'outdated') AS outdated \gset
\if :were_outdated
    \warn The stored format has changed: users must run reshred after this update.
\endif
