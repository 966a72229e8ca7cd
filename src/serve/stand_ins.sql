-- Only the planner calls these; call.h describes their last three arguments. The flags are an
-- integer, declared internal so that SQL cannot supply them and EXPLAIN always writes the schema.
-- They are immutable like most of what they replace: PL/pgSQL starts a new command for any other
-- expression, which is an error in a parallel operation.

CREATE FUNCTION prelevel._xpath(path text, doc "any", namespaces text[], wanted integer,
    tables regclass[], columns name[], flags internal) RETURNS xml[]
AS 'MODULE_PATHNAME', 'prelevel_xpath' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xpath IS 'internal: runs in place of xpath()';

CREATE FUNCTION prelevel._xpath_exists(path text, doc "any", namespaces text[],
    tables regclass[], columns name[], flags internal) RETURNS boolean
AS 'MODULE_PATHNAME', 'prelevel_xpath_exists' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xpath_exists IS 'internal: runs in place of xpath_exists()';

CREATE FUNCTION prelevel._xmlexists(path text, doc "any",
    tables regclass[], columns name[], flags internal) RETURNS boolean
AS 'MODULE_PATHNAME', 'prelevel_xmlexists' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xmlexists IS 'internal: runs in place of XMLEXISTS';

CREATE FUNCTION prelevel._cast(doc text,
    tables regclass[], columns name[], flags internal) RETURNS xml
AS 'MODULE_PATHNAME', 'prelevel_cast' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._cast IS 'internal: runs in place of a cast from text to xml';

CREATE FUNCTION prelevel._stored(doc "any",
    tables regclass[], columns name[], flags internal) RETURNS xml
AS 'MODULE_PATHNAME', 'prelevel_cast' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._stored IS 'internal: marks the document of an XMLTABLE or of one of our functions';

CREATE FUNCTION prelevel._well_formed(doc "any", builtin regproc,
    tables regclass[], columns name[], flags internal) RETURNS boolean
AS 'MODULE_PATHNAME', 'prelevel_well_formed' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._well_formed IS 'internal: runs in place of xml_is_well_formed() and IS DOCUMENT';

CREATE FUNCTION prelevel._xml2_text(doc text, path text, third text, fourth text, original regproc,
    tables regclass[], columns name[], flags internal) RETURNS text
AS 'MODULE_PATHNAME', 'prelevel_xml2' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xml2_text IS 'internal: runs in place of xpath_string(), xpath_list() and xpath_nodeset()';

CREATE FUNCTION prelevel._xml2_number(doc text, path text, third text, fourth text, original regproc,
    tables regclass[], columns name[], flags internal) RETURNS real
AS 'MODULE_PATHNAME', 'prelevel_xml2' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xml2_number IS 'internal: runs in place of xpath_number()';

CREATE FUNCTION prelevel._xml2_bool(doc text, path text, third text, fourth text, original regproc,
    tables regclass[], columns name[], flags internal) RETURNS boolean
AS 'MODULE_PATHNAME', 'prelevel_xml2' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xml2_bool IS 'internal: runs in place of xpath_bool()';

-- Default privileges may withhold this. Each checks the privileges of the function it replaces.
GRANT EXECUTE ON FUNCTION prelevel._xpath, prelevel._xpath_exists, prelevel._xmlexists,
    prelevel._cast, prelevel._stored, prelevel._well_formed,
    prelevel._xml2_text, prelevel._xml2_number, prelevel._xml2_bool TO PUBLIC;
