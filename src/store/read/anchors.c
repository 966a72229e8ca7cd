/*
 * What a head without parts says of its value stays true when it is deleted, so copies of such
 * heads serve until the transaction ends. A head with parts is checked in the heap each time, since
 * only a visible head protects its parts from vacuum.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/heaptoast.h"
#include "access/xact.h"
#include "storage/block.h"
#include "storage/bufmgr.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "store/read/anchors.h"
#include "store/read/source.h"
#include "store/relation/relation.h"
#include "store/row/row_scan.h"

/*
 * A small head fills a gap in an early page, so a scan meets it long before its row. Noting the
 * page then spares a search of the index later. A note is only a hint, and may be of any store.
 */

extern void note_passed_head(uint64 form, BlockNumber block);

/* Forgets the note. InvalidBlockNumber if there is none. */
extern BlockNumber take_passed_head(uint64 form);

#define NOTE_COUNT 65536

/* The form's low bits choose the note, and its high bits check it. */
typedef struct Note
{
    uint32 check;
    BlockNumber block;
} Note;

static Note notes[NOTE_COUNT];

/* Never 0, which marks a free note. */
static inline uint32
check_of(uint64 form)
{
    return (uint32) (form >> 32) | 1;
}

void
note_passed_head(uint64 form, BlockNumber block)
{
    notes[form % NOTE_COUNT] = (Note){check_of(form), block};
}

BlockNumber
take_passed_head(uint64 form)
{
    Note *note = &notes[form % NOTE_COUNT];

    if (note->check != check_of(form))
        return InvalidBlockNumber;
    note->check = 0;
    return note->block;
}

#define CURSOR_COUNT 4
#define EXPECTED_ROW_SIZE 1024

/* A B-tree hit at most this many pages after the last one suggests a scan. */
#define NEARBY_PAGES 4
#define PAGES_TO_GUESS 2
#define GUESSES_AFTER_HIT 3

/* Where this backend last read in one store. All its call sites share it. */
typedef struct Cursor
{
    Oid store;
    uint64 last_used;

    const StoreRow *last; /* the latest answer, if last_value asked for it */
    ItemPointerData last_place;
    size_t last_value_size;
    char last_value[TOAST_TUPLE_THRESHOLD];

    BlockNumber block; /* where a scan has got to */
    BlockNumber block_count;
    int guesses_left;

    BlockNumber copied_block;
    int copy_count;
    int next_copy;
    const StoreRow *copies[MaxHeapTuplesPerPage];
    bool was_asked_for[MaxHeapTuplesPerPage];
    PGAlignedBlock copy_space;
    PGAlignedBlock single; /* a head that was not found among the copies */
} Cursor;

static Cursor *cursors;
static uint64 cursors_generation;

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
}

static void
start_cursor(Cursor *cursor, Oid store)
{
    cursor->store = store;
    cursor->last = NULL;
    cursor->block = cursor->copied_block = InvalidBlockNumber;
    cursor->block_count = 0;
    cursor->guesses_left = cursor->copy_count = cursor->next_copy = 0;
}

static Cursor *
cursor_for(Oid store)
{
    static uint64 clock;

    if (unlikely(cursors_generation != catalog_generation))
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

static bool
row_matches(const StoreRow *row, Fingerprint fingerprint)
{
    if ((row->form != fingerprint.low && row->content != fingerprint.low) || !row_is_head(row))
        return false;

    Head head = head_of(row);

    return head_matches(&head, fingerprint);
}

/* By hand, because a scan with an MVCC snapshot would take predicate locks. Needs the page lock. */
static bool
head_is_visible(HeapTuple tuple, Buffer buffer)
{
    return HeapTupleSatisfiesVisibility(tuple, SnapshotSelf, buffer) ||
           (ActiveSnapshotSet() &&
            HeapTupleSatisfiesVisibility(tuple, GetActiveSnapshot(), buffer));
}

static const StoreRow *
visible_head_on_page(Relation store, Buffer buffer, OffsetNumber offset)
{
    HeapTupleData tuple = {.t_tableOid = RelationGetRelid(store)};
    const StoreRow *row = row_on_page(BufferGetPage(buffer), offset, &tuple);

    if (!row)
        return NULL;
    ItemPointerSet(&tuple.t_self, BufferGetBlockNumber(buffer), offset);
    return row_is_head(row) && head_is_visible(&tuple, buffer) ? row : NULL;
}

static const StoreRow *
search_copies(Cursor *cursor, Fingerprint form)
{
    for (int tried = 0; tried < cursor->copy_count; tried++)
    {
        if (cursor->next_copy >= cursor->copy_count)
            cursor->next_copy = 0;

        int place = cursor->next_copy++;

        if (row_matches(cursor->copies[place], form))
        {
            uint32 share = BLCKSZ / cursor->copy_count;

            /* The next page is fetched a share at a time, while these heads are used. */
            prefetch_page(cursor->copied_block + 1, place * share, share);
            cursor->was_asked_for[place] = true;
            return cursor->copies[place];
        }
    }
    return NULL;
}

/* The first head without parts that has these low bits, or InvalidOffsetNumber. */
static OffsetNumber
lone_head_on_page(Page page, Fingerprint form)
{
    OffsetNumber last = PageGetMaxOffsetNumber(page);
    HeapTupleData tuple;

    for (OffsetNumber offset = FirstOffsetNumber; offset <= last; offset++)
    {
        const StoreRow *row = row_on_page(page, offset, &tuple);

        if (row && row->form == form.low && row->part == HEAD_ALONE)
            return offset;
    }
    return InvalidOffsetNumber;
}

static void
copy_lone_heads(Cursor *cursor, Relation store, Buffer buffer)
{
    OffsetNumber last = PageGetMaxOffsetNumber(BufferGetPage(buffer));
    size_t used = 0;

    for (int i = 0; i < cursor->copy_count; i++)
        if (!cursor->was_asked_for[i])
            note_passed_head(cursor->copies[i]->form, cursor->copied_block);
    cursor->copy_count = cursor->next_copy = 0;
    cursor->copied_block = BufferGetBlockNumber(buffer);
    for (OffsetNumber offset = FirstOffsetNumber; offset <= last; offset++)
    {
        const StoreRow *row = visible_head_on_page(store, buffer, offset);

        if (!row || row->part != HEAD_ALONE)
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
search_page(Cursor *cursor, Relation store, BlockNumber block, Fingerprint form)
{
    Buffer buffer = pin_page(store, block);

    LockBuffer(buffer, BUFFER_LOCK_SHARE);

    bool promising = lone_head_on_page(BufferGetPage(buffer), form) != InvalidOffsetNumber;

    if (promising)
        copy_lone_heads(cursor, store, buffer);
    UnlockReleaseBuffer(buffer);
    return promising ? search_copies(cursor, form) : NULL;
}

/* Leaves the scan where it is. */
static const StoreRow *
go_back_for(Cursor *cursor, Relation store, Fingerprint form)
{
    BlockNumber block = take_passed_head(form.low);

    if (block == InvalidBlockNumber || !store_has_block(store, block, &cursor->block_count))
        return NULL;

    Buffer buffer = pin_page(store, block);

    LockBuffer(buffer, BUFFER_LOCK_SHARE);

    const StoreRow *row =
        visible_head_on_page(store, buffer, lone_head_on_page(BufferGetPage(buffer), form));

    row = row && row_matches(row, form) ? memcpy(cursor->single.data, row, row_size(row)) : NULL;
    UnlockReleaseBuffer(buffer);
    return row;
}

static const StoreRow *
guess_ahead(Cursor *cursor, Relation store, Fingerprint form)
{
    if (cursor->guesses_left == 0)
        return NULL;
    cursor->guesses_left--;

    BlockNumber first = cursor->block + (cursor->block == cursor->copied_block);

    for (BlockNumber block = first;
         block < first + PAGES_TO_GUESS && store_has_block(store, block, &cursor->block_count);
         block++)
    {
        const StoreRow *row = search_page(cursor, store, block, form);

        if (row)
        {
            cursor->block = block;
            cursor->guesses_left = GUESSES_AFTER_HIT;
            return row;
        }
    }
    return NULL;
}

/* A head out of order, as one that filled a gap in an early page, does not end a scan. */
static void
note_index_hit(Cursor *cursor, const StoreRow *row, ItemPointer place)
{
    BlockNumber block = ItemPointerGetBlockNumber(place);
    bool nearby = cursor->block != InvalidBlockNumber && block - cursor->block <= NEARBY_PAGES;

    cursor->last_place = *place;
    if (nearby && row->part == HEAD_ALONE)
        cursor->guesses_left = GUESSES_AFTER_HIT;
    if (nearby || cursor->guesses_left == 0)
        cursor->block = block;
}

static const StoreRow *
search_index(Cursor *cursor, Relation store, Oid oid, Fingerprint fingerprint)
{
    Relation index = index_open(oid, AccessShareLock);
    const StoreRow *found = NULL;
    const StoreRow *row;
    SnapshotData not_dead = {0};
    RowScan scan;

    InitNonVacuumableSnapshot(not_dead, GlobalVisTestFor(store));
    row_scan_begin(&scan, store, index, &not_dead, (int64) fingerprint.low, NULL);
    while (!found && (row = row_scan_next(&scan)))
    {
        LockBuffer(scan.buffer, BUFFER_LOCK_SHARE);

        bool visible = head_is_visible(scan.tuple, scan.buffer);

        LockBuffer(scan.buffer, BUFFER_LOCK_UNLOCK);
        if (visible && row_matches(row, fingerprint))
        {
            found = memcpy(cursor->single.data, row, row_size(row));
            note_index_hit(cursor, row, &scan.tuple->t_self);
        }
    }
    row_scan_end(&scan);
    index_close(index, NoLock);
    return found;
}

static const StoreRow *
search_store(Cursor *cursor, Relation store, const ShreddedColumn *column, ColumnValue *value)
{
    const StoreRow *row = go_back_for(cursor, store, value->form);

    if (!row)
        row = guess_ahead(cursor, store, value->form);
    if (!row)
        row = search_index(cursor, store, column->indexes[INDEX_FORM], value->form);
    if (row)
        return row;

    value_read(value);
    row = search_index(cursor, store, column->indexes[INDEX_CONTENT], value->content);
    if (!row && !fingerprint_equal(value->content, value->form))
        row = search_index(cursor, store, column->indexes[INDEX_FORM], value->content);
    return row;
}

static bool
last_head_is_still_visible(const Cursor *cursor, Relation store)
{
    Buffer buffer = ReadBuffer(store, ItemPointerGetBlockNumber(&cursor->last_place));

    LockBuffer(buffer, BUFFER_LOCK_SHARE);

    const StoreRow *row =
        visible_head_on_page(store, buffer, ItemPointerGetOffsetNumber(&cursor->last_place));
    bool visible = row && row->document == cursor->last->document && row->part == HEAD_WITH_PARTS;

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
    if (value.size > sizeof(cursor->last_value) ||
        (VARATT_IS_EXTERNAL(value.data) && !VARATT_IS_EXTERNAL_ONDISK(value.data)))
        return;
    cursor->last = row;
    cursor->last_value_size = value.size;
    memcpy(cursor->last_value, value.data, value.size);
}

static const StoreRow *
fetch_head(Relation store, const ShreddedColumn *column, ColumnValue *value)
{
    /* Locking the store may have changed the catalog, and with it the cursors. */
    Cursor *cursor = cursor_for(column->store);
    const StoreRow *row = recall(cursor, stored_bytes(value->datum));

    if (row && row->part == HEAD_WITH_PARTS && last_head_is_still_visible(cursor, store))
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
    for (Datum below = PREFETCH_STEP; below <= EXPECTED_ROW_SIZE; below += PREFETCH_STEP)
        __builtin_prefetch(DatumGetPointer(datum - below));
}

const StoreRow *
find_head(ShreddedColumn *column, Datum datum, Relation *store)
{
    Cursor *cursor = cursor_for(column->store);
    Slice bytes = stored_bytes(datum);
    const StoreRow *row = recall(cursor, bytes);
    ColumnValue value;

    *store = NULL;
    if (row && row->part == HEAD_ALONE)
        return row;

    prefetch_next_value(datum);
    value_init(&value, datum);
    if ((row = search_copies(cursor, value.form)))
        remember(cursor, bytes, row);
    else if ((*store = open_store(column, AccessShareLock)))
        row = fetch_head(*store, column, &value);
    value_release(&value);

    if (*store && (!row || row->part == HEAD_ALONE))
    {
        table_close(*store, NoLock);
        *store = NULL;
    }
    return row;
}
