-- SQL-body functions that were written for the earlier build still manage a store.
DO $$
DECLARE
    query text := $q$SELECT state, words, documents, app.problems(rel) FROM all_stores
                     WHERE rel = 'unrelated'::regclass$q$;
BEGIN
    PERFORM app.shred('unrelated');
    CALL expect('after shred', answer(query), '(ready,t,1,0)');
    PERFORM app.reshred('unrelated');
    CALL expect('after reshred', answer(query), '(ready,f,1,0)');
    PERFORM app.unshred('unrelated');
    ASSERT NOT EXISTS (SELECT FROM all_stores WHERE rel = 'unrelated'::regclass),
        'unshred left the store';
END $$;

-- A view on the released reshred() keeps the paths that the new one was given.
DO $$
BEGIN
    PERFORM prelevel.reshred('archive', 'doc', index_paths => '{//sku}');
    PERFORM refused FROM reshredding;
    ASSERT (SELECT state = 'ready' AND index_paths = '{//sku}' FROM prelevel.stores
            WHERE rel = 'archive'::regclass), 'an older reshred lost the paths';
END $$;
