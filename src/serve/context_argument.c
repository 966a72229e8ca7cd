/* Converts a context query for the readers of src/pattern, and raises their errors. */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/jsonb.h"

#include "pattern/context_json.h"
#include "serve/context_argument.h"
#include "serve/encoding.h"
#include "serve/text_error.h"

#define MAX_QUERY_KB 256
#define MAX_DIGITS 20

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
read_json(Jsonb *query, const XPathOptions *options, JsonProblem *problem)
{
    const ContextGraph *graph =
        context_from_json(item_of_container(&query->root, 0), options, problem);
    ContextSearch *search = graph != NULL ? palloc0(sizeof(ContextSearch)) : NULL;

    if (search != NULL)
        search->graph = *graph;
    return search;
}

static bool
is_too_large(const struct varlena *query)
{
    return VARSIZE(query) - VARHDRSZ > MAX_QUERY_KB * 1024;
}

ContextSearch *
read_context_argument(struct varlena *query, bool is_json, const XPathOptions *options)
{
    JsonProblem problem;
    XPathError error;

    if (is_too_large(query))
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("the context query is larger than %d kB", MAX_QUERY_KB));

    ContextSearch *search = is_json ? read_json((Jsonb *) query, options, &problem)
                                    : context_from_notation(utf8_of_text(query), options, &error);

    if (search == NULL && is_json)
        ereport(ERROR, errcode(problem.sqlstate),
                errmsg("invalid context query at %s: %s", cstring_of_utf8(slice_of(problem.place)),
                       cstring_of_utf8(slice_of(problem.message))));
    if (search == NULL)
        report_text_error("context query", utf8_of_text(query), &error);
    return search;
}

ContextSearch *
context_argument_if_valid(struct varlena *query, bool is_json, const XPathOptions *options)
{
    Jsonb *json = (Jsonb *) query;

    if (is_too_large(query) ||
        !converts_to_utf8(is_json ? slice_of(JsonbToCString(NULL, &json->root, 0))
                                  : slice_of_varlena(query)))
        return NULL;
    return is_json ? read_json(json, options, &(JsonProblem){0})
                   : context_from_notation(utf8_of_text(query), options, &(XPathError){0});
}
