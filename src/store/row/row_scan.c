/*
 * A scan of one of a store's B-trees, for callers that want StoreRows. The caller has locked the
 * store, and chooses the snapshot.
 */
#include "postgres.h"

#include "access/tableam.h"
#include "miscadmin.h"
#include "utils/fmgroids.h"

#include "store/row/row_scan.h"

void
row_scan_begin(RowScan *scan, Relation store, Relation index, Snapshot snapshot, int64 first,
               const int32 *second)
{
    ScanKeyData keys[2];
    int key_count = second ? 2 : 1;

    ScanKeyInit(&keys[0], 1, BTEqualStrategyNumber, F_INT8EQ, Int64GetDatum(first));
    if (second)
        ScanKeyInit(&keys[1], 2, BTEqualStrategyNumber, F_INT4EQ, Int32GetDatum(*second));
    scan->slot = table_slot_create(store, NULL);
    scan->scan = begin_index_scan(store, index, snapshot, key_count);
    index_rescan(scan->scan, keys, key_count, NULL, 0);
}

static bool
next_tuple(RowScan *scan)
{
    CHECK_FOR_INTERRUPTS();
    if (!index_getnext_slot(scan->scan, ForwardScanDirection, scan->slot))
        return false;
    scan->tuple = ExecFetchSlotHeapTuple(scan->slot, false, NULL);
    scan->buffer = ((BufferHeapTupleTableSlot *) scan->slot)->buffer;
    return true;
}

const StoreRow *
row_scan_next(RowScan *scan)
{
    return next_tuple(scan) ? row_of(scan->tuple) : NULL;
}

const StoreRow *
row_scan_next_sound(RowScan *scan)
{
    const StoreRow *row = NULL;

    while (!row && next_tuple(scan))
        row = row_if_sound(scan->tuple);
    return row;
}

void
row_scan_end(RowScan *scan)
{
    index_endscan(scan->scan);
    ExecDropSingleTupleTableSlot(scan->slot);
}
