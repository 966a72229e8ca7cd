/*
 * Finds the anchor of a value. There are six ways, tried in this order:
 *
 *   1. recall()         The value is the one last asked for, as with several calls on one row.
 *   2. search_copies()  It is among the anchors copied from the page of the last one.
 *   3. go_back_for()    An earlier page had its anchor, and a note was left.
 *   4. guess_ahead()    It is on the next page or two, as in a scan of the table.
 *   5. search_index()   The B-tree has its datum fingerprint.
 *   6. search_index()   A B-tree has its text fingerprint. Only this way reads the value.
 *
 * The last two are enough for every answer. docs/performance.md measures what the others save.
 *
 * What an anchor without parts says of its value stays true when it is deleted, so copies of such
 * anchors serve until the transaction ends. An anchor with parts is checked in the heap each time,
 * since only a visible anchor protects its parts from vacuum. One with a body counts as the first
 * kind: the body is read at once, and nothing is lost if it has gone.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/heapam.h"
#include "access/heaptoast.h"
#include "access/relation.h"
#include "access/relscan.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "miscadmin.h"
#include "storage/block.h"
#include "storage/bufmgr.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "store/catalog/age.h"
#include "store/identity/fingerprint.h"
#include "store/read/anchors.h"
#include "store/read/source.h"
#include "store/relation/relation.h"
#include "store/row/row_scan.h"

/*
 * A small anchor fills a gap in an early page, so a scan meets it long before its row. Noting the
 * page then spares a search of the index later. A note is only a hint, and may be of any store.
 */
#define NOTE_COUNT 65536

/* The datum fingerprint's low bits choose the note, and its high bits check it. */
typedef struct Note
{
    uint32 check;
    BlockNumber page_number;
} Note;

static Note notes[NOTE_COUNT];

/* Never 0, which marks a free note. */
static inline uint32
check_of(uint64 datum_low)
{
    return (uint32) (datum_low >> 32) | 1;
}

static void
note_passed_anchor(uint64 datum_low, BlockNumber page_number)
{
    notes[datum_low % NOTE_COUNT] = (Note){check_of(datum_low), page_number};
}

/* Forgets the note. InvalidBlockNumber if there is none. */
static BlockNumber
take_passed_anchor(uint64 datum_low)
{
    Note *note = &notes[datum_low % NOTE_COUNT];

    if (note->check != check_of(datum_low))
        return InvalidBlockNumber;
    note->check = 0;
    return note->page_number;
}

#define CURSOR_COUNT 4
#define USUAL_ROW_SIZE 1024

/* A B-tree hit at most this many pages after the last one suggests a scan. */
#define NEARBY_PAGES 4
#define NEARBY_PAGES_WITH_BODIES 128 /* the bodies lie between the pages of their anchors */
#define PAGES_TO_GUESS 2
#define GUESSES_AFTER_HIT 3

/* Looking at a dead anchor costs about as much as parsing this many bytes. */
#define MIN_TRIES 12
#define BYTES_PER_TRY 256

/* Where this backend last read in one store. All its call sites share it. */
typedef struct Cursor
{
    Oid store;
    uint64 last_used;

    const StoreRow *last; /* the latest answer, if last_value asked for it */
    ItemPointerData last_tid;
    size_t last_value_size;
    char last_value[TOAST_TUPLE_THRESHOLD];

    BlockNumber scan_page; /* where a scan has got to */
    BlockNumber page_count;
    int guesses_left;

    BlockNumber copied_page;
    int copy_count;
    int next_copy;
    const StoreRow *copies[MaxHeapTuplesPerPage];
    bool was_asked_for[MaxHeapTuplesPerPage];
    PGAlignedBlock copy_space;
    PGAlignedBlock single; /* an anchor that was not found among the copies */
} Cursor;

int anchor_shortcuts = ALL_SHORTCUTS;

static Cursor *cursors;
static uint64 cursors_generation;
static TransactionId cursors_horizon; /* once it moves, a TOAST pointer may come round again */

static void
transaction_ended(XactEvent event, void *arg)
{
    cursors_generation = 0;
}

/* An abort releases the lock that kept vacuum from shortening the store. */
static void
subtransaction_ended(SubXactEvent event, SubTransactionId ended, SubTransactionId parent, void *arg)
{
    if (event == SUBXACT_EVENT_ABORT_SUB)
        cursors_generation = 0;
}

static void
reset_cursors(void)
{
    if (!cursors)
    {
        cursors = MemoryContextAlloc(TopMemoryContext, CURSOR_COUNT * sizeof(Cursor));
        RegisterXactCallback(transaction_ended, NULL);
        RegisterSubXactCallback(subtransaction_ended, NULL);
    }
    for (int i = 0; i < CURSOR_COUNT; i++)
    {
        cursors[i].store = InvalidOid;
        cursors[i].last_used = 0;
    }
    cursors_generation = catalog_generation;
    cursors_horizon = TransactionXmin;
}

static void
start_cursor(Cursor *cursor, Oid store)
{
    cursor->store = store;
    cursor->last = NULL;
    cursor->scan_page = cursor->copied_page = InvalidBlockNumber;
    cursor->page_count = 0;
    cursor->guesses_left = cursor->copy_count = cursor->next_copy = 0;
}

static Cursor *
cursor_for(Oid store)
{
    static uint64 clock;

    if (unlikely(cursors_generation != catalog_generation || cursors_horizon != TransactionXmin))
        reset_cursors();

    Cursor *cursor = &cursors[0];

    for (int i = 1; i < CURSOR_COUNT && cursor->store != store; i++)
        if (cursors[i].store == store || cursors[i].last_used < cursor->last_used)
            cursor = &cursors[i];
    if (cursor->store != store)
        start_cursor(cursor, store);
    cursor->last_used = ++clock;
    return cursor;
}

static inline bool
needs_parts(const StoreRow *anchor)
{
    return anchor->data.kind == ROW_ANCHOR_WITH_PARTS;
}

static bool
row_matches(const StoreRow *row, Fingerprint fingerprint)
{
    if ((row->datum_low != fingerprint.low && row->text_low != fingerprint.low) ||
        !row_is_anchor(row))
        return false;

    Anchor anchor = anchor_of(row);

    return anchor_matches(&anchor, fingerprint);
}

/*
 * By hand, because a scan with an MVCC snapshot would take predicate locks. Needs the page lock.
 *
 * An anchor that the snapshot does not see will do if it is live, but not one with parts that a
 * subtransaction of ours wrote: a cursor can outlive the rollback, after which vacuum takes them.
 */
static bool
anchor_is_visible(const StoreRow *row, HeapTuple tuple, Buffer buffer)
{
    if (ActiveSnapshotSet() && HeapTupleSatisfiesVisibility(tuple, GetActiveSnapshot(), buffer))
        return true;

    TransactionId writer = HeapTupleHeaderGetXmin(tuple->t_data);

    if (needs_parts(row) && writer != GetTopTransactionIdIfAny() &&
        TransactionIdIsCurrentTransactionId(writer))
        return false;
    return HeapTupleSatisfiesVisibility(tuple, SnapshotSelf, buffer);
}

static const StoreRow *
visible_anchor_on_page(Relation store, Buffer buffer, OffsetNumber offset)
{
    HeapTupleData tuple = {.t_tableOid = RelationGetRelid(store)};
    const StoreRow *row = row_on_page(BufferGetPage(buffer), offset, &tuple);

    if (!row)
        return NULL;
    ItemPointerSet(&tuple.t_self, BufferGetBlockNumber(buffer), offset);
    return row_is_anchor(row) && anchor_is_visible(row, &tuple, buffer) ? row : NULL;
}

/* InvalidBlockNumber if the anchor has no body. */
static BlockNumber
body_page(const StoreRow *anchor)
{
    ItemPointerData tid;

    if (anchor->data.kind != ROW_ANCHOR_WITH_BODY || VARSIZE(&anchor->data) < sizeof(BodyLink))
        return InvalidBlockNumber;

    /* The link ends the row, and starts with the address. */
    memcpy(&tid, (const char *) anchor + row_size(anchor) - sizeof(BodyLink), sizeof(tid));
    return ItemPointerGetBlockNumberNoCheck(&tid);
}

/* The next page of anchors is fetched a share at a time, and the next page of bodies at once. */
static void
prefetch_after(const Cursor *cursor, int copy)
{
    BlockNumber body = body_page(cursor->copies[copy]);
    uint32 share = BLCKSZ / cursor->copy_count;

    if (body == InvalidBlockNumber)
        prefetch_page(cursor->copied_page + 1, copy * share, share);
    else if (copy + 1 < cursor->copy_count && body_page(cursor->copies[copy + 1]) != body)
        prefetch_page(body_page(cursor->copies[copy + 1]), 0, BLCKSZ);
}

static const StoreRow *
search_copies(Cursor *cursor, Fingerprint fingerprint)
{
    for (int tried = 0; tried < cursor->copy_count; tried++)
    {
        if (cursor->next_copy >= cursor->copy_count)
            cursor->next_copy = 0;

        int copy = cursor->next_copy++;

        if (row_matches(cursor->copies[copy], fingerprint))
        {
            prefetch_after(cursor, copy);
            cursor->was_asked_for[copy] = true;
            return cursor->copies[copy];
        }
    }
    return NULL;
}

/* The first anchor without parts that has these low bits, or InvalidOffsetNumber. */
static OffsetNumber
lone_anchor_on_page(Page page, Fingerprint fingerprint)
{
    OffsetNumber last = PageGetMaxOffsetNumber(page);
    HeapTupleData tuple;

    for (OffsetNumber offset = FirstOffsetNumber; offset <= last; offset++)
    {
        const StoreRow *row = row_on_page(page, offset, &tuple);

        if (row && row->datum_low == fingerprint.low && row_is_anchor(row) && !needs_parts(row))
            return offset;
    }
    return InvalidOffsetNumber;
}

static void
copy_lone_anchors(Cursor *cursor, Relation store, Buffer buffer)
{
    OffsetNumber last = PageGetMaxOffsetNumber(BufferGetPage(buffer));
    size_t used = 0;

    for (int i = 0; i < cursor->copy_count; i++)
        if (!cursor->was_asked_for[i])
            note_passed_anchor(cursor->copies[i]->datum_low, cursor->copied_page);
    cursor->copy_count = cursor->next_copy = 0;
    cursor->copied_page = BufferGetBlockNumber(buffer);
    for (OffsetNumber offset = FirstOffsetNumber; offset <= last; offset++)
    {
        const StoreRow *row = visible_anchor_on_page(store, buffer, offset);

        if (!row || needs_parts(row))
            continue;
        if (used + row_size(row) > BLCKSZ || cursor->copy_count == MaxHeapTuplesPerPage)
            report_damage("the rows of a page overlap");
        cursor->was_asked_for[cursor->copy_count] = false;
        cursor->copies[cursor->copy_count++] =
            memcpy(cursor->copy_space.data + used, row, row_size(row));
        used += MAXALIGN(row_size(row));
    }
}

static const StoreRow *
search_page(Cursor *cursor, Relation store, BlockNumber page_number, Fingerprint fingerprint)
{
    Buffer buffer = pin_page(store, page_number);

    LockBuffer(buffer, BUFFER_LOCK_SHARE);

    bool promising = lone_anchor_on_page(BufferGetPage(buffer), fingerprint) != InvalidOffsetNumber;

    if (promising)
        copy_lone_anchors(cursor, store, buffer);
    UnlockReleaseBuffer(buffer);
    return promising ? search_copies(cursor, fingerprint) : NULL;
}

/* Leaves the scan where it is. */
static const StoreRow *
go_back_for(Cursor *cursor, Relation store, Fingerprint fingerprint)
{
    BlockNumber page_number = take_passed_anchor(fingerprint.low);

    if (page_number == InvalidBlockNumber || !(anchor_shortcuts & SHORTCUT_NOTES) ||
        !store_has_page(store, page_number, &cursor->page_count))
        return NULL;

    Buffer buffer = pin_page(store, page_number);

    LockBuffer(buffer, BUFFER_LOCK_SHARE);

    const StoreRow *row = visible_anchor_on_page(
        store, buffer, lone_anchor_on_page(BufferGetPage(buffer), fingerprint));

    row = row && row_matches(row, fingerprint) ? memcpy(cursor->single.data, row, row_size(row))
                                               : NULL;
    UnlockReleaseBuffer(buffer);
    return row;
}

static const StoreRow *
guess_ahead(Cursor *cursor, Relation store, Fingerprint fingerprint)
{
    if (cursor->guesses_left == 0 || !(anchor_shortcuts & SHORTCUT_GUESSES))
        return NULL;
    cursor->guesses_left--;

    BlockNumber first = cursor->scan_page + (cursor->scan_page == cursor->copied_page);

    for (BlockNumber page_number = first; page_number < first + PAGES_TO_GUESS &&
                                          store_has_page(store, page_number, &cursor->page_count);
         page_number++)
    {
        const StoreRow *row = search_page(cursor, store, page_number, fingerprint);

        if (row)
        {
            cursor->scan_page = page_number;
            cursor->guesses_left = GUESSES_AFTER_HIT;
            return row;
        }
    }
    return NULL;
}

/* An anchor out of order, as one that filled a gap in an early page, does not end a scan. */
static void
note_index_hit(Cursor *cursor, const StoreRow *row, ItemPointer tid)
{
    BlockNumber page_number = ItemPointerGetBlockNumber(tid);
    BlockNumber reach =
        row->data.kind == ROW_ANCHOR_WITH_BODY ? NEARBY_PAGES_WITH_BODIES : NEARBY_PAGES;
    bool nearby =
        cursor->scan_page != InvalidBlockNumber && page_number - cursor->scan_page <= reach;

    cursor->last_tid = *tid;
    if (nearby && !needs_parts(row))
        cursor->guesses_left = GUESSES_AFTER_HIT;
    if (nearby || cursor->guesses_left == 0)
        cursor->scan_page = page_number;
}

/*
 * Copies the anchor if it is the value's. An anchor without parts is true of its text even when it
 * is dead, while a TOAST pointer may since have gone to another value.
 */
static const StoreRow *
anchor_at(Cursor *cursor, Relation store, ItemPointer tid, Fingerprint fingerprint, bool is_pointer)
{
    BlockNumber page_number = ItemPointerGetBlockNumber(tid);
    HeapTupleData tuple = {.t_self = *tid, .t_tableOid = RelationGetRelid(store)};

    if (!store_has_page(store, page_number, &cursor->page_count))
        return NULL;

    Buffer buffer = ReadBuffer(store, page_number);

    LockBuffer(buffer, BUFFER_LOCK_SHARE);

    const StoreRow *row =
        row_on_page(BufferGetPage(buffer), ItemPointerGetOffsetNumber(tid), &tuple);
    bool will_do =
        row && row_matches(row, fingerprint) &&
        ((row->part == ANCHOR_ALONE && !is_pointer) || anchor_is_visible(row, &tuple, buffer));

    row = will_do ? memcpy(cursor->single.data, row, row_size(row)) : NULL;
    UnlockReleaseBuffer(buffer);
    return row;
}

/* Gives up where the dead copies of a value would cost more than parsing it. */
static const StoreRow *
search_index(Cursor *cursor, Relation store, Oid oid, const ColumnValue *value,
             Fingerprint fingerprint)
{
    /* On a standby it may be gone. Any index will do for a lookup, since a miss is harmless. */
    Relation index = try_relation_open(oid, AccessShareLock);
    bool is_pointer = VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(value->datum)) &&
                      fingerprint_equal(fingerprint, value->datum_fingerprint);
    size_t tries = MIN_TRIES + toast_raw_datum_size(value->datum) / BYTES_PER_TRY;
    const StoreRow *found = NULL;
    ItemPointer tid;
    RowScan scan;

    if (!index)
        return NULL;
    row_scan_begin(&scan, store, index, SnapshotAny, (int64) fingerprint.low, NULL);

    /* To pass over entries that are known to be dead would read any number of the index's pages. */
    scan.scan->ignore_killed_tuples = false;
    while (!found && tries-- > 0 && (tid = index_getnext_tid(scan.scan, ForwardScanDirection)))
    {
        CHECK_FOR_INTERRUPTS();
        if ((found = anchor_at(cursor, store, tid, fingerprint, is_pointer)))
            note_index_hit(cursor, found, tid);
    }
    row_scan_end(&scan);
    index_close(index, AccessShareLock);
    return found;
}

static const StoreRow *
search_store(Cursor *cursor, Relation store, const ShreddedColumn *column, ColumnValue *value)
{
    const StoreRow *row = go_back_for(cursor, store, value->datum_fingerprint);

    if (!row)
        row = guess_ahead(cursor, store, value->datum_fingerprint);
    if (!row)
        row = search_index(cursor, store, column->indexes[INDEX_DATUM], value,
                           value->datum_fingerprint);
    if (row)
        return row;

    value_read(value);
    row = search_index(cursor, store, column->indexes[INDEX_TEXT], value, value->text_fingerprint);
    if (!row && !fingerprint_equal(value->text_fingerprint, value->datum_fingerprint))
        row = search_index(cursor, store, column->indexes[INDEX_DATUM], value,
                           value->text_fingerprint);
    return row;
}

static bool
last_anchor_is_still_visible(const Cursor *cursor, Relation store)
{
    Buffer buffer = ReadBuffer(store, ItemPointerGetBlockNumber(&cursor->last_tid));

    LockBuffer(buffer, BUFFER_LOCK_SHARE);

    const StoreRow *row =
        visible_anchor_on_page(store, buffer, ItemPointerGetOffsetNumber(&cursor->last_tid));
    bool visible = row && row->document == cursor->last->document && needs_parts(row);

    UnlockReleaseBuffer(buffer);
    return visible;
}

/* Comparing the bytes costs a tenth of hashing them. */
static const StoreRow *
recall(const Cursor *cursor, Slice value)
{
    return cursor->last && slice_equal(value, (Slice){cursor->last_value, cursor->last_value_size})
               ? cursor->last
               : NULL;
}

static void
remember(Cursor *cursor, Slice value, const StoreRow *row)
{
    /* A pointer to memory says nothing of what is there next time. */
    if (value.size > sizeof(cursor->last_value) || !(anchor_shortcuts & SHORTCUT_RECALL) ||
        (VARATT_IS_EXTERNAL(value.data) && !VARATT_IS_EXTERNAL_ONDISK(value.data)))
        return;
    cursor->last = row;
    cursor->last_value_size = value.size;
    memcpy(cursor->last_value, value.data, value.size);
}

static const StoreRow *
fetch_anchor(Relation store, const ShreddedColumn *column, ColumnValue *value)
{
    /* Locking the store may have changed the catalog, and with it the cursors. */
    Cursor *cursor = cursor_for(column->store);
    const StoreRow *row = recall(cursor, stored_bytes(value->datum));

    if (row && needs_parts(row) && last_anchor_is_still_visible(cursor, store))
        return row;
    cursor->last = NULL;
    row = search_store(cursor, store, column, value);
    remember(cursor, stored_bytes(value->datum), row);
    return row;
}

/* In a sequential scan, the next row lies just below this one in the table's page. */
static inline void
prefetch_next_value(Datum datum)
{
    for (Datum below = PREFETCH_STEP; below <= USUAL_ROW_SIZE; below += PREFETCH_STEP)
        prefetch_line(DatumGetPointer(datum - below));
}

/* A document's blocks are found through the indexes, where a miss would be a wrong answer. */
static bool
parts_may_be_missing(const ShreddedColumn *column)
{
    if (!ActiveSnapshotSet())
        return false;
    return snapshot_may_be_too_old(GetActiveSnapshot()) ||
           (RecoveryInProgress() && store_is_newer_than(column, GetActiveSnapshot()));
}

const StoreRow *
find_anchor(ShreddedColumn *column, Datum datum, Relation *store)
{
    Cursor *cursor = cursor_for(column->store);
    Slice bytes = stored_bytes(datum);
    const StoreRow *row = recall(cursor, bytes);
    ColumnValue value;

    *store = NULL;
    if (row && !needs_parts(row))
        return row;

    prefetch_next_value(datum);
    value_init(&value, column, datum);
    row =
        anchor_shortcuts & SHORTCUT_COPIES ? search_copies(cursor, value.datum_fingerprint) : NULL;
    if (row)
        remember(cursor, bytes, row);
    else if ((*store = open_store(column, AccessShareLock)))
        row = fetch_anchor(*store, column, &value);
    value_release(&value);
    if (row && needs_parts(row) && parts_may_be_missing(column))
        row = NULL;

    /* A call site may try the stores of many partitions, so one that lacks the value is unlocked.
     */
    if (*store && !row)
        cursor_for(column->store)->page_count = 0;
    if (*store && (!row || !needs_parts(row)))
    {
        table_close(*store, row ? NoLock : AccessShareLock);
        *store = NULL;
    }
    return row;
}

/* The page count is the cursor's, which lasts only as long as the lock that keeps it true. */
static Slice
unpack_body_of(ShreddedColumn *column, const Anchor *anchor, Unpacker *unpacker)
{
    Oid own = column->store;
    Relation store = open_store(column, AccessShareLock);
    Slice head = EMPTY_SLICE;

    if (!store)
        return head;
    if (column->store == own)
        head = unpack_body(store, column, anchor, &cursor_for(own)->page_count, unpacker);
    table_close(store, NoLock);
    return head;
}

/* The calls on one row ask for the same document, one after another. */
Slice
head_of_anchor(ShreddedColumn *column, const Anchor *anchor)
{
    static Unpacker *unpacker;
    static struct
    {
        Oid store;
        Fingerprint text;
        uint64 generation;
        Slice head;
    } last;

    if (anchor->kind != ROW_PACKED_ANCHOR && anchor->kind != ROW_ANCHOR_WITH_BODY)
        return anchor->content;
    if (last.store == column->store && fingerprint_equal(last.text, anchor->text_fingerprint) &&
        last.generation == catalog_generation)
        return last.head;
    if (unlikely(unpacker == NULL))
        unpacker = unpacker_create(TopMemoryContext);
    last.store = InvalidOid;
    last.head = anchor->kind == ROW_PACKED_ANCHOR ? unpack_document(unpacker, anchor->content)
                                                  : unpack_body_of(column, anchor, unpacker);
    last.store = last.head.size > 0 ? column->store : InvalidOid;
    last.text = anchor->text_fingerprint;
    last.generation = catalog_generation;
    return last.head;
}
