-- Not STRICT, because a NULL context stands for the document node.

CREATE FUNCTION prelevel.query(doc xml, path text, namespaces text[] DEFAULT '{}',
    vars jsonb DEFAULT '{}', context prelevel.node DEFAULT NULL) RETURNS SETOF prelevel.node
AS 'MODULE_PATHNAME', 'prelevel_query' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 200 ROWS 10;
COMMENT ON FUNCTION prelevel.query IS
    'the nodes that a path selects, in document order';

CREATE FUNCTION prelevel.query_text(doc xml, path text, namespaces text[] DEFAULT '{}',
    vars jsonb DEFAULT '{}', context prelevel.node DEFAULT NULL) RETURNS SETOF text
AS 'MODULE_PATHNAME', 'prelevel_query_text' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 200 ROWS 10;
COMMENT ON FUNCTION prelevel.query_text IS
    'the string value of each node that a path selects';

CREATE FUNCTION prelevel.query_xml(doc xml, path text, namespaces text[] DEFAULT '{}',
    vars jsonb DEFAULT '{}', context prelevel.node DEFAULT NULL) RETURNS SETOF xml
AS 'MODULE_PATHNAME', 'prelevel_query_xml' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 200 ROWS 10;
COMMENT ON FUNCTION prelevel.query_xml IS
    'each node that a path selects, as XML';

CREATE FUNCTION prelevel.query_first(doc xml, path text, namespaces text[] DEFAULT '{}',
    vars jsonb DEFAULT '{}', context prelevel.node DEFAULT NULL) RETURNS text
AS 'MODULE_PATHNAME', 'prelevel_query_first' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 200;
COMMENT ON FUNCTION prelevel.query_first IS
    'the string value of the first node that a path selects, or NULL';

CREATE FUNCTION prelevel.query_count(doc xml, path text, namespaces text[] DEFAULT '{}',
    vars jsonb DEFAULT '{}', context prelevel.node DEFAULT NULL) RETURNS bigint
AS 'MODULE_PATHNAME', 'prelevel_query_count' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 200;
COMMENT ON FUNCTION prelevel.query_count IS
    'how many nodes a path selects';

CREATE FUNCTION prelevel.query_exists(doc xml, path text, namespaces text[] DEFAULT '{}',
    vars jsonb DEFAULT '{}', context prelevel.node DEFAULT NULL) RETURNS boolean
AS 'MODULE_PATHNAME', 'prelevel_query_exists' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 200;
COMMENT ON FUNCTION prelevel.query_exists IS
    'whether a path selects a node, or is true';
