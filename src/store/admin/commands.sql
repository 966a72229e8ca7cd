CREATE FUNCTION prelevel.shred(rel regclass, col name, words boolean DEFAULT false) RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_shred' LANGUAGE c;
COMMENT ON FUNCTION prelevel.shred(regclass, name, boolean) IS
    'builds a store for an XML column, and keeps it in step with the table';

CREATE PROCEDURE prelevel.shred_concurrently(rel regclass, col name, words boolean DEFAULT false)
    AS 'MODULE_PATHNAME', 'prelevel_shred_concurrently' LANGUAGE c;
COMMENT ON PROCEDURE prelevel.shred_concurrently(regclass, name, boolean) IS
    'builds a store while the table is written, or resumes such a build';

CREATE FUNCTION prelevel.reshred(rel regclass, col name, words boolean DEFAULT NULL) RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_reshred' LANGUAGE c;
COMMENT ON FUNCTION prelevel.reshred(regclass, name, boolean) IS
    'repairs a column''s triggers and builds its store anew';

CREATE PROCEDURE prelevel.reshred_concurrently(rel regclass, col name)
    AS 'MODULE_PATHNAME', 'prelevel_reshred_concurrently' LANGUAGE c;
COMMENT ON PROCEDURE prelevel.reshred_concurrently(regclass, name) IS
    'builds a store anew while the table is written, and queries use the old one';

CREATE FUNCTION prelevel.unshred(rel regclass, col name) RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_unshred' LANGUAGE c;
COMMENT ON FUNCTION prelevel.unshred(regclass, name) IS 'removes a column''s store and triggers';
