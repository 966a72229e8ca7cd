/*
 * Fills a store while its table is written. It walks the table in committed batches, and then
 * compares the two and mends the differences. It locks no row, so it may cause new ones.
 *
 * The triggers keep a store that is being built as they keep any other, but cannot see an anchor
 * that we have not committed, and so may leave it without a row. Hence the checks: once the writers
 * that overlapped our last change have ended, a snapshot that shows no difference proves that all
 * later ones show none.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "store/relation/relation.h"
#include "store/row/row_scan.h"
#include "store/write/concurrent_build.h"
#include "store/write/progress.h"
#include "store/write/writer.h"

/* One comparison of the store with its table, under the active snapshot. */
typedef struct CatchUp
{
    Relation table;
    ShreddedColumn column;
    StoreWriter writer;
    Progress progress;
    int64 documents;   /* seen in this phase */
    int64 differences; /* found in this phase */
} CatchUp;

#define BATCH_ROWS 2000
#define BATCH_BYTES ((size_t) 8 * 1024 * 1024)

typedef struct TableRow
{
    ColumnValue value;
    RowKey key;
} TableRow;

/* False if the value is NULL. */
static bool
read_table_row(const CatchUp *job, TupleDesc shape, TupleTableSlot *slot, TableRow *row)
{
    bool is_null;
    Datum datum = slot_getattr(slot, job->column.attnum, &is_null);

    if (is_null)
        return false;
    value_init(&row->value, datum);
    key_of_row(&row->key, &job->column, shape, slot);
    return true;
}

static bool
find_first_anchor(const CatchUp *job, StoreIndex index, Fingerprint fingerprint, const RowKey *key,
                  ItemPointer tid)
{
    int32 key_hash = (int32) key->hash;
    bool found = false;
    RowScan scan;
    const StoreRow *row;

    row_scan_begin(&scan, job->writer.store, job->writer.indexes[index], GetActiveSnapshot(),
                   (int64) fingerprint.low, &key_hash);
    while (!found && (row = row_scan_next(&scan)))
    {
        Anchor anchor = anchor_of(row);

        found = anchor_matches(&anchor, fingerprint) && key_equals_image(key, anchor.key);
        *tid = scan.tuple->t_self;
    }
    row_scan_end(&scan);
    return found;
}

/* Of several anchors, always the same under one snapshot. The datum fingerprint's come first. */
static bool
find_own_anchor(const CatchUp *job, TableRow *row, ItemPointer tid)
{
    if (find_first_anchor(job, INDEX_DATUM, row->value.datum_fingerprint, &row->key, tid))
        return true;
    value_read(&row->value);
    return find_first_anchor(job, INDEX_DATUM, row->value.text_fingerprint, &row->key, tid) ||
           find_first_anchor(job, INDEX_TEXT, row->value.text_fingerprint, &row->key, tid);
}

/* Returns the number of bytes that it has shredded. */
static size_t
add_anchor_if_missing(CatchUp *job, TupleDesc shape, TupleTableSlot *slot)
{
    TableRow row;
    ItemPointerData tid;

    if (!read_table_row(job, shape, slot, &row))
        return 0;
    job->documents++;
    if (find_own_anchor(job, &row, &tid))
        return 0;
    job->differences++;
    claim_pointer(&job->writer, &row.value);
    write_document(&job->writer, &row.value, &row.key);
    return row.value.text.size;
}

static MemoryContext
create_row_memory(void)
{
    return AllocSetContextCreate(CurrentMemoryContext, "prelevel catch-up", 64 * 1024, 64 * 1024,
                                 ALLOCSET_DEFAULT_MAXSIZE);
}

static int64
bytes_before(ItemPointer tid)
{
    return (int64) ItemPointerGetBlockNumber(tid) * BLCKSZ;
}

/* Goes on from *next, and stops after a transaction's worth. False once it has reached the end. */
static bool
add_batch_of_anchors(CatchUp *job, ItemPointer next, BlockNumber end)
{
    ItemPointerData last;

    if (end == 0)
        return false;
    ItemPointerSet(&last, end - 1, MaxOffsetNumber);

    MemoryContext row_memory = create_row_memory();
    TableScanDesc scan = table_beginscan_tidrange(job->table, GetActiveSnapshot(), next, &last);
    TupleTableSlot *slot = table_slot_create(job->table, NULL);
    TupleDesc shape = key_shape(&job->column);
    size_t bytes = 0;
    int rows = 0;
    bool is_full = false;

    while (!is_full && table_scan_getnextslot_tidrange(scan, ForwardScanDirection, slot))
    {
        MemoryContext caller = MemoryContextSwitchTo(row_memory);

        CHECK_FOR_INTERRUPTS();
        bytes += add_anchor_if_missing(job, shape, slot);
        is_full = ++rows >= BATCH_ROWS || bytes >= BATCH_BYTES;
        *next = slot->tts_tid;
        ItemPointerInc(next);
        progress_report(&job->progress, bytes_before(&slot->tts_tid), job->documents);
        MemoryContextSwitchTo(caller);
        MemoryContextReset(row_memory);
    }
    ExecDropSingleTupleTableSlot(slot);
    table_endscan(scan);
    FreeTupleDesc(shape);
    MemoryContextDelete(row_memory);
    return is_full;
}

/* The snapshot shows only committed rows, so no two share a key, even a deferred one. */
static bool
anchor_is_owned(const CatchUp *job, Relation primary_key, TupleDesc shape, const Anchor *anchor,
                ItemPointer tid)
{
    RowKey key = {.shape = shape};

    if (!key_from_image(&key, anchor->key) || key_hash(&key) != anchor->key_hash)
        return false;

    IndexScanDesc scan = key_scan_begin(&key, job->table, primary_key, GetActiveSnapshot());
    TupleTableSlot *slot = table_slot_create(job->table, NULL);
    bool is_owned = false;
    TableRow row;
    ItemPointerData own;

    while (!is_owned && index_getnext_slot(scan, ForwardScanDirection, slot))
        is_owned = read_table_row(job, shape, slot, &row) && find_own_anchor(job, &row, &own) &&
                   ItemPointerEquals(&own, tid);
    ExecDropSingleTupleTableSlot(slot);
    index_endscan(scan);
    return is_owned;
}

static void
delete_anchor_if_surplus(CatchUp *job, Relation primary_key, TupleDesc shape, HeapTuple tuple)
{
    const StoreRow *row = row_of(tuple);

    if (!row_is_anchor(row))
        return;

    Anchor anchor = anchor_of(row);

    if (anchor_is_owned(job, primary_key, shape, &anchor, &tuple->t_self))
        return;

    /* It counts even if a writer is taking it, since that writer leaves another one behind. */
    job->differences++;
    if (delete_row(&job->writer, &tuple->t_self) && anchor.has_parts)
        delete_parts(&job->writer, anchor.document);
}

static void
delete_surplus_anchors(CatchUp *job, int64 bytes_done)
{
    MemoryContext row_memory = create_row_memory();
    Relation primary_key = index_open(job->column.primary_key, AccessShareLock);
    TupleDesc shape = key_shape(&job->column);
    TableScanDesc scan =
        table_beginscan_strat(job->writer.store, GetActiveSnapshot(), 0, NULL, true, false);
    HeapTuple tuple;

    while ((tuple = heap_getnext(scan, ForwardScanDirection)))
    {
        MemoryContext caller = MemoryContextSwitchTo(row_memory);

        CHECK_FOR_INTERRUPTS();
        delete_anchor_if_surplus(job, primary_key, shape, tuple);
        progress_report(&job->progress,
                        Min(bytes_done + bytes_before(&tuple->t_self), job->progress.total),
                        job->documents);
        MemoryContextSwitchTo(caller);
        MemoryContextReset(row_memory);
    }
    table_endscan(scan);
    index_close(primary_key, NoLock);
    MemoryContextDelete(row_memory);
}

/* Adds all missing anchors and deletes all surplus ones, as a phase of its own. */
static void
mend_all_anchors(CatchUp *job)
{
    BlockNumber end = RelationGetNumberOfBlocks(job->table);
    int64 table_bytes = (int64) end * BLCKSZ;
    int64 store_bytes = (int64) RelationGetNumberOfBlocks(job->writer.store) * BLCKSZ;
    ItemPointerData next;

    job->documents = job->differences = 0;
    progress_begin(&job->progress, PHASE_CHECKING, job->column.table, table_bytes + store_bytes);
    ItemPointerSet(&next, 0, FirstOffsetNumber);
    while (add_batch_of_anchors(job, &next, end))
        ;
    delete_surplus_anchors(job, table_bytes);
}

typedef struct Build
{
    Oid table;
    AttrNumber attnum;
    CatchUp job;
    ItemPointerData next;
    BlockNumber end; /* rows beyond it get their anchors from writers, or from the check */
} Build;

/* Each is one transaction, and returns whether there is more to do. */
typedef bool (*BuildStep)(Build *build);

static bool
begin_filling(Build *build)
{
    ItemPointerSet(&build->next, 0, FirstOffsetNumber);
    build->end = RelationGetNumberOfBlocks(build->job.table);
    progress_begin(&build->job.progress, PHASE_SHREDDING, build->table,
                   (int64) build->end * BLCKSZ);
    return true;
}

static bool
fill(Build *build)
{
    return add_batch_of_anchors(&build->job, &build->next, build->end);
}

static bool
check(Build *build)
{
    Assert(build->job.column.state == STORE_BUILDING && !IsolationUsesXactSnapshot());
    mend_all_anchors(&build->job);
    if (build->job.differences > 0)
        return true;
    set_store_building(build->job.column.store, build->table, false);
    return false;
}

/* False if somebody else has made the store ready. */
static bool
open_building_store(Build *build)
{
    ShreddedColumn *column = &build->job.column;

    if (!find_shredded_column(build->table, build->attnum, column) ||
        !writer_open(&build->job.writer, column))
        ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                errmsg("the store of table \"%s\" was removed while it was being built",
                       RelationGetRelationName(build->job.table)));
    if (column->state == STORE_BUILDING)
        return true;
    writer_close(&build->job.writer);
    return false;
}

/* No lock on the table outlasts a step, so anything may have become of it since the last. */
static bool
run_step(Build *build, BuildStep step)
{
    MemoryContext caller = MemoryContextSwitchTo(TopTransactionContext);
    bool has_more = false;

    /* Whatever the session's default, we must not cause a writer's serialization failure. */
    XactIsoLevel = XACT_READ_COMMITTED;
    build->job.table = try_relation_open(build->table, AccessShareLock);
    if (build->job.table && open_building_store(build))
    {
        /* A copy, whose command ID stays, so that a step does not see its own changes. */
        PushCopiedSnapshot(GetTransactionSnapshot());
        has_more = step(build);
        PopActiveSnapshot();
        writer_close(&build->job.writer);
    }
    if (build->job.table)
        relation_close(build->job.table, NoLock);
    MemoryContextSwitchTo(caller);
    SPI_commit();
    return has_more;
}

/* A writer locks the store before it looks for an anchor. We queue for no lock, so block none. */
static void
wait_for_writers(Build *build)
{
    LOCKTAG store;

    progress_begin(&build->job.progress, PHASE_CHECKING, build->table, 0);
    SET_LOCKTAG_RELATION(store, MyDatabaseId, build->job.column.store);
    WaitForLockers(store, ShareLock, false);
}

void
complete_store(Oid table, AttrNumber attnum)
{
    Build build = {.table = table, .attnum = attnum};
    LOCKTAG column;

    /* A session's lock outlasts commits, but not an abort. */
    SET_LOCKTAG_OBJECT(column, MyDatabaseId, RelationRelationId, table, attnum);
    if (LockAcquire(&column, ExclusiveLock, true, true) == LOCKACQUIRE_NOT_AVAIL)
        ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
                errmsg("another session is building this store"),
                errhint("The view prelevel.progress shows how far it has got."));
    if (run_step(&build, begin_filling))
    {
        while (run_step(&build, fill))
            ;
        do
            wait_for_writers(&build);
        while (run_step(&build, check));
    }
    progress_end();
    LockRelease(&column, ExclusiveLock, true);
}
