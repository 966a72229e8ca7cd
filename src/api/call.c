#include "postgres.h"

#include "api/call.h"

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
    for (int i = 0; i < call->site.column_count; i++)
        store_lookup_keep_meta(call->site.columns[i].lookup);
    MemoryContextSwitchTo(caller);
    return call;
}

static bool
open_stored(Call *call, Datum xml, StoredDocument *stored, Fallback *fallback)
{
    if (!call->is_marked || !site_open(&call->site, xml, stored, fallback))
        return false;

    uint16 flags = stored->document.head.flags;

    if (!(flags & (DOC_HAS_REFERENCES | DOC_XPATH_ONLY)))
        return true;
    store_close_document(stored);
    *fallback = site_fallback(&call->site,
                              flags & DOC_HAS_REFERENCES
                                  ? "the store holds this value with its entities unexpanded"
                                  : "the store holds this value only as xpath() decodes it",
                              NULL);
    return false;
}

Datum
call_with_store(FunctionCallInfo fcinfo, CallBody body, PGFunction unstored)
{
    if (unlikely(fcinfo->flinfo->fn_extra == NULL))
        fcinfo->flinfo->fn_extra = create_call(fcinfo->flinfo);

    Call *call = fcinfo->flinfo->fn_extra;
    Fallback fallback = {0};
    StoredDocument stored;
    Datum result;

    arena_release(&call->scratch, call->scratch_start);
    if (open_stored(call, PG_GETARG_DATUM(0), &stored, &fallback))
    {
        result = body(fcinfo, call, &stored.document);
        store_close_document(&stored);
        return result;
    }
    if (unstored != NULL)
        result = unstored(fcinfo);
    else
        result = body(fcinfo, call, parsed_document(&call->parsed, PG_GETARG_DATUM(0)));
    report_fallback(&fallback);
    return result;
}

Datum
call_with_document(FunctionCallInfo fcinfo, CallBody body)
{
    return call_with_store(fcinfo, body, NULL);
}
