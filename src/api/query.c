/*
 * The SQL functions query(), query_text(), query_xml(), query_first(), query_count() and
 * query_exists(), which evaluate one path on one document.
 *
 * They take the same arguments, and differ in what they make of the result. Each has a body here,
 * which call.c runs with the document. Paths are in the standard dialect, so there is no built-in
 * to fall back on.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "api/call.h"
#include "api/nodes.h"
#include "serve/arguments.h"
#include "serve/encoding.h"
#include "tree/navigate.h"
#include "tree/serialize.h"

enum
{
    ARG_DOCUMENT,
    ARG_PATH,
    ARG_NAMESPACES,
    ARG_VARIABLES,
    ARG_CONTEXT
};

typedef text *(*NodeWriter)(Document *doc, NodeId node, Arena *arena);

static const QueryPath *
path_of(FunctionCallInfo fcinfo, Call *call)
{
    return query_path(&call->arguments, fcinfo->flinfo->fn_mcxt,
                      (QueryArguments){PG_GETARG_DATUM(ARG_PATH), PG_GETARG_DATUM(ARG_NAMESPACES),
                                       PG_GETARG_DATUM(ARG_VARIABLES)});
}

static NodeId
context_of(FunctionCallInfo fcinfo, Document *doc)
{
    return PG_ARGISNULL(ARG_CONTEXT) ? DOCUMENT_NODE
                                     : find_public_node(doc, PG_GETARG_TREE_NODE(ARG_CONTEXT));
}

/* The result is valid until the call site's next evaluation, and while the document is open. */
static XPathValue
run(FunctionCallInfo fcinfo, const QueryPath *path, Document *doc, size_t wanted)
{
    NodeId context = context_of(fcinfo, doc);
    XPathValue value;

    evaluator_bind(path->evaluator, doc);

    const char *declined = evaluate(path->evaluator, context, wanted, &value);

    if (declined != NULL)
        elog(ERROR, "the standard dialect declined a path: %s", declined);
    return value;
}

/* For the functions that have no meaning for a string, number or boolean. */
static const QueryPath *
path_of_nodes(FunctionCallInfo fcinfo, Call *call)
{
    const QueryPath *path = path_of(fcinfo, call);
    ValueType type = xpath_type(path->path);

    if (type != VALUE_NODES)
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                errmsg("the path gives a %s, not nodes", type == VALUE_BOOLEAN  ? "boolean"
                                                         : type == VALUE_NUMBER ? "number"
                                                                                : "string"),
                errhint("Use prelevel.query_first() to get its value."));
    return path;
}

static NodeSet
select_nodes(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    return run(fcinfo, path_of_nodes(fcinfo, call), doc, ALL_NODES).set;
}

/* XPath's string(), of anything but nodes. */
static Slice
scalar_string(const XPathValue *value, Arena *arena)
{
    Assert(value->type != VALUE_NODES);
    if (value->type == VALUE_NUMBER)
        return number_to_string(value->number, DIALECT_STANDARD, arena);
    if (value->type == VALUE_BOOLEAN)
        return slice_of(value->boolean ? "true" : "false");
    return value->string;
}

static text *
node_as_text(Document *doc, NodeId node, Arena *arena)
{
    return text_of_utf8(peek_string_value(doc, node, arena));
}

static void
put_text(ReturnSetInfo *rows, text *value)
{
    Datum datum = PointerGetDatum(value);
    bool is_null = false;

    tuplestore_putvalues(rows->setResult, rows->setDesc, &datum, &is_null);
}

/* The rows together can be many times the document, so each one's memory is given back in turn. */
static Datum
return_written(FunctionCallInfo fcinfo, Call *call, Document *doc, NodeSet set, NodeWriter write)
{
    ReturnSetInfo *rows = begin_rows(fcinfo);
    ArenaMark mark = arena_mark(&call->scratch);

    for (size_t i = 0, prefetched = 0; i < set.count; i++)
    {
        if (i == prefetched)
            prefetched += prefetch_values(doc, set.nodes + i, set.count - i);

        text *written = write(doc, set.nodes[i], &call->scratch);

        put_text(rows, written);
        pfree(written);
        arena_release(&call->scratch, mark);
        CHECK_FOR_INTERRUPTS();
    }
    return (Datum) 0;
}

static Datum
return_one_row(FunctionCallInfo fcinfo, Slice utf8)
{
    put_text(begin_rows(fcinfo), text_of_utf8(utf8));
    return (Datum) 0;
}

/* The nodes get the context node's document number, so that they can be compared with it. */
static Datum
nodes_body(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    int64 number =
        PG_ARGISNULL(ARG_CONTEXT) ? UNNUMBERED : PG_GETARG_TREE_NODE(ARG_CONTEXT)->document;

    return return_nodes(fcinfo, doc, select_nodes(fcinfo, call, doc), number);
}

static Datum
text_body(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    XPathValue value = run(fcinfo, path_of(fcinfo, call), doc, ALL_NODES);

    if (value.type == VALUE_NODES)
        return return_written(fcinfo, call, doc, value.set, node_as_text);
    return return_one_row(fcinfo, scalar_string(&value, &call->scratch));
}

/* A string is escaped, since the result is xml. */
static Datum
xml_body(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    XPathValue value = run(fcinfo, path_of(fcinfo, call), doc, ALL_NODES);
    StringInfoData escaped;

    if (value.type == VALUE_NODES)
        return return_written(fcinfo, call, doc, value.set, node_as_xml);
    initStringInfo(&escaped);
    append_escaped(&escaped, scalar_string(&value, &call->scratch));
    return return_one_row(fcinfo, (Slice){escaped.data, escaped.len});
}

static Datum
first_body(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    XPathValue value = run(fcinfo, path_of(fcinfo, call), doc, 1);

    if (value.type != VALUE_NODES)
        PG_RETURN_TEXT_P(text_of_utf8(scalar_string(&value, &call->scratch)));
    if (value.set.count == 0)
        PG_RETURN_NULL();
    PG_RETURN_TEXT_P(node_as_text(doc, value.set.nodes[0], &call->scratch));
}

static Datum
count_body(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    Evaluator *evaluator = path_of_nodes(fcinfo, call)->evaluator;

    evaluator_bind(evaluator, doc);
    PG_RETURN_INT64(count_results(evaluator, context_of(fcinfo, doc)));
}

/* XPath's boolean() of the result. Unlike xpath_exists(), this is false for false(). */
static Datum
exists_body(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    XPathValue value = run(fcinfo, path_of(fcinfo, call), doc, 1);

    if (value.type == VALUE_NODES)
        PG_RETURN_BOOL(value.set.count > 0);
    if (value.type == VALUE_NUMBER)
        PG_RETURN_BOOL(value.number != 0 && !isnan(value.number));
    PG_RETURN_BOOL(value.type == VALUE_STRING ? value.string.size > 0 : value.boolean);
}

/* The functions are strict in every argument but the context node. */
static bool
has_null_argument(FunctionCallInfo fcinfo)
{
    return PG_ARGISNULL(ARG_DOCUMENT) || PG_ARGISNULL(ARG_PATH) || PG_ARGISNULL(ARG_NAMESPACES) ||
           PG_ARGISNULL(ARG_VARIABLES);
}

static Datum
call_for_rows(FunctionCallInfo fcinfo, CallBody body)
{
    if (!has_null_argument(fcinfo))
        return call_with_document(fcinfo, body);
    begin_rows(fcinfo);
    return (Datum) 0;
}

static Datum
call_for_value(FunctionCallInfo fcinfo, CallBody body)
{
    if (has_null_argument(fcinfo))
        PG_RETURN_NULL();
    return call_with_document(fcinfo, body);
}

PG_FUNCTION_INFO_V1(prelevel_query);
Datum
prelevel_query(PG_FUNCTION_ARGS)
{
    return call_for_rows(fcinfo, nodes_body);
}

PG_FUNCTION_INFO_V1(prelevel_query_text);
Datum
prelevel_query_text(PG_FUNCTION_ARGS)
{
    return call_for_rows(fcinfo, text_body);
}

PG_FUNCTION_INFO_V1(prelevel_query_xml);
Datum
prelevel_query_xml(PG_FUNCTION_ARGS)
{
    return call_for_rows(fcinfo, xml_body);
}

PG_FUNCTION_INFO_V1(prelevel_query_first);
Datum
prelevel_query_first(PG_FUNCTION_ARGS)
{
    return call_for_value(fcinfo, first_body);
}

PG_FUNCTION_INFO_V1(prelevel_query_count);
Datum
prelevel_query_count(PG_FUNCTION_ARGS)
{
    return call_for_value(fcinfo, count_body);
}

PG_FUNCTION_INFO_V1(prelevel_query_exists);
Datum
prelevel_query_exists(PG_FUNCTION_ARGS)
{
    return call_for_value(fcinfo, exists_body);
}
