-- Every released function keeps its OID, though it may have another name now.
DO $$
DECLARE
    dropped text := (SELECT string_agg(signature, ', ' ORDER BY signature) FROM released_functions
                     WHERE id NOT IN (SELECT oid FROM pg_proc));
BEGIN
    ASSERT EXISTS (SELECT FROM released_functions), 'no functions were recorded';
    ASSERT dropped IS NULL, 'the update dropped ' || dropped;
END $$;
