CREATE FUNCTION prelevel.shred(rel regclass, col name, words boolean DEFAULT false,
    index_paths text[] DEFAULT NULL, namespaces text[] DEFAULT '{}') RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_shred' LANGUAGE c;
COMMENT ON FUNCTION prelevel.shred IS
    'builds a store for an XML column, and keeps it in step with the table';

CREATE PROCEDURE prelevel.shred_concurrently(rel regclass, col name, words boolean DEFAULT false,
    index_paths text[] DEFAULT NULL, namespaces text[] DEFAULT '{}')
    AS 'MODULE_PATHNAME', 'prelevel_shred_concurrently' LANGUAGE c;
COMMENT ON PROCEDURE prelevel.shred_concurrently IS
    'builds a store while the table is written, or resumes such a build';

CREATE FUNCTION prelevel.reshred(rel regclass, col name, words boolean DEFAULT NULL,
    index_paths text[] DEFAULT NULL, namespaces text[] DEFAULT '{}') RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_reshred' LANGUAGE c;
COMMENT ON FUNCTION prelevel.reshred IS
    'repairs a column''s triggers and builds its store anew';

CREATE PROCEDURE prelevel.reshred_concurrently(rel regclass, col name)
    AS 'MODULE_PATHNAME', 'prelevel_reshred_concurrently' LANGUAGE c;
COMMENT ON PROCEDURE prelevel.reshred_concurrently(regclass, name) IS
    'builds a store anew while the table is written, and queries use the old one';

CREATE FUNCTION prelevel.unshred(rel regclass, col name) RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_unshred' LANGUAGE c;
COMMENT ON FUNCTION prelevel.unshred(regclass, name) IS 'removes a column''s store and triggers';

CREATE FUNCTION prelevel._shred_0_1(rel regclass, col name, words boolean DEFAULT false) RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_shred' LANGUAGE c;
COMMENT ON FUNCTION prelevel._shred_0_1 IS
    'internal: shred of version 0.1.0, on which users'' objects may depend';

CREATE PROCEDURE prelevel._shred_concurrently_0_1(rel regclass, col name, words boolean DEFAULT false)
    AS 'MODULE_PATHNAME', 'prelevel_shred_concurrently' LANGUAGE c;
COMMENT ON PROCEDURE prelevel._shred_concurrently_0_1 IS
    'internal: shred_concurrently of version 0.1.0, on which users'' objects may depend';

CREATE FUNCTION prelevel._reshred_0_1(rel regclass, col name, words boolean DEFAULT NULL) RETURNS void
    AS 'MODULE_PATHNAME', 'prelevel_reshred' LANGUAGE c;
COMMENT ON FUNCTION prelevel._reshred_0_1 IS
    'internal: reshred of version 0.1.0, on which users'' objects may depend';
