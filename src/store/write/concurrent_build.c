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
#include "store/write/build.h"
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
    value_init(&row->value, &job->column, datum);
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
    TupleDesc shape = key_shape(job->table, &job->column);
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
anchor_is_owned(const CatchUp *job, Relation key_index, TupleDesc shape, const Anchor *anchor,
                ItemPointer tid)
{
    RowKey key = {.shape = shape};

    if (!key_from_image(&key, anchor->key) || key.is_absent || key_hash(&key) != anchor->key_hash)
        return false;

    IndexScanDesc scan = key_scan_begin(&key, job->table, key_index, GetActiveSnapshot());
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
delete_anchor_if_surplus(CatchUp *job, Relation key_index, TupleDesc shape, HeapTuple tuple)
{
    const StoreRow *row = row_of(tuple);

    if (!row_is_anchor(row))
        return;

    Anchor anchor = anchor_of(row);

    if (anchor_is_owned(job, key_index, shape, &anchor, &tuple->t_self))
        return;

    /* It counts even if a writer is taking it, since that writer leaves another one behind. */
    job->differences++;
    if (delete_row(&job->writer, &tuple->t_self) && anchor_has_parts(&anchor))
        delete_parts(&job->writer, anchor.document);
}

static void
delete_surplus_anchors(CatchUp *job, int64 bytes_done)
{
    MemoryContext row_memory = create_row_memory();
    Relation key_index = index_open(job->column.key_index, AccessShareLock);
    TupleDesc shape = key_shape(job->table, &job->column);
    TableScanDesc scan =
        table_beginscan_strat(job->writer.store, GetActiveSnapshot(), 0, NULL, true, false);
    HeapTuple tuple;

    while ((tuple = heap_getnext(scan, ForwardScanDirection)))
    {
        MemoryContext caller = MemoryContextSwitchTo(row_memory);

        CHECK_FOR_INTERRUPTS();
        delete_anchor_if_surplus(job, key_index, shape, tuple);
        progress_report(&job->progress,
                        Min(bytes_done + bytes_before(&tuple->t_self), job->progress.total),
                        job->documents);
        MemoryContextSwitchTo(caller);
        MemoryContextReset(row_memory);
    }
    table_endscan(scan);
    index_close(key_index, NoLock);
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
    lock_records(build->job.table, true);
    if (refresh_store(&build->job.column) && build->job.column.state == STORE_BUILDING)
        set_stage(&build->job.column, STAGE_COMPLETE);
    return false;
}

/* The column's stores, of which queries go by the first. */
static List *
stores_of_column(Oid table, AttrNumber attnum)
{
    List *stores = columns_and_stores(table);
    ListCell *cell;

    foreach (cell, stores)
    {
        const ShreddedColumn *column = lfirst(cell);

        if (column->attnum != attnum || !OidIsValid(column->store))
            stores = foreach_delete_current(stores, cell);
    }
    return stores;
}

static bool
find_store_in_state(const Build *build, StoreState state, ShreddedColumn *found)
{
    ListCell *cell;

    foreach (cell, stores_of_column(build->table, build->attnum))
    {
        *found = *(const ShreddedColumn *) lfirst(cell);
        if (found->state == state)
            return true;
    }
    return false;
}

/* False if somebody else has made the store ready. */
static bool
open_building_store(Build *build)
{
    ShreddedColumn *column = &build->job.column;

    if (find_store_in_state(build, STORE_BUILDING, column) &&
        writer_open(&build->job.writer, column))
    {
        if (column->state == STORE_BUILDING)
            return true;
        writer_close(&build->job.writer);
    }
    if (!find_store_in_state(build, STORE_READY, column))
        ereport(
            ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
            errmsg("the store of table \"%s\" was removed while it was being built",
                   RelationGetRelationName(build->job.table)),
            errhint(
                "If the column still needs a store, call prelevel.shred_concurrently() again."));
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

/* For those whose locks on the table conflict with this one. We queue for none, so block nobody. */
static void
wait_for(const Build *build, LOCKMODE conflicting)
{
    LOCKTAG table;

    SET_LOCKTAG_RELATION(table, MyDatabaseId, build->table);
    WaitForLockers(table, conflicting, false);
}

/* One transaction. The lock keeps out commands that change triggers, and lets writers in. */
static void
begin_unless_begun(const Build *build, bool anew)
{
    MemoryContext caller = MemoryContextSwitchTo(TopTransactionContext);
    Relation table = try_relation_open(build->table, RowExclusiveLock);
    int store_count = list_length(stores_of_column(build->table, build->attnum));
    ShreddedColumn column;

    /* Two stores that are ready are left by a replacement that was cut short. */
    if (table && !find_store_in_state(build, STORE_BUILDING, &column) &&
        find_shredded_column(build->table, build->attnum, &column) && column.can_build &&
        (column.state != STORE_READY || (anew && store_count == 1)))
    {
        PushActiveSnapshot(GetTransactionSnapshot());
        begin_store(table, &column);
        PopActiveSnapshot();
    }
    if (table)
        relation_close(table, NoLock);
    MemoryContextSwitchTo(caller);
    SPI_commit();
}

/* One transaction, which retires or drops every store but the one that is now in use. */
static void
remove_earlier_stores(const Build *build, bool drop)
{
    MemoryContext caller = MemoryContextSwitchTo(TopTransactionContext);
    Relation table = try_relation_open(build->table, RowExclusiveLock);
    ShreddedColumn current;
    ListCell *cell;

    if (table && find_store_in_state(build, STORE_READY, &current))
    {
        PushActiveSnapshot(GetTransactionSnapshot());
        foreach (cell, stores_of_column(build->table, build->attnum))
        {
            ShreddedColumn *other = lfirst(cell);

            if (other->store != current.store && lock_records(table, true))
                set_stage(other, STAGE_RETIRED);
        }
        if (drop)
            remove_stores(build->table, build->attnum, current.store);
        PopActiveSnapshot();
    }
    if (table)
        relation_close(table, NoLock);
    MemoryContextSwitchTo(caller);
    SPI_commit();
}

static bool
has_several_stores(const Build *build)
{
    int count = 0;
    ListCell *cell;

    foreach (cell, stores_of_table(build->table))
        count += ((const StoreName *) lfirst(cell))->attnum == build->attnum;
    return count > 1;
}

/*
 * As DROP INDEX CONCURRENTLY does it: writers keep the old store until no reader can know of it,
 * and it is dropped when no writer can.
 */
static void
replace_earlier_stores(const Build *build)
{
    if (!has_several_stores(build))
        return;
    wait_for(build, AccessExclusiveLock);
    remove_earlier_stores(build, false);
    wait_for(build, AccessExclusiveLock);
    remove_earlier_stores(build, true);
}

/* A session's lock outlasts commits, but not an abort. */
static LOCKTAG
claim_column(const Build *build)
{
    LOCKTAG column;

    SET_LOCKTAG_OBJECT(column, MyDatabaseId, RelationRelationId, build->table, build->attnum);
    if (LockAcquire(&column, ExclusiveLock, true, true) == LOCKACQUIRE_NOT_AVAIL)
        ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
                errmsg("another session is building this store"),
                errhint("The view prelevel.progress shows how far it has got."));
    return column;
}

void
begin_store_concurrently(Oid table, AttrNumber attnum)
{
    Build build = {.table = table, .attnum = attnum};
    LOCKTAG column = claim_column(&build);

    begin_unless_begun(&build, false);
    LockRelease(&column, ExclusiveLock, true);
}

void
complete_store(Oid table, AttrNumber attnum, bool anew)
{
    Build build = {.table = table, .attnum = attnum};
    LOCKTAG column = claim_column(&build);

    if (anew)
        begin_unless_begun(&build, true);
    if (run_step(&build, begin_filling))
    {
        while (run_step(&build, fill))
            ;

        /* The first wait also ends the writers that began before the store did. */
        do
        {
            progress_begin(&build.job.progress, PHASE_CHECKING, table, 0);
            wait_for(&build, ShareLock);
        } while (run_step(&build, check));
    }
    progress_end();
    replace_earlier_stores(&build);
    LockRelease(&column, ExclusiveLock, true);
}
