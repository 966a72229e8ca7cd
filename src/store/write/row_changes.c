/*
 * The trigger functions. Anchors are a multiset: one for each row with that key and that text. A
 * surplus anchor is still right about its text, so every doubt is settled that way. None may be
 * left wholesale, though: the TOAST pointer that finds it can come round again for another value.
 *
 * Events come out of order when a nested statement changes a row whose own event is still queued.
 * Its removal then finds no anchor, or another version's, and the later addition is of a row
 * version that is already dead. From the first such addition to the end of the transaction, an
 * event says only where to look: anchors are counted against live rows, after a removal as well.
 */
#include "postgres.h"

#include "access/tableam.h"
#include "access/xact.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "utils/snapmgr.h"

#include "store/catalog/extension.h"
#include "store/relation/lock_room.h"
#include "store/relation/relation.h"
#include "store/row/row_scan.h"
#include "store/write/build.h"
#include "store/write/writer.h"

typedef struct RowChange
{
    Relation table;
    ShreddedColumn column;
    StoreWriter writer;
    TupleDesc key_shape;
} RowChange;

typedef struct RowVersion
{
    TupleTableSlot *slot;
    ColumnValue value;
    RowKey key;
} RowVersion;

typedef struct FoundAnchor
{
    ItemPointerData tid;
    Anchor anchor; /* points into a copy of the row */
} FoundAnchor;

/* The last transaction in which an event came out of order. */
static FullTransactionId disordered_transaction;

/* False if there is no such version, or its value is NULL. */
static bool
read_version(const RowChange *change, TupleTableSlot *slot, RowVersion *version)
{
    bool is_null = true;
    Datum datum = slot ? slot_getattr(slot, change->column.attnum, &is_null) : 0;

    if (is_null)
        return false;
    version->slot = slot;
    value_init(&version->value, &change->column, datum);
    key_of_row(&version->key, &change->column, change->key_shape, slot);
    return true;
}

/*
 * Adds the live anchors with this key that the index has under this fingerprint. Those that this
 * transaction wrote come first: under a deferred key, any other may belong to a row that somebody
 * else is deleting.
 */
static List *
find_anchors(RowChange *change, StoreIndex index, Fingerprint fingerprint, const RowKey *key,
             List *found)
{
    int32 key_hash = (int32) key->hash;
    RowScan scan;
    const StoreRow *row;

    row_scan_begin(&scan, change->writer.store, change->writer.indexes[index], SnapshotSelf,
                   (int64) fingerprint.low, &key_hash);
    while ((row = row_scan_next_sound(&scan)))
    {
        FoundAnchor *candidate = palloc(sizeof(FoundAnchor));

        candidate->tid = scan.tuple->t_self;
        candidate->anchor = anchor_of(row_copy(row));
        if (!anchor_matches(&candidate->anchor, fingerprint) ||
            !key_equals_image(key, candidate->anchor.key))
            continue;
        if (TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetRawXmin(scan.tuple->t_data)))
            found = lcons(candidate, found);
        else
            found = lappend(found, candidate);
    }
    row_scan_end(&scan);
    return found;
}

/* Each anchor is under its text fingerprint in exactly one of the two indexes. */
static List *
find_anchors_by_text(RowChange *change, RowVersion *version)
{
    value_read(&version->value);

    List *found =
        find_anchors(change, INDEX_DATUM, version->value.text_fingerprint, &version->key, NIL);

    return find_anchors(change, INDEX_TEXT, version->value.text_fingerprint, &version->key, found);
}

static const Anchor *
delete_one_anchor(RowChange *change, List *anchors)
{
    ListCell *cell;

    foreach (cell, anchors)
    {
        FoundAnchor *found = lfirst(cell);

        if (delete_row(&change->writer, &found->tid))
            return &found->anchor;
    }
    return NULL;
}

/* Deletes the version's anchor, if it has one, and leaves its parts to the caller. */
static const Anchor *
take_anchor(RowChange *change, RowVersion *version)
{
    const Anchor *anchor = delete_one_anchor(
        change,
        find_anchors(change, INDEX_DATUM, version->value.datum_fingerprint, &version->key, NIL));

    if (!anchor)
        anchor = delete_one_anchor(change, find_anchors_by_text(change, version));
    value_release(&version->value);
    return anchor;
}

static bool
version_is_live(const RowChange *change, const RowVersion *version)
{
    HeapTupleData tuple = {.t_self = version->slot->tts_tid};
    Buffer buffer;

    if (!heap_fetch(change->table, SnapshotSelf, &tuple, &buffer, false))
        return false;
    ReleaseBuffer(buffer);
    return true;
}

static bool
value_has_text(ColumnValue *value, Fingerprint text_fingerprint)
{
    value_read(value);
    return fingerprint_equal(value->text_fingerprint, text_fingerprint);
}

/* Gives the version the datum fingerprint of one of them, which a query will look up. */
static int
count_live_rows_like(const RowChange *change, RowVersion *version)
{
    Relation index = index_open(change->column.key_index, AccessShareLock);
    IndexScanDesc scan = key_scan_begin(&version->key, change->table, index, SnapshotSelf);
    TupleTableSlot *slot = table_slot_create(change->table, NULL);
    RowVersion other;
    int count = 0;

    value_read(&version->value);
    while (index_getnext_slot(scan, ForwardScanDirection, slot))
    {
        if (!rows_have_same_key(&change->column, slot, version->slot) ||
            !read_version(change, slot, &other))
            continue;
        if (value_has_text(&other.value, version->value.text_fingerprint))
        {
            version->value.datum_fingerprint = other.value.datum_fingerprint;
            count++;
        }
        value_release(&other.value);
    }
    ExecDropSingleTupleTableSlot(slot);
    index_endscan(scan);
    index_close(index, NoLock);
    return count;
}

/* Rows are counted first, so that a concurrent deletion under a deferred key leaves a surplus. */
static bool
anchors_are_too_few(RowChange *change, RowVersion *version)
{
    /* Without an index they cannot be counted, and a surplus is the safe side. */
    if (!OidIsValid(change->column.key_index) || version->key.is_absent)
        return true;

    int rows = count_live_rows_like(change, version);

    return rows > 0 && rows > list_length(find_anchors_by_text(change, version));
}

static bool
events_are_disordered(void)
{
    return FullTransactionIdEquals(disordered_transaction, GetTopFullTransactionId());
}

static bool
version_needs_anchor(RowChange *change, RowVersion *version)
{
    if (!version_is_live(change, version))
        disordered_transaction = GetTopFullTransactionId();
    return !events_are_disordered() || anchors_are_too_few(change, version);
}

static bool
pass_on_document(RowChange *change, const Anchor *anchor, RowVersion *version)
{
    return (anchor_matches(anchor, version->value.datum_fingerprint) ||
            value_has_text(&version->value, anchor->text_fingerprint)) &&
           write_anchor_again(&change->writer, anchor, version->value.datum_fingerprint,
                              &version->key);
}

static void
replace_version(RowChange *change, TupleTableSlot *old_slot, TupleTableSlot *new_slot)
{
    RowVersion old_version;
    RowVersion new_version;
    const Anchor *taken =
        read_version(change, old_slot, &old_version) ? take_anchor(change, &old_version) : NULL;

    /* An earlier event may have counted the anchor for a row that is still there. */
    if (taken && events_are_disordered() && anchors_are_too_few(change, &old_version))
    {
        if (pass_on_document(change, taken, &old_version))
            taken = NULL;
        else
            write_document(&change->writer, &old_version.value, &old_version.key);
    }

    bool adding =
        read_version(change, new_slot, &new_version) && version_needs_anchor(change, &new_version);

    if (adding)
        claim_pointer(&change->writer, &new_version.value);
    if (taken && adding && pass_on_document(change, taken, &new_version))
        return;
    if (taken && anchor_has_parts(taken))
        delete_parts(&change->writer, taken->document);
    if (adding)
        write_document(&change->writer, &new_version.value, &new_version.key);
}

static bool
update_changes_nothing(const ShreddedColumn *column, TupleTableSlot *old_slot,
                       TupleTableSlot *new_slot)
{
    bool old_is_null;
    bool new_is_null;
    Datum old_value = slot_getattr(old_slot, column->attnum, &old_is_null);
    Datum new_value = slot_getattr(new_slot, column->attnum, &new_is_null);

    if (old_is_null || new_is_null)
        return old_is_null && new_is_null;
    return slice_equal(stored_bytes(old_value), stored_bytes(new_value)) &&
           rows_have_same_key(column, old_slot, new_slot);
}

static const TriggerData *
trigger_call(FunctionCallInfo fcinfo)
{
    if (!CALLED_AS_TRIGGER(fcinfo))
        ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
                errmsg("this function can only be called as a trigger"));
    return (const TriggerData *) fcinfo->context;
}

/* False if the store turns out to be no longer kept. */
static bool
pass_on_event(const TriggerData *call, const ShreddedColumn *column)
{
    bool is_insert = TRIGGER_FIRED_BY_INSERT(call->tg_event);
    bool is_update = TRIGGER_FIRED_BY_UPDATE(call->tg_event);
    TupleTableSlot *old_slot = is_insert ? NULL : call->tg_trigslot;
    TupleTableSlot *new_slot = is_insert ? call->tg_trigslot : is_update ? call->tg_newslot : NULL;
    RowChange change = {.table = call->tg_relation, .column = *column};

    if (is_update && update_changes_nothing(column, old_slot, new_slot))
        return true;
    if (!writer_open(&change.writer, &change.column))
        return false;
    change.key_shape = key_shape(change.table, &change.column);
    replace_version(&change, old_slot, new_slot);
    writer_close(&change.writer);
    return true;
}

/*
 * A write is passing by a store that some unfollowed change has put out of step. The change might
 * be taken back, as when an index becomes valid again, so the record must say so. An incomplete
 * store stays so anyway: its first writer only gives the warning, and no other waits for that one.
 *
 * False if the store turns out to be kept after all.
 */
static bool
record_gap(Relation table, ShreddedColumn *column)
{
    bool is_lasting = column->state == STORE_INCOMPLETE;

    /* Another trigger of a TRUNCATE is writing, and ours is about to build the store. */
    if (is_lasting && relation_has_new_file(table))
        return true;

    bool is_locked = lock_records(table, !is_lasting);

    if (!refresh_store(column))
        return true;
    if (is_locked && store_gap_is_unrecorded(column))
    {
        set_stage(column, STAGE_ABANDONED);
        warn_of_loss(column, 0);
    }
    return !column->is_kept;
}

/*
 * Either the store gets the write, or its record says that it did not. Each needs a lock, which can
 * bring the news that it is the other's turn.
 */
static void
follow_event(const TriggerData *call, ShreddedColumn *column)
{
    do
    {
        CHECK_FOR_INTERRUPTS();
        if (column->is_kept)
        {
            if (column->identity.row_trigger.oid != call->tg_trigger->tgoid ||
                pass_on_event(call, column))
                return;
        }
        else if (!store_gap_is_unrecorded(column) || record_gap(call->tg_relation, column))
            return;
    } while (refresh_store(column));
}

/*
 * Runs in a memory context that is reset after each event. Anyone with the TRIGGER privilege can
 * attach the function, so only the trigger that a store's record names writes that store.
 */
PG_FUNCTION_INFO_V1(prelevel_row_changed);
Datum
prelevel_row_changed(PG_FUNCTION_ARGS)
{
    const TriggerData *call = trigger_call(fcinfo);
    ListCell *cell;

    foreach (cell, columns_and_stores(RelationGetRelid(call->tg_relation)))
        follow_event(call, lfirst(cell));
    return PointerGetDatum(NULL);
}

/* A TRUNCATE that also names the store has it open. reconcile() builds that one afterwards. */
static bool
store_is_open(Oid oid)
{
    Relation store = table_open(oid, AccessExclusiveLock);
    bool is_open = store->rd_refcnt > 1;

    table_close(store, NoLock);
    return is_open;
}

/* A trigger that fired before ours may have written new rows, so this is a build. */
static void
follow_truncation(Relation table, const ShreddedColumn *column)
{
    static FullTransactionId warned_transaction;

    if (locks_suffice_for_one_more())
    {
        if (!store_is_open(column->store))
            refill_store(table, column);
        return;
    }

    ShreddedColumn abandoned = *column;

    set_stage(column, STAGE_ABANDONED);
    abandoned.state = STORE_INCOMPLETE;
    if (!FullTransactionIdEquals(warned_transaction, GetTopFullTransactionId()))
        warn_of_loss(&abandoned, 0);
    warned_transaction = GetTopFullTransactionId();
}

/* It is out of use already, and the table's next key will build it. */
static void
discard_keyless_store(const ShreddedColumn *column)
{
    set_stage(column, STAGE_ABANDONED);
    if (locks_suffice_for_one_more() && !store_is_open(column->store))
    {
        empty_store(column->store);
        reindex_store(column->store);
    }
}

PG_FUNCTION_INFO_V1(prelevel_table_truncated);
Datum
prelevel_table_truncated(PG_FUNCTION_ARGS)
{
    const TriggerData *call = trigger_call(fcinfo);
    Oid table = RelationGetRelid(call->tg_relation);
    ShreddedColumn column;
    ListCell *cell;

    if (!TRIGGER_FIRED_BY_TRUNCATE(call->tg_event) || !TRIGGER_FIRED_AFTER(call->tg_event))
        return PointerGetDatum(NULL);
    CommandCounterIncrement();
    foreach (cell, shredded_columns(table))
    {
        if (!find_shredded_column(table, (AttrNumber) lfirst_int(cell), &column) ||
            !OidIsValid(column.store) ||
            column.identity.truncate_trigger.oid != call->tg_trigger->tgoid)
            continue;
        if (column.can_build && stores_can_be_built())
            follow_truncation(call->tg_relation, &column);
        else if (column.record.stage == STAGE_COMPLETE || column.record.stage == STAGE_BUILDING)
            discard_keyless_store(&column);
    }
    return PointerGetDatum(NULL);
}
