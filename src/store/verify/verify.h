/* The checks behind verify(). Each returns its first problem as a lower-case clause, or NULL. */
#ifndef PRELEVEL_STORE_VERIFY_VERIFY_H
#define PRELEVEL_STORE_VERIFY_VERIFY_H

#include "store/identity/row_key.h"
#include "store/row/row_scan.h"
#include "store/value_index/value_batch.h"

/* One table and its store, both locked before the snapshot was taken. */
typedef struct Audit
{
    ShreddedColumn column;
    Relation table;
    Relation key_index;
    Relation store;
    Relation indexes[STORE_INDEX_COUNT];
    KeyIndex values;
    TupleDesc key_shape;
    Snapshot snapshot;
    RowKey key; /* of the row being checked; without a shape while it is unknown */
} Audit;

/* These may also raise an error for damage. They allocate freely. */
extern const char *check_table_row(Audit *audit, TupleTableSlot *row);
extern const char *check_store_row(Audit *audit, TupleTableSlot *slot);

#endif
