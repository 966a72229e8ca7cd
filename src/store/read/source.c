/*
 * The source of a stored document that has parts. A part is read in place, from a buffer that stays
 * pinned while a slot uses it. Its address is a hint, and the part index is asked if that fails.
 *
 * Pins must not add up. So a source copies its parts instead, and keeps no pin, where buffers are
 * scarce or where other documents may be opened while it is open.
 *
 * The source also asks the block index and the value index which of the document's blocks a step
 * needs. Nothing here checks visibility: parts never change, and a document's number is not reused.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "access/relscan.h"
#include "access/table.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/buf_internals.h"
#include "storage/bufmgr.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "index/key_plan.h"
#include "index/key_search.h"
#include "store/read/source.h"
#include "store/relation/relation.h"
#include "store/row/row_scan.h"
#include "store/row/value_keys.h"
#include "store/value_index/value_batch.h"
#include "tree/navigate.h"

/*
 * A step over a large document spends most of its time waiting for memory: the buffer table, then
 * the page. A remembered buffer spares the first wait and lets the second start early. It is only a
 * hint, which the buffer manager checks.
 */

#define HINT_COUNT 32768

static Buffer hints[HINT_COUNT];

/* A pin by hint does not count as use, so a page that might be evicted is pinned the usual way. */
static inline bool
is_well_used(Buffer buffer)
{
    uint32 state = pg_atomic_read_u32(&GetBufferDescriptor(buffer - 1)->state);

    return BUF_STATE_GET_USAGECOUNT(state) >= BM_MAX_USAGE_COUNT - 1;
}

Buffer
pin_page(Relation store, BlockNumber page_number)
{
    Buffer *hint = &hints[page_number % HINT_COUNT];

    if (RelationUsesLocalBuffers(store))
        return ReadBuffer(store, page_number);
    if (BufferIsValid(*hint) && is_well_used(*hint) &&
        ReadRecentBuffer(relation_file(store), MAIN_FORKNUM, page_number, *hint))
    {
        pgstat_count_buffer_read(store);
        pgstat_count_buffer_hit(store);
        return *hint;
    }
    return *hint = ReadBuffer(store, page_number);
}

const char *
prefetch_page(BlockNumber page_number, uint32 start, uint32 size)
{
    Buffer hint = hints[page_number % HINT_COUNT];

    if (!BufferIsValid(hint))
        return NULL;

    const char *page = BufferGetPage(hint);

    prefetch_line(GetBufferDescriptor(hint - 1));
    prefetch_line(page);
    prefetch_line(page + PREFETCH_STEP);
    for (uint32 at = start; at < Min(start + size, BLCKSZ); at += PREFETCH_STEP)
        prefetch_line(page + at);
    return page;
}

/* Reading this many index entries costs about as much as evaluating a predicate in one block. */
#define ENTRIES_PER_BLOCK 64

/* Listing this many key parts costs about as much as looking at one. */
#define KEY_PARTS_PER_LOOK 8
#define MIN_RARE_BUDGET 8

bool
store_has_page(Relation store, BlockNumber page_number, BlockNumber *page_count)
{
    if (page_number >= *page_count)
        *page_count = RelationGetNumberOfBlocks(store);
    return page_number < *page_count;
}

/* The document was opened under a snapshot that has since ceased to protect its parts. */
static void
check_snapshot_age(void)
{
    if (ActiveSnapshotSet() && snapshot_may_be_too_old(GetActiveSnapshot()))
        ereport(ERROR, errcode(MAKE_SQLSTATE('7', '2', '0', '0', '0')), errmsg("snapshot too old"));
}

static void
unpin_slot(StoreSource *source, int slot)
{
    Buffer buffer = source->buffers[slot];

    source->buffers[slot] = InvalidBuffer;
    if (BufferIsValid(buffer))
        ReleaseBuffer(buffer);
}

/* Leaves the page pinned in the slot, which is what keeps its tuples from moving. */
static const StoreRow *
part_at(StoreSource *source, int slot, PartId part, const PartAddress *address)
{
    ItemPointerData tid;
    HeapTupleData tuple;

    memcpy(&tid, address, sizeof(tid));

    BlockNumber page_number = ItemPointerGetBlockNumberNoCheck(&tid);

    if (!store_has_page(source->store, page_number, &source->page_count))
        return NULL;

    unpin_slot(source, slot);

    Buffer buffer = pin_page(source->store, page_number);

    source->buffers[slot] = buffer;
    LockBuffer(buffer, BUFFER_LOCK_SHARE);

    const StoreRow *row =
        row_on_page(BufferGetPage(buffer), ItemPointerGetOffsetNumberNoCheck(&tid), &tuple);

    LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
    return row && row->document == source->document && row->part == part ? row : NULL;
}

static const StoreRow *
search_for_part(StoreSource *source, int slot, PartId part)
{
    Relation index = open_store_index(source->indexes[INDEX_PART]);
    const StoreRow *row = NULL;
    ItemPointer tid;
    RowScan scan;

    row_scan_begin(&scan, source->store, index, SnapshotAny, source->document, &part);
    while (!row && (tid = index_getnext_tid(scan.scan, ForwardScanDirection)))
        row = part_at(source, slot, part, (const PartAddress *) tid);
    row_scan_end(&scan);
    index_close(index, AccessShareLock);
    return row;
}

/* A full part has its page to itself, and ends with it. */
static const char *
prefetch_part(const PartAddress *hint, uint32 start, uint32 size)
{
    ItemPointerData tid;

    memcpy(&tid, hint, sizeof(tid));

    const char *page =
        prefetch_page(ItemPointerGetBlockNumberNoCheck(&tid), BLCKSZ - PART_SIZE + start, size);

    return page != NULL ? page + BLCKSZ - PART_SIZE : NULL;
}

/* The row lies in the slot's page, which is let go. */
static Slice
copy_part(StoreSource *source, int slot, const RowData *data)
{
    Slice bytes = row_data_bytes(data);

    if (source->copies[slot] == NULL)
        source->copies[slot] = MemoryContextAlloc(GetMemoryChunkContext(source), PART_SIZE);
    if (data->is_compressed)
        bytes = decompress_part(data, source->copies[slot]);
    else
        bytes.data = memcpy(source->copies[slot], bytes.data, bytes.size);
    unpin_slot(source, slot);
    return bytes;
}

static Slice
read_part(PartSource *part_source, int slot, PartId part, const PartAddress *hint)
{
    Assert(slot >= 0 && slot < SOURCE_SLOTS);

    StoreSource *source = (StoreSource *) part_source;

    if (source->meta_addresses && PART_SECTION(part) == SECTION_META)
        hint = &source->meta_addresses[PART_INDEX(part)];

    const StoreRow *row = hint ? part_at(source, slot, part, hint) : NULL;

    if (!row && !source->meta_addresses)
        row = search_for_part(source, slot, part);
    if (!row)
    {
        check_snapshot_age();
        report_damage("a part of a document is missing");
    }

    part_source->pins_parts = !source->copies_parts && !row->data.is_compressed;
    return part_source->pins_parts ? row_data_bytes(&row->data)
                                   : copy_part(source, slot, &row->data);
}

Slice
unpack_body(Relation store, const ShreddedColumn *column, const Anchor *anchor,
            BlockNumber *page_count, Unpacker *unpacker)
{
    StoreSource source = {.store = store, .document = anchor->document, .page_count = *page_count};
    BodyLink link = body_link(anchor->content);
    const StoreRow *row = part_at(&source, 0, BODY_PART, &link.address);
    Slice head = EMPTY_SLICE;

    source.indexes[INDEX_PART] = column->indexes[INDEX_PART];
    if (!row)
        row = search_for_part(&source, 0, BODY_PART);
    if (row && row->text_low == anchor->text_fingerprint.low)
        head = unpack_document(unpacker, row_data_bytes(&row->data));
    unpin_slot(&source, 0);
    *page_count = source.page_count;
    return head;
}

IndexScanDesc
scan_blocks(Relation store, Relation index, const BlockBox *query, bool want_keys)
{
    Oid type = index->rd_opcintype[0];
    Oid matches = get_opfamily_member(index->rd_opfamily[0], type, type, BLOCK_MATCH_STRATEGY);
    IndexScanDesc scan = begin_index_scan(store, index, SnapshotAny, 1);
    ScanKeyData key;

    ScanKeyInit(&key, 1, BLOCK_MATCH_STRATEGY, get_opcode(matches), PointerGetDatum(query));
    scan->xs_want_itup = want_keys;
    index_rescan(scan, &key, 1, NULL, 0);
    return scan;
}

/* The keys alone answer: a block of a visible document needs no look at the heap. */
static void
find_names(PartSource *part_source, const BlockWindow *window, BlockFound found, void *arg)
{
    StoreSource *source = (StoreSource *) part_source;
    Relation index = open_store_index(source->indexes[INDEX_BLOCK]);
    BlockBox query = block_box_query(source->document, window);
    IndexScanDesc scan = scan_blocks(source->store, index, &query, true);

    while (index_getnext_tid(scan, ForwardScanDirection))
    {
        bool is_null;
        Datum box = heap_getattr(scan->xs_hitup, 1, scan->xs_hitupdesc, &is_null);

        CHECK_FOR_INTERRUPTS();
        if (is_null)
            report_damage("the block index has an empty key");
        found(arg, block_box_first_pre(DatumGetBlockBox(box)));
    }
    index_endscan(scan);
    index_close(index, AccessShareLock);
    check_snapshot_age();
}

/*
 * A rare key's rows are fewer to look at than the list of a large document's key parts, even though
 * some may be of other documents. The index must know the document.
 */
static bool
find_rare_rows(const StoreSource *source, KeyIndex *index, const KeyQuery *query, int64 budget,
               TidList *rows)
{
    RowSink sink = {0, PG_UINT64_MAX, budget, rows};
    KeyQuery parts = query_for_key_parts_of(source->document);
    KeySet own;

    key_set_init(&own);
    if (budget >= MIN_RARE_BUDGET && find_rows_with_keys(index, query, &sink) &&
        list_keys(index, &parts, &(int64){PG_INT64_MAX}, PG_UINT32_MAX, &own) && own.count > 0)
    {
        tid_list_sort(rows);
        return true;
    }
    rows->count = 0;
    return false;
}

/* Keeps the key parts of the document that have one of the query's keys. */
static bool
find_own_rows(const StoreSource *source, KeyIndex *index, const KeyQuery *query, int64 budget,
              TidList *rows)
{
    TidList own = tid_list_create(SIZE_MAX);
    RowSink sink = sink_for_all_rows(&own);
    KeyQuery parts = query_for_key_parts_of(source->document);
    bool fits = find_rows_with_keys(index, &parts, &sink) && own.count > 0;
    size_t kept = 0;

    tid_list_sort(&own);
    if (fits)
    {
        sink = (RowSink){tid_rank(own.items[0]), tid_rank(own.items[own.count - 1]), budget, rows};
        fits = find_rows_with_keys(index, query, &sink);
    }
    if (fits)
        tid_list_sort(rows);
    for (size_t i = 0; fits && i < rows->count; i++)
        if (tid_list_contains(&own, rows->items[i]))
            rows->items[kept++] = rows->items[i];
    rows->count = kept;
    return fits;
}

static void
report_block(StoreSource *source, ItemPointer tid, BlockFound found, void *arg)
{
    if (!store_has_page(source->store, ItemPointerGetBlockNumber(tid), &source->page_count))
        return;

    Buffer buffer = ReadBuffer(source->store, ItemPointerGetBlockNumber(tid));
    HeapTupleData tuple;

    LockBuffer(buffer, BUFFER_LOCK_SHARE);

    const StoreRow *row =
        row_on_page(BufferGetPage(buffer), ItemPointerGetOffsetNumber(tid), &tuple);
    bool is_own = row && row->document == source->document && row->data.kind == ROW_KEY_PART;
    uint32 first_pre = is_own ? row->key_hash : 0;

    UnlockReleaseBuffer(buffer);
    if (is_own)
        found(arg, first_pre);
}

static bool
find_values(PartSource *part_source, const Probe *leaf, uint32 max_blocks, BlockFound found,
            void *arg)
{
    StoreSource *source = (StoreSource *) part_source;
    MemoryContext scratch =
        AllocSetContextCreate(CurrentMemoryContext, "prelevel search", ALLOCSET_DEFAULT_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(scratch);
    TidList rows = tid_list_create((size_t) work_mem * 1024 / sizeof(ItemPointerData));
    KeyIndex index = value_index_of(open_store_index(source->indexes[INDEX_VALUE]));
    const KeyQuery *query = query_for_leaf(leaf, key_rules_of_index(index.relation, 1));
    bool is_selective =
        query != NULL &&
        (find_rare_rows(source, &index, query, max_blocks / KEY_PARTS_PER_LOOK, &rows) ||
         find_own_rows(source, &index, query, ((int64) max_blocks + 1) * ENTRIES_PER_BLOCK,
                       &rows)) &&
        rows.count <= max_blocks;

    index_close(index.relation, AccessShareLock);
    MemoryContextSwitchTo(caller);
    for (size_t i = 0; is_selective && i < rows.count; i++)
    {
        CHECK_FOR_INTERRUPTS();
        report_block(source, &rows.items[i], found, arg);
    }
    MemoryContextDelete(scratch);
    check_snapshot_age();
    return is_selective;
}

/* A connection has few temporary buffers, and all connections together may lack shared ones. */
static bool
buffers_are_scarce(Relation store)
{
    return RelationUsesLocalBuffers(store) || NBuffers < 2 * SOURCE_SLOTS * MaxBackends;
}

/* The leader may have keys that are not in the index yet. */
static bool
is_worker_of_writer(void)
{
    return IsParallelWorker() && TransactionIdIsValid(GetTopTransactionIdIfAny());
}

StoreSource *
source_open(Relation store, const ShreddedColumn *column, int64 document)
{
    StoreSource *source = palloc(sizeof(StoreSource));

    *source = (StoreSource){
        .source = {.read = read_part,
                   .prefetch = prefetch_part,
                   .find_names = skip_blocks ? find_names : NULL,
                   .find_values = skip_blocks && !is_worker_of_writer() ? find_values : NULL},
        .store = store,
        .document = document,
        .copies_parts = buffers_are_scarce(store)};
    memcpy(source->indexes, column->indexes, sizeof(source->indexes));
    return source;
}

/* It copies the parts, since the writer adds rows to their pages meanwhile. */
StoreSource *
source_of_new_parts(Relation store, int64 document, const PartAddress *meta_addresses)
{
    StoreSource *source = palloc(sizeof(StoreSource));

    *source = (StoreSource){.source = {.read = read_part},
                            .store = table_open(RelationGetRelid(store), NoLock),
                            .document = document,
                            .meta_addresses = meta_addresses,
                            .copies_parts = true};
    return source;
}

void
source_release_pins(StoreSource *source)
{
    for (int slot = 0; slot < SOURCE_SLOTS; slot++)
        unpin_slot(source, slot);
}

void
source_close(StoreSource *source)
{
    for (int slot = 0; slot < SOURCE_SLOTS; slot++)
    {
        unpin_slot(source, slot);
        if (source->copies[slot] != NULL)
            pfree(source->copies[slot]);
    }
    table_close(source->store, NoLock);
    pfree(source);
}
