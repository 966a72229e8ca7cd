/*
 * Collects a transaction's keys, sorts them, and inserts them straight into the value index's tree.
 * value_batch.h lists the moments by which that must have happened; the callbacks at the end of
 * this file see to the last.
 */
#include "postgres.h"

#include "access/gin_private.h"
#include "access/relation.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "store/row/value_keys.h"
#include "store/value_index/value_batch.h"
#include "util/tid_list.h"

/* About what the pending list holds. A smaller batch would gain nothing. */
#define MIN_BATCH_KEYS 8000
#define MIN_BATCHED_PART 32
#define MAX_BATCH_INDEXES 1024
#define ROWS_PER_INSERT 4096

/* Guesses: of a row for each of its keys, and of memory for an entry and its share of the keys. */
#define ROW_BYTES_PER_KEY 48
#define BYTES_PER_ENTRY 64

typedef struct BatchEntry
{
    uint32 key;    /* its number in the batch */
    uint64 target; /* the index's number in the batch, above a tid_rank() */
} BatchEntry;

#define INDEX_SHIFT 48

/* Its entries are all of one subtransaction, and its memory is a child of the transaction's. */
typedef struct Batch
{
    SubTransactionId owner;
    MemoryContext memory;
    KeySet keys;
    BatchEntry *entries;
    size_t count;
    size_t capacity;
    List *indexes;
    bool has_parts;
} Batch;

static Batch batch;
static uint64 keys_written; /* by this transaction, since a batch was last cut short */
static bool is_committing;

static inline int
compare_entries(const BatchEntry *a, const BatchEntry *b, const uint32 *ranks)
{
    if (a->key != b->key && (a->target ^ b->target) >> INDEX_SHIFT == 0)
        return ranks[a->key] < ranks[b->key] ? -1 : 1;
    return (a->target > b->target) - (a->target < b->target);
}

#define ST_SORT sort_entries
#define ST_ELEMENT_TYPE BatchEntry
#define ST_COMPARE compare_entries
#define ST_COMPARE_ARG_TYPE const uint32
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

static void
forget_batch(void)
{
    if (batch.memory)
        MemoryContextDelete(batch.memory);
    batch = (Batch){0};
}

/* Inserts rows of the first entry's key, and returns the entry after them. GIN wants no repeats. */
static const BatchEntry *
insert_key(GinState *state, const BatchEntry *first, const BatchEntry *end, ItemPointer rows)
{
    const BatchEntry *entry = first;
    uint32 count = 0;

    for (; entry < end && entry->key == first->key && count < ROWS_PER_INSERT; entry++)
    {
        if (entry > first && entry->target == entry[-1].target)
            continue;
        ItemPointerSet(&rows[count], (BlockNumber) (entry->target >> 16),
                       (OffsetNumber) entry->target);
        count++;
    }
    ginEntryInsert(state, FirstOffsetNumber, PointerGetDatum(batch.keys.keys[first->key]),
                   GIN_CAT_NORM_KEY, rows, count, NULL);
    return entry;
}

static void
insert_entries(Oid oid, const BatchEntry *entry, const BatchEntry *end)
{
    Relation index = try_relation_open(oid, RowExclusiveLock);

    /* A utility statement's own triggers wrote the store, and then the statement dropped it. */
    if (index == NULL)
        return;

    MemoryContext memory =
        AllocSetContextCreate(CurrentMemoryContext, "prelevel batch", ALLOCSET_DEFAULT_SIZES);
    MemoryContext scratch = AllocSetContextCreate(memory, "prelevel key", ALLOCSET_DEFAULT_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(memory);
    ItemPointer rows = palloc(ROWS_PER_INSERT * sizeof(ItemPointerData));
    GinState *state = palloc(sizeof(GinState));

    initGinState(state, index);
    MemoryContextSwitchTo(scratch);
    while (entry < end)
    {
        CHECK_FOR_INTERRUPTS();
        entry = insert_key(state, entry, end, rows);
        MemoryContextReset(scratch);
    }
    MemoryContextSwitchTo(caller);
    MemoryContextDelete(memory);
    relation_close(index, RowExclusiveLock);
}

/* An error leaves the batch whole. GIN ignores the entries that then come a second time. */
static void
insert_batch(void)
{
    uint32 *order = key_set_order(&batch.keys);
    uint32 *ranks = MemoryContextAllocHuge(batch.memory, batch.keys.count * sizeof(uint32));

    for (uint32 i = 0; i < batch.keys.count; i++)
        ranks[order[i]] = i;
    pfree(order);
    sort_entries(batch.entries, batch.count, ranks);
    for (size_t start = 0, end = 0; start < batch.count; start = end)
    {
        uint64 number = batch.entries[start].target >> INDEX_SHIFT;

        while (end < batch.count && batch.entries[end].target >> INDEX_SHIFT == number)
            end++;
        insert_entries(list_nth_oid(batch.indexes, (int) number), batch.entries + start,
                       batch.entries + end);
    }
    forget_batch();
}

void
value_batch_flush(void)
{
    if (batch.count == 0)
        return;
    insert_batch();
    keys_written = 0;
}

KeyIndex
value_index_of(Relation index)
{
    value_batch_flush();
    return key_index_of(index, 1);
}

/* One long batch would leave the index's pages half empty. Growing ones fill them. */
static size_t
batch_limit(void)
{
    return Min(Max(keys_written / 2, MIN_BATCH_KEYS),
               (size_t) maintenance_work_mem * 1024 / BYTES_PER_ENTRY);
}

static uint64
number_of(Oid index)
{
    for (int i = list_length(batch.indexes) - 1; i >= 0; i--)
        if (list_nth_oid(batch.indexes, i) == index)
            return i;

    MemoryContext caller = MemoryContextSwitchTo(batch.memory);

    batch.indexes = lappend_oid(batch.indexes, index);
    MemoryContextSwitchTo(caller);
    return list_length(batch.indexes) - 1;
}

static void
make_room(size_t count)
{
    if (batch.owner != GetCurrentSubTransactionId())
        value_batch_flush();
    else if (batch.count > 0 && (batch.count + count > batch.capacity ||
                                 list_length(batch.indexes) == MAX_BATCH_INDEXES))
        insert_batch();
    if (batch.count > 0)
        return;

    size_t capacity = Max(batch_limit(), count);

    forget_batch();
    batch.memory =
        AllocSetContextCreate(TopTransactionContext, "prelevel keys", ALLOCSET_DEFAULT_SIZES);

    MemoryContext caller = MemoryContextSwitchTo(batch.memory);

    key_set_init(&batch.keys);
    MemoryContextSwitchTo(caller);
    batch.entries = MemoryContextAllocHuge(batch.memory, capacity * sizeof(BatchEntry));
    batch.capacity = capacity;
    batch.owner = GetCurrentSubTransactionId();
}

bool
value_batch_add(Relation index, const StoreRow *row, ItemPointer tid)
{
    bool is_part = !row_is_anchor(row);
    KeySet keys;

    if (!is_part && batch.has_parts)
        value_batch_flush();
    if (keys_written <= MIN_BATCH_KEYS || is_committing ||
        (is_part && PART_INDEX(row->part) < MIN_BATCHED_PART))
    {
        keys_written += row_size(row) / ROW_BYTES_PER_KEY;
        return false;
    }

    MemoryContext scratch =
        AllocSetContextCreate(CurrentMemoryContext, "prelevel row keys", ALLOCSET_DEFAULT_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(scratch);

    key_set_init(&keys);
    add_row_keys(&row->data, key_rules_of_index(index, 1), &keys);
    keys_written += keys.count;
    make_room(keys.count);

    uint64 where = number_of(RelationGetRelid(index)) << INDEX_SHIFT | tid_rank(*tid);

    Assert(batch.owner == GetCurrentSubTransactionId() &&
           batch.count + keys.count <= batch.capacity);
    for (uint32 i = 0; i < keys.count; i++)
    {
        batch.entries[batch.count] =
            (BatchEntry){key_set_add(&batch.keys, key_at(&keys, i)), where};
        batch.count++;
    }
    MemoryContextSwitchTo(caller);
    MemoryContextDelete(scratch);
    batch.has_parts |= is_part;
    return true;
}

static pg_attribute_hot void
transaction_ends(XactEvent event, void *arg)
{
    is_committing = event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE;
    if (is_committing)
        value_batch_flush();
    Assert(batch.count == 0 || event == XACT_EVENT_ABORT);
    batch = (Batch){0};
    keys_written = 0;
}

/* Vacuum may remove an aborted row at once. Later numbers than the aborted one are its children. */
static void
subtransaction_ends(SubXactEvent event, SubTransactionId ended, SubTransactionId parent, void *arg)
{
    if (event == SUBXACT_EVENT_ABORT_SUB && batch.owner >= ended)
        forget_batch();
}

void
value_batch_init(void)
{
    RegisterXactCallback(transaction_ends, NULL);
    RegisterSubXactCallback(subtransaction_ends, NULL);
}
