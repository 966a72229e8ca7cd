CREATE FUNCTION prelevel.shred(rel regclass, col name) RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_shred' LANGUAGE c STRICT;
COMMENT ON FUNCTION prelevel.shred(regclass, name) IS
    'builds a store for an XML column, and keeps it in step with the table';

CREATE FUNCTION prelevel.reshred(rel regclass, col name) RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_reshred' LANGUAGE c STRICT;
COMMENT ON FUNCTION prelevel.reshred(regclass, name) IS
    'repairs a column''s triggers and builds its store anew';

CREATE FUNCTION prelevel.unshred(rel regclass, col name) RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_unshred' LANGUAGE c STRICT;
COMMENT ON FUNCTION prelevel.unshred(regclass, name) IS 'removes a column''s store and triggers';
