\echo Use "ALTER EXTENSION prelevel UPDATE TO '0.2.0'" to load this file. \quit

-- Every change to the SQL under src since 0.1.0 is repeated here. A released function is never
-- dropped, because users' objects depend on it. "make upgrade-check" tests this script.

DROP FUNCTION prelevel._index_store(oid, text);
