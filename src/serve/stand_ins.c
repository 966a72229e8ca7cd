/*
 * The stand-ins: the functions that the planner hook puts in place of xpath(), xpath_exists() and
 * XMLEXISTS. stand_ins.sql declares them, and those of guards.c and xml2.c.
 *
 * stand_in() is their body. It compiles the path, opens the value's document and
 * evaluates the one on the other. If any of these steps cannot promise the built-in's answer, it
 * calls the built-in with the original arguments.
 *
 * The stand-ins are not strict, because a cast that they have taken over must run, and may fail,
 * even when the path is NULL.
 */
#include "postgres.h"

#include "utils/fmgroids.h"
#include "utils/fmgrprotos.h"

#include "serve/path_cache.h"
#include "serve/result.h"
#include "serve/site.h"
#include "settings.h"

/* The arguments before those of call.h. XMLEXISTS has the first two, and only xpath() the last. */
enum
{
    ARG_PATH,
    ARG_DOCUMENT,
    ARG_NAMESPACES,
    ARG_WANTED
};

/* What a stand-in needs to know of the function that it replaces. */
typedef struct Builtin
{
    PGFunction function;
    Oid oid;
    Oid wrapper; /* the same function without the namespaces argument, if there is one */
    bool has_namespaces;
    bool returns_array;
} Builtin;

static const Builtin builtin_xpath = {xpath, F_XPATH_TEXT_XML__TEXT, F_XPATH_TEXT_XML, true, true};
static const Builtin builtin_xpath_exists = {xpath_exists, F_XPATH_EXISTS_TEXT_XML__TEXT,
                                             F_XPATH_EXISTS_TEXT_XML, true, false};
static const Builtin builtin_xmlexists = {xmlexists, F_XMLEXISTS, InvalidOid, false, false};

/* A call site's state, in fn_extra. */
typedef struct PathCall
{
    CallSite site;
    PathCache path;
    bool path_is_constant;
    size_t wanted; /* how many nodes the query will look at, as in (xpath(...))[1] */
    Arena arena;   /* for serializing */
} PathCall;

static bool
argument_is_constant(FunctionCallInfo fcinfo, int index)
{
    return IsA(list_nth(((FuncExpr *) fcinfo->flinfo->fn_expr)->args, index), Const);
}

/*
 * The executor has checked only the privilege on the stand-in. A cached plan may run under another
 * role than the one that made it, so those on the built-in are checked here.
 */
static PathCall *
create_path_call(FunctionCallInfo fcinfo, const Builtin *builtin)
{
    MemoryContext memory = fcinfo->flinfo->fn_mcxt;
    PathCall *call = MemoryContextAlloc(memory, sizeof(PathCall));

    site_init(&call->site, fcinfo);
    if (call->site.flags & CALL_WRAPPER)
        require_execute(builtin->wrapper);
    require_execute(builtin->oid);

    /* try_document() closes each document before any other code can open one. */
    for (int i = 0; i < call->site.origins.count; i++)
        store_lookup_borrow_heads(call->site.origins.columns[i].lookup);

    path_cache_init(&call->path, memory);
    arena_init(&call->arena, memory);
    call->path_is_constant =
        argument_is_constant(fcinfo, ARG_PATH) &&
        (!builtin->has_namespaces || argument_is_constant(fcinfo, ARG_NAMESPACES));

    int wanted = builtin->returns_array ? PG_GETARG_INT32(ARG_WANTED) : 1;

    call->wanted = wanted > 0 ? (size_t) wanted : ALL_NODES;
    return call;
}

/* Returns NULL and sets the result, or returns the reason why the built-in must answer. */
static const char *
answer(PathCall *call, const Builtin *builtin, Document *doc, Datum *result)
{
    Assert(call->path.evaluator != NULL);

    size_t wanted = call->wanted;
    XPathValue value;

    /* Some servers fail on a namespace node, even on one that the subscript does not pick. */
    if (builtin->returns_array && call->path.may_select_namespaces)
        wanted = ALL_NODES;
    evaluator_bind(call->path.evaluator, doc);

    const char *reason = evaluate(call->path.evaluator, DOCUMENT_NODE, wanted, &value);

    if (reason != NULL)
        return reason;

    /* To the built-ins any result but an empty node set exists, even false(). */
    if (!builtin->returns_array)
    {
        *result = BoolGetDatum(value.type != VALUE_NODES || value.set.count > 0);
        return NULL;
    }
    if (value.type == VALUE_NODES)
    {
        value.set.count = Min(value.set.count, wanted);
        reason = serializing_obstacle(doc, value.set);
    }

    bool may_pack = (call->site.flags & CALL_GIVES_FRAGMENTS(0)) != 0;

    if (reason == NULL)
        *result = PointerGetDatum(value_to_array(doc, &value, may_pack, &call->arena));
    return reason;
}

/*
 * Returns false, and sets the fallback, if the built-in must answer. The result is a copy, so it
 * outlives the document.
 */
static bool
try_document(PathCall *call, const Builtin *builtin, FunctionCallInfo fcinfo, Datum *result,
             Fallback *fallback)
{
    Assert(!PG_ARGISNULL(ARG_PATH) && !PG_ARGISNULL(ARG_DOCUMENT));

    StoredDocument stored;

    if (!call->path_is_constant || !call->path.is_filled)
        path_cache_fill(&call->path, PG_GETARG_TEXT_PP(ARG_PATH),
                        builtin->has_namespaces ? PG_GETARG_ARRAYTYPE_P(ARG_NAMESPACES) : NULL);
    if (call->path.evaluator == NULL)
    {
        *fallback = site_refusal(
            &call->site, call->path.refusal,
            "Check that the path is valid XPath 1.0. If it is, try writing it another way.");
        return false;
    }
    if (!site_open(&call->site, PG_GETARG_DATUM(ARG_DOCUMENT), &stored, fallback))
        return false;

    const char *reason = answer(call, builtin, &stored.document, result);

    site_close(&call->site, &stored);
    if (reason != NULL)
        *fallback = site_fallback(&call->site, reason, NULL);
    return reason == NULL;
}

static Datum
run_builtin(const PathCall *call, const Builtin *builtin, FunctionCallInfo fcinfo)
{
    Datum path = PG_GETARG_DATUM(ARG_PATH);
    Datum doc = site_cast(&call->site, PG_GETARG_DATUM(ARG_DOCUMENT));

    if (builtin->has_namespaces)
        return DirectFunctionCall3(builtin->function, path, doc, PG_GETARG_DATUM(ARG_NAMESPACES));
    return DirectFunctionCall2(builtin->function, path, doc);
}

static Datum
stand_in(FunctionCallInfo fcinfo, const Builtin *builtin)
{
    if (unlikely(fcinfo->flinfo->fn_extra == NULL))
        fcinfo->flinfo->fn_extra = create_path_call(fcinfo, builtin);

    PathCall *call = fcinfo->flinfo->fn_extra;
    Fallback fallback = {0};
    Datum result = 0;

    if (PG_ARGISNULL(ARG_DOCUMENT))
        PG_RETURN_NULL();
    if (PG_ARGISNULL(ARG_PATH) || (builtin->has_namespaces && PG_ARGISNULL(ARG_NAMESPACES)))
    {
        /* The cast would have run before the strict built-in was skipped. */
        (void) site_cast_quickly(&call->site, PG_GETARG_DATUM(ARG_DOCUMENT));
        PG_RETURN_NULL();
    }

    bool is_answered = prelevel_enable && try_document(call, builtin, fcinfo, &result, &fallback);

    site_count(&call->site, !is_answered);
    if (!is_answered)
        result = run_builtin(call, builtin, fcinfo);
    report_fallback(&call->site, &fallback);
    return result;
}

PG_FUNCTION_INFO_V1(prelevel_xpath);
Datum
prelevel_xpath(PG_FUNCTION_ARGS)
{
    return stand_in(fcinfo, &builtin_xpath);
}

PG_FUNCTION_INFO_V1(prelevel_xpath_exists);
Datum
prelevel_xpath_exists(PG_FUNCTION_ARGS)
{
    return stand_in(fcinfo, &builtin_xpath_exists);
}

PG_FUNCTION_INFO_V1(prelevel_xmlexists);
Datum
prelevel_xmlexists(PG_FUNCTION_ARGS)
{
    return stand_in(fcinfo, &builtin_xmlexists);
}
