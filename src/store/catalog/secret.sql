-- Like a store, it is never populated, so SQL can neither read nor write its row.
CREATE MATERIALIZED VIEW prelevel._secret USING heap AS SELECT 0::int8 AS low, 0::int8 AS high WITH NO DATA;
COMMENT ON MATERIALIZED VIEW prelevel._secret IS 'internal: the key of the fingerprints';

CREATE FUNCTION prelevel._keep_secret() RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_keep_secret' LANGUAGE c;
COMMENT ON FUNCTION prelevel._keep_secret() IS 'internal: fills prelevel._secret if it is empty';
REVOKE ALL ON FUNCTION prelevel._keep_secret FROM PUBLIC;
