CREATE FUNCTION prelevel.context_query(doc xml, query jsonb, namespaces text[] DEFAULT '{}')
RETURNS SETOF prelevel.node
AS 'MODULE_PATHNAME', 'prelevel_context_query' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 ROWS 10;
COMMENT ON FUNCTION prelevel.context_query IS
    'the matches of the target in a graph of tags and words, in document order';

CREATE FUNCTION prelevel.context_search(doc xml, query text, namespaces text[] DEFAULT '{}')
RETURNS SETOF prelevel.node
AS 'MODULE_PATHNAME', 'prelevel_context_search' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 ROWS 10;
COMMENT ON FUNCTION prelevel.context_search IS
    'the matches of a context query in parenthesised notation, in document order';
