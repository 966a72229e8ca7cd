-- Only the planner can call the operators and _request, since SQL has no value of type internal.

CREATE TYPE prelevel._condition;
CREATE FUNCTION prelevel._condition_in(cstring) RETURNS prelevel._condition
    AS 'MODULE_PATHNAME', 'prelevel_condition_in' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION prelevel._condition_out(prelevel._condition) RETURNS cstring
    AS 'MODULE_PATHNAME', 'prelevel_condition_out' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE TYPE prelevel._condition (
    INPUT = prelevel._condition_in, OUTPUT = prelevel._condition_out, INTERNALLENGTH = VARIABLE
);
COMMENT ON TYPE prelevel._condition IS 'internal: what a plan asks of an ordinary index';
COMMENT ON FUNCTION prelevel._condition_in IS 'internal: refuses all input';
COMMENT ON FUNCTION prelevel._condition_out IS 'internal: describes a condition for EXPLAIN';

CREATE FUNCTION prelevel._request(condition internal, VARIADIC inputs "any") RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_request' LANGUAGE c STABLE PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._request IS 'internal: gives a condition the values of its inputs';
GRANT EXECUTE ON FUNCTION prelevel._request TO PUBLIC;

CREATE FUNCTION prelevel._key_is_listed(bytea, bytea, int2, internal) RETURNS integer
    AS 'MODULE_PATHNAME', 'prelevel_key_is_listed' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._key_is_listed IS 'internal: whether a request asks for a key';

CREATE FUNCTION prelevel._xml_keys(xml, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_xml_keys' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xml_keys IS 'internal: the GIN keys of a value';

CREATE FUNCTION prelevel._xml_request_keys(xml, internal, int2, internal, internal, internal, internal)
    RETURNS internal AS 'MODULE_PATHNAME', 'prelevel_request_keys' LANGUAGE c STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xml_request_keys IS 'internal: the GIN keys that a request asks for';

CREATE FUNCTION prelevel._xml_keys_suffice(internal, int2, xml, int4, internal, internal, internal)
    RETURNS "char" AS 'MODULE_PATHNAME', 'prelevel_keys_suffice' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xml_keys_suffice IS 'internal: whether a row has the keys of a request';

CREATE FUNCTION prelevel._xml_may_satisfy(xml, internal) RETURNS boolean
    AS 'MODULE_PATHNAME', 'prelevel_may_satisfy' LANGUAGE c STABLE STRICT LEAKPROOF PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._xml_may_satisfy IS 'internal: true, since the filter decides';
GRANT EXECUTE ON FUNCTION prelevel._xml_may_satisfy TO PUBLIC;

CREATE OPERATOR prelevel.@@ (LEFTARG = xml, RIGHTARG = internal, FUNCTION = prelevel._xml_may_satisfy);
COMMENT ON OPERATOR prelevel.@@ (xml, internal) IS 'internal: passes a request to an index';

CREATE OPERATOR CLASS prelevel.xml_ops FOR TYPE xml USING gin AS
    OPERATOR 1 prelevel.@@ (xml, internal),
    FUNCTION 1 (xml, xml) prelevel._compare_keys,
    FUNCTION 2 prelevel._xml_keys,
    FUNCTION 3 prelevel._xml_request_keys,
    FUNCTION 5 (xml, xml) prelevel._key_is_listed,
    FUNCTION 6 prelevel._xml_keys_suffice,
    FUNCTION 7 (xml, xml) prelevel._key_options,
    STORAGE bytea;
COMMENT ON OPERATOR CLASS prelevel.xml_ops USING gin IS 'lets XPath conditions on an xml column pick their rows';
COMMENT ON OPERATOR FAMILY prelevel.xml_ops USING gin IS 'the family of the class xml_ops';

CREATE FUNCTION prelevel._text_keys(text, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'prelevel_text_keys' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._text_keys IS 'internal: the GIN keys of a value';

CREATE FUNCTION prelevel._text_request_keys(text, internal, int2, internal, internal, internal, internal)
    RETURNS internal AS 'MODULE_PATHNAME', 'prelevel_request_keys' LANGUAGE c STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._text_request_keys IS 'internal: the GIN keys that a request asks for';

CREATE FUNCTION prelevel._text_keys_suffice(internal, int2, text, int4, internal, internal, internal)
    RETURNS "char" AS 'MODULE_PATHNAME', 'prelevel_keys_suffice' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._text_keys_suffice IS 'internal: whether a row has the keys of a request';

CREATE FUNCTION prelevel._text_may_satisfy(text, internal) RETURNS boolean
    AS 'MODULE_PATHNAME', 'prelevel_may_satisfy' LANGUAGE c STABLE STRICT LEAKPROOF PARALLEL SAFE;
COMMENT ON FUNCTION prelevel._text_may_satisfy IS 'internal: true, since the filter decides';
GRANT EXECUTE ON FUNCTION prelevel._text_may_satisfy TO PUBLIC;

CREATE OPERATOR prelevel.@@ (LEFTARG = text, RIGHTARG = internal, FUNCTION = prelevel._text_may_satisfy);
COMMENT ON OPERATOR prelevel.@@ (text, internal) IS 'internal: passes a request to an index';

CREATE OPERATOR CLASS prelevel.text_ops FOR TYPE text USING gin AS
    OPERATOR 1 prelevel.@@ (text, internal),
    FUNCTION 1 (text, text) prelevel._compare_keys,
    FUNCTION 2 prelevel._text_keys,
    FUNCTION 3 prelevel._text_request_keys,
    FUNCTION 5 (text, text) prelevel._key_is_listed,
    FUNCTION 6 prelevel._text_keys_suffice,
    FUNCTION 7 (text, text) prelevel._key_options,
    STORAGE bytea;
COMMENT ON OPERATOR CLASS prelevel.text_ops USING gin IS 'lets XPath conditions on a text column pick their rows';
COMMENT ON OPERATOR FAMILY prelevel.text_ops USING gin IS 'the family of the class text_ops';
