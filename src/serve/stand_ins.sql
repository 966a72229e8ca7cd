-- Only the planner calls these; call.h describes their last three arguments. The flags are an
-- integer, declared internal so that SQL cannot supply them and EXPLAIN always writes the schema.

CREATE FUNCTION prelevel._xpath(path text, doc "any", namespaces text[], wanted integer,
    tables regclass[], columns name[], flags internal) RETURNS xml[]
AS 'MODULE_PATHNAME', 'prelevel_xpath' LANGUAGE c STABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xpath IS 'internal: runs in place of xpath()';

CREATE FUNCTION prelevel._xpath_exists(path text, doc "any", namespaces text[],
    tables regclass[], columns name[], flags internal) RETURNS boolean
AS 'MODULE_PATHNAME', 'prelevel_xpath_exists' LANGUAGE c STABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xpath_exists IS 'internal: runs in place of xpath_exists()';

CREATE FUNCTION prelevel._xmlexists(path text, doc "any",
    tables regclass[], columns name[], flags internal) RETURNS boolean
AS 'MODULE_PATHNAME', 'prelevel_xmlexists' LANGUAGE c STABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xmlexists IS 'internal: runs in place of XMLEXISTS';

CREATE FUNCTION prelevel._cast(doc text,
    tables regclass[], columns name[], flags internal) RETURNS xml
AS 'MODULE_PATHNAME', 'prelevel_cast' LANGUAGE c STABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._cast IS 'internal: runs in place of a cast from text to xml';

CREATE FUNCTION prelevel._stored(doc "any",
    tables regclass[], columns name[], flags internal) RETURNS xml
AS 'MODULE_PATHNAME', 'prelevel_cast' LANGUAGE c STABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._stored IS 'internal: marks the document of an XMLTABLE or of one of our functions';

-- Default privileges may withhold this. Each checks the privileges of the function it replaces.
GRANT EXECUTE ON FUNCTION prelevel._xpath, prelevel._xpath_exists, prelevel._xmlexists,
    prelevel._cast, prelevel._stored TO PUBLIC;
