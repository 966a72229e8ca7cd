/*
 * The SQL functions context_query() and context_search(), which find elements and words by what
 * lies around them.
 *
 * They differ only in how the query is written: as jsonb, or in a notation of parentheses. Either
 * is read into a ContextSearch, which the call site keeps while the arguments stay the same.
 * src/pattern has the readers and the solver; this file converts their input and raises their
 * errors.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/jsonb.h"

#include "api/call.h"
#include "api/nodes.h"
#include "pattern/context_json.h"
#include "pattern/context_notation.h"
#include "serve/encoding.h"
#include "serve/text_error.h"

#define MAX_QUERY_KB 256
#define MAX_DIGITS 20

enum
{
    ARG_DOCUMENT,
    ARG_QUERY,
    ARG_NAMESPACES
};

typedef ContextSearch *(*QueryReader)(struct varlena *query, const XPathOptions *options);

static Slice
utf8_of_json_string(const JsonbValue *value)
{
    return utf8_of_text(cstring_to_text_with_len(value->val.string.val, value->val.string.len));
}

static JsonItem *item_of_container(JsonbContainer *container, int depth);

static JsonItem *
new_item(JsonItemKind kind, Slice text)
{
    JsonItem *item = palloc(sizeof(JsonItem));

    *item = (JsonItem){kind, EMPTY_SLICE, text, NIL};
    return item;
}

static JsonItem *
item_of_value(const JsonbValue *value, int depth)
{
    if (value->type == jbvBinary)
        return item_of_container(value->val.binary.data, depth);
    if (value->type == jbvString)
        return new_item(ITEM_STRING, utf8_of_json_string(value));
    if (value->type != jbvNumeric)
        return new_item(ITEM_OTHER, EMPTY_SLICE);

    /* A few bytes of numeric can print as 130,000 digits. The first say all that matters. */
    char *digits = numeric_normalize(value->val.numeric);
    JsonItem *item = new_item(ITEM_NUMBER, slice_of(pnstrdup(digits, MAX_DIGITS)));

    pfree(digits);
    return item;
}

/* Copies jsonb into JsonItems, in UTF-8. What lies deeper than the reader looks is left empty. */
static JsonItem *
item_of_container(JsonbContainer *container, int depth)
{
    if (JsonContainerIsScalar(container))
        return new_item(ITEM_OTHER, EMPTY_SLICE);

    JsonItem *item =
        new_item(JsonContainerIsObject(container) ? ITEM_OBJECT : ITEM_ARRAY, EMPTY_SLICE);
    JsonbIterator *iterator = JsonbIteratorInit(container);
    JsonbIteratorToken token;
    JsonbValue value;
    Slice key = EMPTY_SLICE;

    while (depth < QUERY_JSON_DEPTH &&
           (token = JsonbIteratorNext(&iterator, &value, true)) != WJB_DONE)
    {
        if (token == WJB_KEY)
            key = utf8_of_json_string(&value);
        if (token == WJB_VALUE || token == WJB_ELEM)
        {
            JsonItem *member = item_of_value(&value, depth + 1);

            member->key = key;
            item->members = lappend(item->members, member);
        }
        CHECK_FOR_INTERRUPTS();
    }
    return item;
}

/* Every edge of a JSON query names its axis, so the search has no open ones. */
static ContextSearch *
read_json(struct varlena *query, const XPathOptions *options)
{
    JsonProblem problem;
    const ContextGraph *graph =
        context_from_json(item_of_container(&((Jsonb *) query)->root, 0), options, &problem);

    if (graph == NULL)
        ereport(ERROR, errcode(problem.sqlstate),
                errmsg("invalid context query at %s: %s", cstring_of_utf8(slice_of(problem.place)),
                       cstring_of_utf8(slice_of(problem.message))));

    ContextSearch *search = palloc0(sizeof(ContextSearch));

    search->graph = *graph;
    return search;
}

static ContextSearch *
read_notation(struct varlena *query, const XPathOptions *options)
{
    Slice utf8 = utf8_of_text(query);
    XPathError error;
    ContextSearch *search = context_from_notation(utf8, options, &error);

    if (search == NULL)
        report_text_error("context query", utf8, &error);
    return search;
}

static const ContextSearch *
search_of(FunctionCallInfo fcinfo, ArgumentCache *cache, QueryReader read)
{
    Datum values[] = {PG_GETARG_DATUM(ARG_QUERY), PG_GETARG_DATUM(ARG_NAMESPACES)};

    if (argument_cache_matches(cache, fcinfo->flinfo->fn_mcxt, values, lengthof(values)))
        return cache->prepared;

    /* The cache has its own copies of the arguments, which last as long as what is made of them. */
    MemoryContext caller = MemoryContextSwitchTo(cache->memory);
    struct varlena *query = linitial(cache->values);
    XPathOptions options = {.dialect = DIALECT_STANDARD};

    if (VARSIZE(query) - VARHDRSZ > MAX_QUERY_KB * 1024)
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("the context query is larger than %d kB", MAX_QUERY_KB));
    read_namespace_argument(lsecond(cache->values), &options);
    cache->prepared = read(query, &options);
    MemoryContextSwitchTo(caller);
    return cache->prepared;
}

static Datum
return_matches(FunctionCallInfo fcinfo, Call *call, Document *doc, QueryReader read)
{
    NodeSet matches = context_search(search_of(fcinfo, &call->arguments, read), doc);

    return return_nodes(fcinfo, doc, matches, UNNUMBERED);
}

static Datum
json_body(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    return return_matches(fcinfo, call, doc, read_json);
}

static Datum
notation_body(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    return return_matches(fcinfo, call, doc, read_notation);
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
