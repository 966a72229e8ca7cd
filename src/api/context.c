/*
 * The SQL functions context_query() and context_search(), which find elements and words by what
 * lies around them.
 *
 * They differ only in how the query is written: as jsonb, or in a notation of parentheses. Either
 * is read into a ContextSearch, which the call site keeps while the arguments stay the same.
 * serve/context_argument.c reads it, and src/pattern has the solver.
 */
#include "postgres.h"

#include "api/call.h"
#include "api/nodes.h"
#include "serve/context_argument.h"

enum
{
    ARG_DOCUMENT,
    ARG_QUERY,
    ARG_NAMESPACES
};

static const ContextSearch *
search_of(FunctionCallInfo fcinfo, ArgumentCache *cache, bool is_json)
{
    Datum values[] = {PG_GETARG_DATUM(ARG_QUERY), PG_GETARG_DATUM(ARG_NAMESPACES)};

    if (argument_cache_matches(cache, fcinfo->flinfo->fn_mcxt, values, lengthof(values)))
        return cache->prepared;

    /* The cache has its own copies of the arguments, which last as long as what is made of them. */
    MemoryContext caller = MemoryContextSwitchTo(cache->memory);
    XPathOptions options = {.dialect = DIALECT_STANDARD};

    read_namespace_argument(lsecond(cache->values), &options);
    cache->prepared = read_context_argument(linitial(cache->values), is_json, &options);
    MemoryContextSwitchTo(caller);
    return cache->prepared;
}

static Datum
return_matches(FunctionCallInfo fcinfo, Call *call, Document *doc, bool is_json)
{
    NodeSet matches = context_search(search_of(fcinfo, &call->arguments, is_json), doc);

    return return_nodes(fcinfo, doc, matches, UNNUMBERED);
}

static Datum
json_body(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    return return_matches(fcinfo, call, doc, true);
}

static Datum
notation_body(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    return return_matches(fcinfo, call, doc, false);
}

PG_FUNCTION_INFO_V1(prelevel_context_query);
Datum
prelevel_context_query(PG_FUNCTION_ARGS)
{
    return call_with_document(fcinfo, json_body);
}

PG_FUNCTION_INFO_V1(prelevel_context_search);
Datum
prelevel_context_search(PG_FUNCTION_ARGS)
{
    return call_with_document(fcinfo, notation_body);
}
