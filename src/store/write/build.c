/*
 * Builds a store in one transaction, under a lock that stops writers. The rows go into a new
 * relation that has no indexes yet, so readers keep the old store until the end. reconcile()
 * decides which stores a table needs after DDL.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/tableam.h"
#include "commands/tablecmds.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "store/catalog/definition.h"
#include "store/catalog/inspect.h"
#include "store/relation/relation.h"
#include "store/write/build.h"
#include "store/write/progress.h"
#include "store/write/writer.h"

/* False if the value is NULL. */
static bool
load_row(StoreWriter *writer, const ShreddedColumn *column, TupleDesc shape, TupleTableSlot *row)
{
    bool is_null;
    Datum datum = slot_getattr(row, column->attnum, &is_null);
    ColumnValue value;
    RowKey key;

    if (is_null)
        return false;
    value_init(&value, datum);
    key_of_row(&key, column, shape, row);
    write_document(writer, &value, &key);
    return true;
}

/* Reads the heap itself, so that no policy hides a row and no code of the user's runs. */
static void
load_rows(StoreWriter *writer, Relation table, const ShreddedColumn *column, Snapshot snapshot)
{
    MemoryContext row_memory = AllocSetContextCreate(
        CurrentMemoryContext, "prelevel build", 64 * 1024, 64 * 1024, ALLOCSET_DEFAULT_MAXSIZE);
    TableScanDesc scan = table_beginscan_strat(table, snapshot, 0, NULL, true, false);
    TupleTableSlot *row = table_slot_create(table, NULL);
    TupleDesc shape = key_shape(column);
    int64 documents = 0;
    Progress progress;

    progress_begin(&progress, PHASE_SHREDDING, column->table,
                   (int64) RelationGetNumberOfBlocks(table) * BLCKSZ);
    while (table_scan_getnextslot(scan, ForwardScanDirection, row))
    {
        MemoryContext caller = MemoryContextSwitchTo(row_memory);

        CHECK_FOR_INTERRUPTS();
        documents += load_row(writer, column, shape, row);
        progress_report(&progress, (int64) ItemPointerGetBlockNumber(&row->tts_tid) * BLCKSZ,
                        documents);
        MemoryContextSwitchTo(caller);
        MemoryContextReset(row_memory);
    }
    progress_end();
    ExecDropSingleTupleTableSlot(row);
    table_endscan(scan);
    MemoryContextDelete(row_memory);
}

void
rebuild_store(Relation table, AttrNumber attnum)
{
    ShreddedColumn column;

    Assert(CheckRelationLockedByMe(table, ShareRowExclusiveLock, true));
    inspect_column(table, attnum, &column);
    if (!column_wants_store(&column))
        return;

    /* A statement that is still writing the table may have queued no events for the store. */
    CheckTableNotInUse(table, "shred");

    /* The transaction's own snapshot would miss what was committed before we had the lock. */
    Snapshot snapshot = RegisterSnapshot(GetLatestSnapshot());
    Oid store = create_store(table, &column);
    StoreWriter writer;

    writer_open_new(&writer, store, &column);
    load_rows(&writer, table, &column, snapshot);
    writer_close(&writer);
    UnregisterSnapshot(snapshot);
    progress_begin(&(Progress){0}, PHASE_INDEXING, column.table, 0);
    index_store(store);
    progress_end();
    install_store(store, &column);
}

void
begin_store(Relation table, AttrNumber attnum)
{
    ShreddedColumn column;

    Assert(CheckRelationLockedByMe(table, ShareRowExclusiveLock, true));
    inspect_column(table, attnum, &column);
    if (!column_wants_store(&column))
        return;
    CheckTableNotInUse(table, "shred");

    Oid store = create_store(table, &column);

    index_store(store);
    install_store(store, &column);
    set_store_building(store, column.table, true);
}

void
follow_truncation(Relation table, ShreddedColumn *column)
{
    StoreWriter writer;

    truncate_store(column->store);

    /* A trigger that fired before ours may have written new rows. */
    if (RelationGetNumberOfBlocks(table) == 0 || !writer_open(&writer, column))
        return;
    load_rows(&writer, table, column, SnapshotSelf);
    writer_close(&writer);
}

void
drop_all_stores(Oid table)
{
    ListCell *cell;

    foreach (cell, columns_with_stores(table))
        drop_store(table, (AttrNumber) lfirst_int(cell));
}

typedef struct Differences
{
    List *to_drop;
    List *to_build;
} Differences;

static Differences
find_differences(Relation table)
{
    Differences differences = {columns_with_stores(RelationGetRelid(table)), NIL};
    ShreddedColumn column;
    ListCell *cell;

    foreach (cell, triggered_columns(table))
    {
        inspect_column(table, (AttrNumber) lfirst_int(cell), &column);
        if (column.state == STORE_UNBUILT)
            differences.to_build = lappend_int(differences.to_build, column.attnum);
        else if (column_wants_store(&column) && store_fits_column(table, &column))
            differences.to_drop = list_delete_int(differences.to_drop, column.attnum);
    }
    return differences;
}

/* Most DDL changes nothing for a store, and must not come to block writers because of it. */
static void
reconcile_open_table(Relation table)
{
    Differences differences = find_differences(table);
    ListCell *cell;

    if (differences.to_drop == NIL && differences.to_build == NIL)
        return;
    LockRelationOid(RelationGetRelid(table), ShareRowExclusiveLock);
    differences = find_differences(table);
    foreach (cell, differences.to_drop)
        drop_store(RelationGetRelid(table), (AttrNumber) lfirst_int(cell));
    foreach (cell, differences.to_build)
        rebuild_store(table, (AttrNumber) lfirst_int(cell));
}

void
reconcile(Oid oid)
{
    if (!table_has_our_triggers(oid) && columns_with_stores(oid) == NIL)
        return;

    Relation table = try_relation_open(oid, AccessShareLock);

    if (!table)
    {
        drop_all_stores(oid);
        return;
    }
    if (!RELATION_IS_OTHER_TEMP(table))
        reconcile_open_table(table);
    relation_close(table, NoLock);
}
