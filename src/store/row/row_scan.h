/* A store's rows, through one of its B-trees. */
#ifndef PRELEVEL_STORE_ROW_ROW_SCAN_H
#define PRELEVEL_STORE_ROW_ROW_SCAN_H

#include "access/genam.h"
#include "executor/tuptable.h"

#include "store/row/row.h"

typedef struct RowScan
{
    IndexScanDesc scan;
    TupleTableSlot *slot;
    HeapTuple tuple; /* the current row, in a buffer that is pinned but not locked */
    Buffer buffer;
} RowScan;

/* Every B-tree of a store is on an int8 and an int4. The second may be left open with NULL. */
extern void row_scan_begin(RowScan *scan, Relation store, Relation index, Snapshot snapshot,
                           int64 first, const int32 *second);

/* Valid until the next call. NULL at the end. */
extern const StoreRow *row_scan_next(RowScan *scan);

/* Passes over damaged rows, which must not make a write to the table fail. */
extern const StoreRow *row_scan_next_sound(RowScan *scan);
extern void row_scan_end(RowScan *scan);

#endif
