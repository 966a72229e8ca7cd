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

#define ROWS_PER_INSERT 4096

/* So that no array of a batch outgrows an allocation. */
#define MAX_BATCH_BYTES ((size_t) 512 * 1024 * 1024)

/* Of memory, with what inserting them needs. */
#define BYTES_PER_INDEX 8192
#define BYTES_PER_KEY 40
#define BYTES_PER_ENTRY 8

/*
 * GIN splits a page in the middle, so keys that come in order leave every page half empty. So a
 * first pass inserts this many of each fifteen, and a second fills those pages with the rest.
 */
#define FIRST_PASS_KEYS 8
#define PASS_PERIOD 15

typedef struct BatchRow
{
    ItemPointerData tid;
    uint32 entries_end;
} BatchRow;

/* An entry is a key of a row. */
typedef struct IndexBatch
{
    Oid index;
    KeySet keys;
    StringInfoData entries; /* of uint32: the keys' numbers, row by row */
    StringInfoData rows;    /* of BatchRow */
} IndexBatch;

/* Its entries are all of one subtransaction, and its memory is a child of the transaction's. */
typedef struct Batch
{
    SubTransactionId owner;
    MemoryContext memory; /* NULL while there are none */
    List *indexes;        /* of IndexBatch */
    size_t bytes;
} Batch;

/* The entries of an IndexBatch, key by key. */
typedef struct SortedEntries
{
    uint32 *ends; /* by key: where its rows end, and the next key's start */
    uint32 *rows;
} SortedEntries;

static Batch batch;
static bool is_committing;

static void
forget_batch(void)
{
    if (batch.memory)
        MemoryContextDelete(batch.memory);
    batch = (Batch){0};
}

static SortedEntries
sort_entries(const IndexBatch *own)
{
    const uint32 *keys = (const uint32 *) own->entries.data;
    const BatchRow *rows = (const BatchRow *) own->rows.data;
    uint32 count = own->entries.len / sizeof(uint32);
    SortedEntries sorted = {palloc0((own->keys.count + 1) * sizeof(uint32)),
                            palloc(own->entries.len)};

    for (uint32 i = 0; i < count; i++)
        sorted.ends[keys[i] + 1]++;
    for (uint32 key = 1; key < own->keys.count; key++)
        sorted.ends[key] += sorted.ends[key - 1];
    for (uint32 i = 0, row = 0; i < count; i++)
    {
        while (i == rows[row].entries_end)
            row++;
        sorted.rows[sorted.ends[keys[i]]++] = row;
    }
    return sorted;
}

/* GIN wants the rows in order, and without repeats. */
static void
insert_key(GinState *state, const IndexBatch *own, SortedEntries sorted, uint32 key, TidList *tids)
{
    const BatchRow *rows = (const BatchRow *) own->rows.data;

    tids->count = 0;
    for (uint32 i = key > 0 ? sorted.ends[key - 1] : 0; i < sorted.ends[key]; i++)
        tid_list_add(tids, rows[sorted.rows[i]].tid);
    tid_list_sort(tids);
    for (size_t done = 0; done < tids->count; done += ROWS_PER_INSERT)
    {
        CHECK_FOR_INTERRUPTS();
        ginEntryInsert(state, FirstOffsetNumber, PointerGetDatum(own->keys.keys[key]),
                       GIN_CAT_NORM_KEY, tids->items + done,
                       Min(tids->count - done, ROWS_PER_INSERT), NULL);
        MemoryContextReset(CurrentMemoryContext);
    }
}

static void
insert_entries(const IndexBatch *own)
{
    Relation index = try_relation_open(own->index, RowExclusiveLock);

    /* A utility statement's own triggers wrote the store, and then the statement dropped it. */
    if (index == NULL)
        return;

    MemoryContext memory =
        AllocSetContextCreate(CurrentMemoryContext, "prelevel batch", ALLOCSET_DEFAULT_SIZES);
    MemoryContext scratch = AllocSetContextCreate(memory, "prelevel key", ALLOCSET_DEFAULT_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(memory);
    const uint32 *order = key_set_order(&own->keys);
    SortedEntries sorted = sort_entries(own);
    TidList tids = tid_list_create(SIZE_MAX);
    GinState *state = palloc(sizeof(GinState));

    initGinState(state, index);
    MemoryContextSwitchTo(scratch);
    for (int pass = 0; pass < 2; pass++)
        for (uint32 i = 0; i < own->keys.count; i++)
            if (((uint64) i * FIRST_PASS_KEYS % PASS_PERIOD >= FIRST_PASS_KEYS) == pass)
                insert_key(state, own, sorted, order[i], &tids);
    MemoryContextSwitchTo(caller);
    MemoryContextDelete(memory);
    relation_close(index, RowExclusiveLock);
}

/* An error leaves the batch whole. GIN ignores the entries that then come a second time. */
void
value_batch_flush(void)
{
    for (int i = 0; i < list_length(batch.indexes); i++)
        insert_entries(list_nth(batch.indexes, i));
    forget_batch();
}

KeyIndex
value_index_of(Relation index)
{
    value_batch_flush();
    return key_index_of(index, 1);
}

static IndexBatch *
batch_of(Oid index)
{
    for (int i = list_length(batch.indexes) - 1; i >= 0; i--)
        if (((const IndexBatch *) list_nth(batch.indexes, i))->index == index)
            return list_nth(batch.indexes, i);
    if (batch.memory == NULL)
    {
        batch.memory =
            AllocSetContextCreate(TopTransactionContext, "prelevel keys", ALLOCSET_DEFAULT_SIZES);
        batch.owner = GetCurrentSubTransactionId();
    }

    MemoryContext caller = MemoryContextSwitchTo(batch.memory);
    IndexBatch *own = palloc(sizeof(IndexBatch));

    own->index = index;
    key_set_init(&own->keys);
    initStringInfo(&own->entries);
    initStringInfo(&own->rows);
    batch.indexes = lappend(batch.indexes, own);
    batch.bytes += BYTES_PER_INDEX;
    MemoryContextSwitchTo(caller);
    return own;
}

static void
add_entries(IndexBatch *own, const KeySet *keys, ItemPointer tid)
{
    size_t before = own->keys.bytes + (size_t) own->keys.count * BYTES_PER_KEY;

    for (uint32 i = 0; i < keys->count; i++)
    {
        uint32 number = key_set_add(&own->keys, key_at(keys, i));

        appendBinaryStringInfoNT(&own->entries, (const char *) &number, sizeof(number));
    }

    BatchRow row = {*tid, own->entries.len / sizeof(uint32)};

    appendBinaryStringInfoNT(&own->rows, (const char *) &row, sizeof(row));
    batch.bytes += own->keys.bytes + (size_t) own->keys.count * BYTES_PER_KEY - before +
                   (size_t) keys->count * BYTES_PER_ENTRY + sizeof(row);
}

void
value_batch_add(Relation index, const StoreRow *row, ItemPointer tid)
{
    if (batch.owner != GetCurrentSubTransactionId())
        value_batch_flush();

    MemoryContext scratch =
        AllocSetContextCreate(CurrentMemoryContext, "prelevel row keys", ALLOCSET_DEFAULT_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(scratch);
    KeySet keys;

    key_set_init(&keys);
    add_row_keys(&row->data, key_rules_of_index(index, 1), &keys);
    add_entries(batch_of(RelationGetRelid(index)), &keys, tid);
    MemoryContextSwitchTo(caller);
    MemoryContextDelete(scratch);
    if (is_committing || batch.bytes > Min((size_t) maintenance_work_mem * 1024, MAX_BATCH_BYTES))
        value_batch_flush();
}

static pg_attribute_hot void
transaction_ends(XactEvent event, void *arg)
{
    is_committing = event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE;
    if (likely(batch.memory == NULL))
        return;
    if (is_committing)
        value_batch_flush();
    Assert(batch.memory == NULL || event == XACT_EVENT_ABORT);
    batch = (Batch){0};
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
