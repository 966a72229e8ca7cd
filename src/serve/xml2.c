/*
 * The stand-in for xpath_string(), xpath_number(), xpath_bool(), xpath_list() and xpath_nodeset()
 * of the xml2 extension.
 *
 * These take text, start from the root element, and parse with other options than xpath(). So only
 * ordinary documents are served, which all options read alike. For any other value, and for a path
 * that we cannot answer, xml2's own function is called.
 */
#include "postgres.h"

#include <math.h>

#include "access/transam.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/syscache.h"

#include "serve/path_cache.h"
#include "serve/result.h"
#include "serve/site.h"
#include "serve/xml2.h"
#include "settings.h"
#include "tree/navigate.h"
#include "tree/serialize.h"
#include "util/escape.h"

enum
{
    ARG_DOCUMENT,
    ARG_PATH,
    ARG_SEPARATOR,
    ARG_OUTER_TAG = ARG_SEPARATOR,
    ARG_INNER_TAG,
    ARG_FUNCTION = XML2_ARGUMENTS
};

typedef enum Xml2Kind
{
    XML2_STRING,
    XML2_NUMBER,
    XML2_BOOL,
    XML2_LIST,
    XML2_NODESET,
    XML2_KIND_COUNT
} Xml2Kind;

static const struct
{
    const char *symbol;
    int argument_count;
    Oid result;
    const char *stand_in;
    const char *conversion; /* the XPath function that gives its result */
} kinds[XML2_KIND_COUNT] = {
    [XML2_STRING] = {"xpath_string", 2, TEXTOID, "_xml2_text", "string"},
    [XML2_NUMBER] = {"xpath_number", 2, FLOAT4OID, "_xml2_number", "number"},
    [XML2_BOOL] = {"xpath_bool", 2, BOOLOID, "_xml2_bool", "boolean"},
    [XML2_LIST] = {"xpath_list", 3, TEXTOID, "_xml2_text", NULL},
    [XML2_NODESET] = {"xpath_nodeset", 4, TEXTOID, "_xml2_text", NULL}};

typedef struct Xml2Call
{
    CallSite site;
    Xml2Kind kind;
    FmgrInfo original;
    PathCache written; /* the path alone, which must be valid by itself */
    PathCache converted;
    Arena arena;
} Xml2Call;

static bool
attribute_is(HeapTuple function, AttrNumber attribute, const char *wanted)
{
    bool is_null;
    Datum value = SysCacheGetAttr(PROCOID, function, attribute, &is_null);

    return !is_null && slice_equal(slice_of_varlena(DatumGetTextPP(value)), slice_of(wanted));
}

/* By its code, since it may be in any schema. XML2_KIND_COUNT if it is none of them. */
static Xml2Kind
kind_of(Oid function)
{
    HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
    Xml2Kind found = XML2_KIND_COUNT;

    if (!HeapTupleIsValid(tuple))
        return found;

    Form_pg_proc form = (Form_pg_proc) GETSTRUCT(tuple);

    if (form->prolang == ClanguageId && form->proisstrict && !form->proretset &&
        attribute_is(tuple, Anum_pg_proc_probin, "$libdir/pgxml"))
        for (Xml2Kind kind = 0; kind < XML2_KIND_COUNT; kind++)
            if (form->pronargs == kinds[kind].argument_count &&
                form->prorettype == kinds[kind].result &&
                attribute_is(tuple, Anum_pg_proc_prosrc, kinds[kind].symbol))
                found = kind;
    ReleaseSysCache(tuple);
    return found;
}

const char *
xml2_stand_in(Oid function)
{
    Xml2Kind kind = function >= FirstNormalObjectId ? kind_of(function) : XML2_KIND_COUNT;

    return kind < XML2_KIND_COUNT ? kinds[kind].stand_in : NULL;
}

const char *
xml2_symbol(Oid function)
{
    Xml2Kind kind = kind_of(function);

    return kind < XML2_KIND_COUNT ? kinds[kind].symbol : NULL;
}

static Xml2Call *
create_call(FunctionCallInfo fcinfo)
{
    MemoryContext memory = fcinfo->flinfo->fn_mcxt;
    Xml2Call *call = MemoryContextAlloc(memory, sizeof(Xml2Call));

    site_init(&call->site, fcinfo);

    Oid function = PG_GETARG_OID(ARG_FUNCTION);

    call->kind = kind_of(function);
    if (call->kind == XML2_KIND_COUNT)
        elog(ERROR, "function %u of xml2 has changed", function);
    require_execute(function);
    fmgr_info_cxt(function, &call->original, memory);
    path_cache_init(&call->written, memory);
    path_cache_init(&call->converted, memory);
    arena_init(&call->arena, memory);
    return call;
}

/* The path to evaluate, whose evaluator is NULL if it was refused. */
static PathCache *
compile(Xml2Call *call, const text *path)
{
    const char *conversion = kinds[call->kind].conversion;
    Slice written = slice_of_varlena(path);

    if (call->converted.is_filled && call->written.is_filled &&
        slice_equal(call->written.text, written))
        return &call->converted;
    call->converted.is_filled = false;
    path_cache_fill(&call->written, path, NULL);
    if (conversion == NULL || call->written.evaluator == NULL)
        return &call->written;
    path_cache_fill(&call->converted,
                    cstring_to_text(psprintf("%s(%s)", conversion, call->written.text.data)), NULL);
    return &call->converted;
}

static void
append_tag(StringInfo out, const char *opening, Slice name)
{
    if (name.size > 0)
        appendStringInfo(out, "%s%.*s>", opening, (int) name.size, name.data);
}

static void
append_list(Xml2Call *call, Document *doc, NodeSet set, Slice separator, StringInfo out)
{
    ArenaMark mark = arena_mark(&call->arena);

    for (size_t i = 0; i < set.count; i++)
    {
        append_slice(out, i > 0 ? separator : EMPTY_SLICE);
        append_slice(out, peek_string_value(doc, set.nodes[i], &call->arena));
        arena_release(&call->arena, mark);
        CHECK_FOR_INTERRUPTS();
    }
}

/* Returns the reason why xml2 must write the nodes, or NULL. */
static const char *
append_nodeset(Xml2Call *call, Document *doc, NodeSet set, FunctionCallInfo fcinfo, StringInfo out)
{
    Slice outer = slice_of_varlena(PG_GETARG_TEXT_PP(ARG_OUTER_TAG));
    Slice inner = slice_of_varlena(PG_GETARG_TEXT_PP(ARG_INNER_TAG));

    append_tag(out, "<", outer);
    for (size_t i = 0; i < set.count; i++)
    {
        if (set.nodes[i] == DOCUMENT_NODE || tag_is_namespace(id_tag(set.nodes[i])))
            return "the result has a whole document or a namespace node";
        append_tag(out, "<", inner);
        serialize_node_as_written(doc, set.nodes[i], out, &call->arena);
        append_tag(out, "</", inner);
        CHECK_FOR_INTERRUPTS();
    }
    append_tag(out, "</", outer);

    /* How libxml2 writes such a character in an attribute depends on the XML declaration. */
    if (strstr(out->data, "&#x") != NULL)
        return "the result has an attribute that is not ASCII";
    return serializing_obstacle(doc, set);
}

static const char *
answer(Xml2Call *call, PathCache *path, Document *doc, FunctionCallInfo fcinfo, Datum *result)
{
    XPathValue value;
    StringInfoData out;

    if (!(doc->head.flags & DOC_IS_ORDINARY))
        return "the xml2 extension may parse this value differently from xpath()";
    evaluator_bind(path->evaluator, doc);

    const char *reason =
        evaluate(path->evaluator, document_node(doc, doc->head.root_pre), ALL_NODES, &value);

    if (reason != NULL)
        return reason;
    if (value.type == VALUE_BOOLEAN)
        *result = BoolGetDatum(value.boolean);
    else if (value.type == VALUE_NUMBER)
    {
        *result = Float4GetDatum((float4) value.number);
        fcinfo->isnull = isnan(value.number);
    }
    else
    {
        initStringInfo(&out);
        if (value.type == VALUE_STRING)
            append_slice(&out, value.string);
        else if (call->kind == XML2_NODESET)
            reason = append_nodeset(call, doc, value.set, fcinfo, &out);
        else
            append_list(call, doc, value.set, slice_of_varlena(PG_GETARG_TEXT_PP(ARG_SEPARATOR)),
                        &out);
        *result = PointerGetDatum(cstring_to_text_with_len(out.data, out.len));
    }
    return reason;
}

static bool
try_document(Xml2Call *call, FunctionCallInfo fcinfo, Datum *result, Fallback *fallback)
{
    PathCache *path = compile(call, PG_GETARG_TEXT_PP(ARG_PATH));
    StoredDocument stored;

    /* For a number or a boolean, the functions that want nodes send a notice. */
    if (path->evaluator == NULL || (kinds[call->kind].conversion == NULL &&
                                    path->type != VALUE_NODES && path->type != VALUE_STRING))
        return false;
    if (!site_open(&call->site, PG_GETARG_DATUM(ARG_DOCUMENT), &stored, fallback))
        return false;

    const char *reason = answer(call, path, &stored.document, fcinfo, result);

    site_close(&call->site, &stored);
    if (reason != NULL)
        *fallback = site_fallback(&call->site, reason, NULL);
    return reason == NULL;
}

/* prelevel.on_fallback does not report these calls. */
PG_FUNCTION_INFO_V1(prelevel_xml2);
Datum
prelevel_xml2(PG_FUNCTION_ARGS)
{
    if (unlikely(fcinfo->flinfo->fn_extra == NULL))
        fcinfo->flinfo->fn_extra = create_call(fcinfo);

    Xml2Call *call = fcinfo->flinfo->fn_extra;
    int count = kinds[call->kind].argument_count;
    Fallback unreported;
    Datum result = 0;

    for (int i = 0; i < count; i++)
        if (PG_ARGISNULL(i))
            PG_RETURN_NULL();

    bool is_answered = prelevel_enable && try_document(call, fcinfo, &result, &unreported);

    site_count(&call->site, !is_answered);
    if (is_answered)
        return result;

    LOCAL_FCINFO(original, XML2_ARGUMENTS);

    InitFunctionCallInfoData(*original, &call->original, count, PG_GET_COLLATION(), NULL, NULL);
    memcpy(original->args, fcinfo->args, count * sizeof(NullableDatum));
    result = FunctionCallInvoke(original);
    fcinfo->isnull = original->isnull;
    return result;
}
