/*
 * Gets the document for a call of one of prelevel's own functions, and runs the function's body.
 *
 * A SQL function passes its body to call_with_document(). That opens the document in a store if it
 * can, and otherwise shreds the value in memory.
 */
#include "postgres.h"

#include "api/call.h"

static void
report_problem(Shredded shredded)
{
    ereport(ERROR,
            errcode(shredded.problem == SHRED_NOT_A_DOCUMENT ? ERRCODE_INVALID_XML_DOCUMENT
                                                             : ERRCODE_PROGRAM_LIMIT_EXCEEDED),
            errmsg("cannot read this XML value: %s", shred_problem_text(shredded.problem)),
            shredded.detail ? errdetail("%s", shredded.detail) : 0);
}

/* The call keeps its value, since it often runs once for each of that value's nodes. */
static Document *
parsed_document(Call *call, Datum xml)
{
    ParsedValue *value = parsed_value(&call->parsed, xml, SHRED_EXPANDED);

    if (value->shredded.problem != SHRED_OK)
        report_problem(value->shredded);
    return &value->document;
}

/* The planner marks a document argument by wrapping it in a stand-in, which names its columns. */
static Call *
create_call(FmgrInfo *function)
{
    MemoryContext caller = MemoryContextSwitchTo(function->fn_mcxt);
    Call *call = palloc0(sizeof(Call));
    const Node *expr = function->fn_expr;
    const Node *document =
        expr && IsA(expr, FuncExpr) ? linitial(((const FuncExpr *) expr)->args) : NULL;

    arena_init(&call->scratch, function->fn_mcxt);
    call->scratch_start = arena_mark(&call->scratch);
    parsed_holder_init(&call->parsed, function->fn_mcxt);
    call->is_marked = is_stand_in_call(document);
    if (call->is_marked)
        site_init_from_call(&call->site, (const FuncExpr *) document);

    /* A chain of calls opens the same large document many times. */
    for (int i = 0; i < call->site.origins.count; i++)
        store_lookup_keep_meta(call->site.origins.columns[i].lookup);
    MemoryContextSwitchTo(caller);
    return call;
}

/*
 * False if the value must be shredded in memory. A store holds a value as the built-ins see it, and
 * for some values that is not the tree that our own functions promise.
 */
static bool
open_stored(Call *call, Datum xml, StoredDocument *stored, Fallback *fallback)
{
    if (!call->is_marked || !site_open_stored(&call->site, xml, stored, fallback))
        return false;

    uint16 flags = stored->document.head.flags;

    if (!(flags & (DOC_HAS_REFERENCES | DOC_XPATH_ONLY)))
        return true;
    store_close_document(stored);
    *fallback = site_fallback(
        &call->site,
        flags & DOC_HAS_REFERENCES
            ? "this function expands the value's entities, and the store keeps them unexpanded"
            : "this function reads the value's XML declaration or encoding differently from "
              "xpath(), which the store follows",
        NULL);
    return false;
}

Datum
call_with_store(FunctionCallInfo fcinfo, CallBody body, PGFunction unstored)
{
    Assert(!PG_ARGISNULL(0));
    if (unlikely(fcinfo->flinfo->fn_extra == NULL))
        fcinfo->flinfo->fn_extra = create_call(fcinfo->flinfo);

    Call *call = fcinfo->flinfo->fn_extra;
    Fallback fallback = {0};
    StoredDocument stored;
    Datum result;

    arena_release(&call->scratch, call->scratch_start);

    bool is_stored = open_stored(call, PG_GETARG_DATUM(0), &stored, &fallback);

    site_count(&call->site, false);
    if (is_stored)
    {
        result = body(fcinfo, call, &stored.document);
        store_close_document(&stored);
        return result;
    }
    if (unstored != NULL)
        result = unstored(fcinfo);
    else
        result = body(fcinfo, call, parsed_document(call, PG_GETARG_DATUM(0)));
    report_fallback(&call->site, &fallback);
    return result;
}

Datum
call_with_document(FunctionCallInfo fcinfo, CallBody body)
{
    return call_with_store(fcinfo, body, NULL);
}
