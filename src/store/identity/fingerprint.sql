-- The key of the fingerprints. Sequences hold it because a dump leaves those of an extension out,
-- pg_upgrade keeps them, and no publication sends them.
CREATE SEQUENCE prelevel._secret_low MINVALUE -9223372036854775808;
CREATE SEQUENCE prelevel._secret_high MINVALUE -9223372036854775808;
COMMENT ON SEQUENCE prelevel._secret_low IS 'internal: half of the key of the fingerprints';
COMMENT ON SEQUENCE prelevel._secret_high IS 'internal: half of the key of the fingerprints';

-- Some bits of a UUID are fixed, so each half is cut from a hash of one.
SELECT pg_catalog.setval(half, bits::bit(64)::bigint, false)
FROM (VALUES ('prelevel._secret_low'::regclass), ('prelevel._secret_high')) AS halves (half),
    pg_catalog.concat('x', pg_catalog.md5(pg_catalog.concat(half, pg_catalog.gen_random_uuid())))
        AS bits;
