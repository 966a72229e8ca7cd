#include "postgres.h"

#include "access/relscan.h"
#include "access/table.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "store/row_scan.h"
#include "store/source.h"

bool
store_has_block(Relation store, BlockNumber block, BlockNumber *block_count)
{
    if (block >= *block_count)
        *block_count = RelationGetNumberOfBlocks(store);
    return block < *block_count;
}

/* Leaves the page pinned in the slot, which is what keeps its tuples from moving. */
static const StoreRow *
part_at(StoreSource *source, int slot, PartId part, const PartAddress *address)
{
    ItemPointerData place;
    HeapTupleData tuple;

    memcpy(&place, address, sizeof(place));

    BlockNumber block = ItemPointerGetBlockNumberNoCheck(&place);

    if (!store_has_block(source->store, block, &source->block_count))
        return NULL;

    Buffer buffer = source->buffers[slot];

    source->buffers[slot] = InvalidBuffer;
    source->buffers[slot] = buffer = ReleaseAndReadBuffer(buffer, source->store, block);
    LockBuffer(buffer, BUFFER_LOCK_SHARE);

    const StoreRow *row =
        row_on_page(BufferGetPage(buffer), ItemPointerGetOffsetNumberNoCheck(&place), &tuple);

    LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
    return row && row->document == source->document && row->part == part ? row : NULL;
}

static const StoreRow *
search_for_part(StoreSource *source, int slot, PartId part)
{
    Relation index = index_open(source->indexes[INDEX_PART], AccessShareLock);
    const StoreRow *row = NULL;
    ItemPointer place;
    RowScan scan;

    row_scan_begin(&scan, source->store, index, SnapshotAny, source->document, &part);
    while (!row && (place = index_getnext_tid(scan.scan, ForwardScanDirection)))
        row = part_at(source, slot, part, (const PartAddress *) place);
    row_scan_end(&scan);
    index_close(index, NoLock);
    return row;
}

static Slice
read_part(PartSource *part_source, int slot, PartId part, const PartAddress *hint)
{
    StoreSource *source = (StoreSource *) part_source;
    const StoreRow *row = hint ? part_at(source, slot, part, hint) : NULL;

    if (!row)
        row = search_for_part(source, slot, part);
    if (!row)
        report_damage("a part of a document is missing");
    return row_data_bytes(&row->data);
}

static RegProcedure
block_match_function(Relation index)
{
    Oid type = index->rd_opcintype[0];

    return get_opcode(get_opfamily_member(index->rd_opfamily[0], type, type, BLOCK_MATCH_STRATEGY));
}

/* The keys alone answer: a block of a visible document needs no look at the heap. */
static void
find_names(PartSource *part_source, const BlockWindow *window, BlockFound found, void *arg)
{
    StoreSource *source = (StoreSource *) part_source;
    Relation index = index_open(source->indexes[INDEX_BLOCK], AccessShareLock);
    IndexScanDesc scan = index_beginscan(source->store, index, SnapshotAny, 1, 0);
    BlockBox query = block_box_query(source->document, window);
    ScanKeyData key;

    ScanKeyInit(&key, 1, BLOCK_MATCH_STRATEGY, block_match_function(index),
                PointerGetDatum(&query));
    scan->xs_want_itup = true;
    index_rescan(scan, &key, 1, NULL, 0);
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
    index_close(index, NoLock);
}

StoreSource *
source_open(Relation store, const ShreddedColumn *column, int64 document)
{
    StoreSource *source = palloc(sizeof(StoreSource));

    *source = (StoreSource){.source = {.read = read_part, .find_names = find_names},
                            .store = store,
                            .document = document};
    memcpy(source->indexes, column->indexes, sizeof(source->indexes));
    return source;
}

void
source_close(StoreSource *source)
{
    for (int slot = 0; slot < SOURCE_SLOTS; slot++)
        if (BufferIsValid(source->buffers[slot]))
            ReleaseBuffer(source->buffers[slot]);
    table_close(source->store, NoLock);
    pfree(source);
}
