/*
 * The cache of values that were shredded in memory.
 *
 * A query often makes several calls on one value, and so do the statements of a function. So such
 * values are kept in a list for the whole backend, the latest first, each with a count of its
 * holders. A holder is a call site that is reading the value, or one of the few places for recent
 * values, which last as long as the transaction. It lets go when it takes another value, or when
 * its memory context goes, as it also does after an error.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "serve/parsed.h"
#include "store/identity/fingerprint.h"

/* Enough for the documents of a joined row and their fragments. The latest may have any size. */
#define RECENT_VALUES 6
#define RECENT_BYTES ((size_t) 16 * 1024 * 1024)

typedef struct Recent
{
    MemoryContextCallback callback;
    int count;
    ParsedValue *values[RECENT_VALUES]; /* the latest first */
} Recent;

static dlist_head held_values = DLIST_STATIC_INIT(held_values);
static Recent *recent;

static void
release(ParsedValue *value)
{
    Assert(value->holder_count > 0);
    if (--value->holder_count > 0)
        return;
    dlist_delete(&value->link);
    MemoryContextDelete(value->memory);
}

void
parsed_let_go(ParsedHolder *holder)
{
    if (holder->value != NULL)
        release(holder->value);
    holder->value = NULL;
}

static void
end_holder(void *holder)
{
    parsed_let_go(holder);
}

void
parsed_holder_init(ParsedHolder *holder, MemoryContext memory)
{
    *holder = (ParsedHolder){.callback = {.func = end_holder, .arg = holder}};
    MemoryContextRegisterResetCallback(memory, &holder->callback);
}

static void
end_recent(void *unused)
{
    while (recent->count > 0)
        release(recent->values[--recent->count]);
    recent = NULL;
}

static void
start_recent(void)
{
    recent = MemoryContextAllocZero(TopTransactionContext, sizeof(Recent));
    recent->callback.func = end_recent;
    MemoryContextRegisterResetCallback(TopTransactionContext, &recent->callback);
}

static void
make_latest(ParsedValue *value)
{
    Recent old = *recent;
    size_t bytes = 0;

    value->holder_count++;
    recent->values[0] = value;
    recent->count = 1;
    for (int i = 0; i < old.count; i++)
    {
        ParsedValue *other = old.values[i];

        if (other == value || recent->count == RECENT_VALUES || bytes + other->bytes > RECENT_BYTES)
            release(other);
        else
        {
            recent->values[recent->count++] = other;
            bytes += other->bytes;
        }
    }
}

/* Raises no error, so a new value cannot be left without a holder. */
static ParsedValue *
hold(ParsedHolder *holder, ParsedValue *value)
{
    value->holder_count++;
    parsed_let_go(holder);
    holder->value = value;
    if (recent->count == 0 || recent->values[0] != value)
        make_latest(value);
    dlist_move_head(&held_values, &value->link);
    return value;
}

/* A pointer to memory says nothing of what is there next time. */
static bool
points_to_memory(Datum xml)
{
    return VARATT_IS_EXTERNAL(DatumGetPointer(xml)) &&
           !VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(xml));
}

static ParsedValue *
find_held(Datum xml, bool is_expanded)
{
    Slice datum = stored_bytes(xml);
    dlist_iter each;

    if (unlikely(recent == NULL))
        start_recent();
    dlist_foreach (each, &held_values)
    {
        ParsedValue *value = dlist_container(ParsedValue, link, each.cur);

        if (value->is_expanded == is_expanded && slice_equal(value->datum, datum))
            return value;
    }
    return NULL;
}

static ParsedValue *
parse(Datum xml, ShredMode mode)
{
    text *whole = DatumGetTextPP(xml);
    Slice text = slice_of_varlena(whole);

    /* Under the caller's context until it is complete, so that an error frees it. */
    MemoryContext memory =
        AllocSetContextCreate(CurrentMemoryContext, "prelevel document", ALLOCSET_DEFAULT_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(memory);
    ParsedValue *value = palloc0(sizeof(ParsedValue));

    value->memory = memory;
    value->is_expanded = mode == SHRED_EXPANDED;
    value->shredded = value->is_expanded ? shred_any_in_memory(text, &value->document)
                                         : shred_for_calls(text, mode, &value->source);

    /* A value that is not plain may yet be shredded, so that failure must not be found again. */
    bool is_final = mode != SHRED_IF_PLAIN || value->shredded.problem == SHRED_OK;

    value->datum = is_final ? slice_copy(stored_bytes(xml)) : EMPTY_SLICE;
    value->bytes = MemoryContextMemAllocated(memory, false);
    MemoryContextSwitchTo(caller);

    if ((Pointer) whole != DatumGetPointer(xml))
        pfree(whole);
    MemoryContextSetParent(memory, TopMemoryContext);
    dlist_push_head(&held_values, &value->link);
    return value;
}

ParsedValue *
parsed_recall(ParsedHolder *holder, Datum xml)
{
    ParsedValue *value = points_to_memory(xml) ? NULL : find_held(xml, false);

    return value != NULL ? hold(holder, value) : NULL;
}

ParsedValue *
parsed_value(ParsedHolder *holder, Datum xml, ShredMode mode)
{
    if (points_to_memory(xml))
        xml = PointerGetDatum(DatumGetTextPP(xml));

    ParsedValue *value = find_held(xml, mode == SHRED_EXPANDED);

    return hold(holder, value != NULL ? value : parse(xml, mode));
}
