-- The server rebuilds and vacuums a store's indexes with the new library, whatever its format.
SELECT format(command, oid::regclass)
FROM pg_class, unnest(ARRAY['VACUUM (ANALYZE) %s', 'REINDEX TABLE %s', 'VACUUM %s'])
    WITH ORDINALITY AS commands (command, step)
WHERE relnamespace = 'prelevel'::regnamespace AND relname LIKE '\_store\_%' AND relkind IN ('m', 'r')
ORDER BY step \gexec
