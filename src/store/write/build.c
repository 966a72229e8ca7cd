/*
 * Builds a store in one transaction, under a lock that stops writers. The rows go into a heap
 * without indexes, and the record is written last, so nobody uses a store that is half made.
 */
#include "postgres.h"

#include "access/tableam.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "store/catalog/extension.h"
#include "store/catalog/inspect.h"
#include "store/catalog/secret.h"
#include "store/relation/lock_room.h"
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
    value_init(&value, column, datum);
    key_of_row(&key, column, shape, row);
    write_document(writer, &value, &key);
    return true;
}

/* Reads the heap itself, so that no policy hides a row and no code of the user's runs. */
static bool
load_rows(Relation table, const ShreddedColumn *column)
{
    /* The transaction's own snapshot would miss what was committed before we had the lock. */
    Snapshot snapshot = RegisterSnapshot(GetLatestSnapshot());
    MemoryContext row_memory = AllocSetContextCreate(
        CurrentMemoryContext, "prelevel build", 64 * 1024, 64 * 1024, ALLOCSET_DEFAULT_MAXSIZE);
    TableScanDesc scan = table_beginscan_strat(table, snapshot, 0, NULL, true, false);
    TupleTableSlot *row = table_slot_create(table, NULL);
    TupleDesc shape = key_shape(table, column);
    int64 documents = 0;
    Progress progress;
    StoreWriter writer;

    writer_open_new(&writer, column);
    progress_begin(&progress, PHASE_SHREDDING, column->table,
                   (int64) RelationGetNumberOfBlocks(table) * BLCKSZ);
    while (table_scan_getnextslot(scan, ForwardScanDirection, row))
    {
        MemoryContext caller = MemoryContextSwitchTo(row_memory);

        CHECK_FOR_INTERRUPTS();
        documents += load_row(&writer, column, shape, row);
        progress_report(&progress, (int64) ItemPointerGetBlockNumber(&row->tts_tid) * BLCKSZ,
                        documents);
        MemoryContextSwitchTo(caller);
        MemoryContextReset(row_memory);
    }
    progress_end();
    ExecDropSingleTupleTableSlot(row);
    table_endscan(scan);
    MemoryContextDelete(row_memory);
    writer_close(&writer);
    UnregisterSnapshot(snapshot);
    return documents > 0;
}

/* The column as it will be with this store, which is empty. */
static ShreddedColumn
with_new_record(const ShreddedColumn *old, Oid store, Stage stage)
{
    ShreddedColumn column = *old;
    FormData_pg_class class;

    Assert(old->can_build);
    keep_secret();
    CommandCounterIncrement();
    if (!read_class(store, &class))
        elog(ERROR, "cache lookup failed for relation %u", store);
    column.store = store;
    column.secret = read_secret();
    column.settings = settings_in_triggers(column.table, column.attnum);
    column.identity.store_file = class.relfilenode;
    column.record = (StoreRecord){.format = FORMAT_VERSION,
                                  .stage = stage,
                                  .is_text = column.is_text,
                                  .words = column.settings.words,
                                  .secret_check = secret_check(column.secret),
                                  .identity = column.identity};
    if (!choose_key(column.table, &column.record.key))
        elog(ERROR, "relation %u has lost its key", column.table);
    return column;
}

static void
fill_store(Relation table, const ShreddedColumn *old, Oid store)
{
    ShreddedColumn column = with_new_record(old, store, STAGE_COMPLETE);

    Assert(CheckRelationLockedByMe(table, ShareLock, true));
    if (store == old->store)
        reindex_store(store);
    else
        index_store(&column, VALUE_INDEX);

    bool has_rows = load_rows(table, &column);

    progress_begin(&(Progress){0}, PHASE_INDEXING, column.table, 0);
    if (store != old->store)
        index_store(&column, ALL_BUT_VALUE_INDEX);
    else if (has_rows)
        reindex_all_but_values(&column);
    progress_end();
    write_record(column.table, store, &column.record);
    remove_stores(column.table, column.attnum, store);
}

void
build_store(Relation table, const ShreddedColumn *column)
{
    fill_store(table, column, create_store(table, column->attnum));
}

void
refill_store(Relation table, const ShreddedColumn *column)
{
    Assert(CheckRelationLockedByMe(table, AccessExclusiveLock, true));

    /* The value index has the settings as its options. */
    if (!column->is_intact ||
        !same_settings(settings_of_index(column->indexes[INDEX_VALUE], column->record.words),
                       settings_in_triggers(column->table, column->attnum)))
    {
        build_store(table, column);
        return;
    }
    empty_store(column->store);
    fill_store(table, column, column->store);
}

void
begin_store(Relation table, const ShreddedColumn *old)
{
    ShreddedColumn column = with_new_record(old, create_store(table, old->attnum), STAGE_BUILDING);

    index_store(&column, ALL_INDEXES);
    write_record(column.table, column.store, &column.record);
}

void
set_stage(const ShreddedColumn *column, Stage stage)
{
    StoreRecord record = column->record;

    record.stage = stage;
    write_record(column->table, column->store, &record);
}

int
remove_stores(Oid table, AttrNumber attnum, Oid kept)
{
    int left = 0;
    ListCell *cell;

    foreach (cell, stores_of_table(table))
    {
        const StoreName *name = lfirst(cell);

        if (name->store == kept || (attnum != 0 && name->attnum != attnum))
            continue;
        if (OidIsValid(kept) || locks_suffice_for_one_more())
            drop_store(table, name->store);
        else
        {
            write_record(table, name->store, &(StoreRecord){FORMAT_VERSION, STAGE_RETIRED});
            left++;
        }
    }
    return left;
}

void
warn_of_loss(const ShreddedColumn *column, int others)
{
    ereport(WARNING, errcode(ERRCODE_WARNING),
            errmsg("column \"%s\" of table \"%s\" has no store in use: %s",
                   get_attname(column->table, column->attnum, false), get_rel_name(column->table),
                   store_state_reason(column->state)),
            others > 0
                ? errdetail_plural("%d other store is out of use too; see prelevel.stores.",
                                   "%d other stores are out of use too; see prelevel.stores.",
                                   others, others)
                : 0,
            errhint("%s", store_repair_hint(column)));
}

void
warn_of_leftovers(int count)
{
    if (count > 0)
        ereport(WARNING, errcode(ERRCODE_WARNING),
                errmsg("%d stores are no longer needed, but this transaction cannot lock them all",
                       count),
                errhint("Run VACUUM, without a table's name, to drop them."));
}
