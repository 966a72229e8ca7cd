/*
 * Gets the document for a call of one of prelevel's own functions, and runs the function's body.
 *
 * A SQL function passes its body to call_with_document(). That opens the document in a store if it
 * can, and otherwise shreds the value in memory.
 *
 * A query often calls several functions on one value, or one function for each of its nodes, and
 * must not parse it each time. So the values that are shredded in memory are kept in a list for the
 * whole backend, each with a count of its holders. A holder lets go when it takes another value, or
 * when its memory context goes, as it also does after an error.
 */
#include "postgres.h"

#include "lib/ilist.h"
#include "utils/memutils.h"

#include "api/call.h"
#include "shred/shred.h"
#include "store/identity/fingerprint.h"

struct ParsedValue
{
    dlist_node link;
    int holder_count;
    MemoryContext memory;
    Slice datum; /* as it came, so that a TOAST pointer is known without being followed */
    Document document;
};

static dlist_head held_values = DLIST_STATIC_INIT(held_values);

/* Keeps the last value for the next statement of the transaction, as in a PL/pgSQL loop. */
static ParsedHolder *latest;

/* Makes the holder keep this value, or none. A value is freed when it loses its last holder. */
static void
hold(ParsedHolder *holder, ParsedValue *value)
{
    ParsedValue *old = holder->value;

    Assert(old == NULL || old->holder_count > 0);
    holder->value = value;
    if (value != NULL)
        value->holder_count++;
    if (old != NULL && --old->holder_count == 0)
    {
        dlist_delete(&old->link);
        MemoryContextDelete(old->memory);
    }
}

/* Called when the holder's memory context is reset or deleted. */
static void
let_go(void *holder)
{
    hold(holder, NULL);
    if (holder == latest)
        latest = NULL;
}

/* The holder must lie in that context. */
static void
parsed_holder_init(ParsedHolder *holder, MemoryContext memory)
{
    *holder = (ParsedHolder){.callback = {.func = let_go, .arg = holder}};
    MemoryContextRegisterResetCallback(memory, &holder->callback);
}

static void
report_problem(Shredded shredded)
{
    ereport(ERROR,
            errcode(shredded.problem == SHRED_NOT_A_DOCUMENT ? ERRCODE_INVALID_XML_DOCUMENT
                                                             : ERRCODE_PROGRAM_LIMIT_EXCEEDED),
            errmsg("cannot shred this value: %s", shred_problem_text(shredded.problem)),
            shredded.detail ? errdetail("%s", shredded.detail) : 0);
}

/* The value has no holder yet. The caller must give it one before anything can fail. */
static ParsedValue *
parse(Datum xml)
{
    text *whole = DatumGetTextPP(xml);
    Slice text = slice_of_varlena(whole);

    /* Under the caller's context until it is complete, so that an error frees it. */
    MemoryContext memory =
        AllocSetContextCreate(CurrentMemoryContext, "prelevel document", ALLOCSET_DEFAULT_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(memory);
    ParsedValue *value = palloc0(sizeof(ParsedValue));
    Shredded shredded = shred_any_in_memory(text, &value->document);

    if (shredded.problem != SHRED_OK)
        report_problem(shredded);
    value->memory = memory;
    value->datum = slice_copy(stored_bytes(xml));
    MemoryContextSwitchTo(caller);

    if ((Pointer) whole != DatumGetPointer(xml))
        pfree(whole);
    MemoryContextSetParent(memory, TopMemoryContext);
    dlist_push_head(&held_values, &value->link);
    return value;
}

static ParsedValue *
find_held(Slice datum)
{
    dlist_iter each;

    dlist_foreach (each, &held_values)
    {
        ParsedValue *value = dlist_container(ParsedValue, link, each.cur);

        if (slice_equal(value->datum, datum))
            return value;
    }
    return NULL;
}

/* Lets the holder's value go for this one, which is shredded unless some holder has it already. */
static Document *
parsed_document(ParsedHolder *holder, Datum xml)
{
    /* A pointer to memory says nothing of what is there next time. */
    if (VARATT_IS_EXTERNAL(DatumGetPointer(xml)) &&
        !VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(xml)))
        xml = PointerGetDatum(DatumGetTextPP(xml));
    if (latest == NULL)
    {
        latest = MemoryContextAlloc(TopTransactionContext, sizeof(ParsedHolder));
        parsed_holder_init(latest, TopTransactionContext);
    }

    ParsedValue *value = find_held(stored_bytes(xml));

    hold(holder, value != NULL ? value : parse(xml));
    hold(latest, holder->value);
    return &holder->value->document;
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
    for (int i = 0; i < call->site.column_count; i++)
        store_lookup_keep_meta(call->site.columns[i].lookup);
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
    Assert(!PG_ARGISNULL(0));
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
