/*
 * A table row's key, as an anchor keeps it: an index tuple of the columns in the store's record.
 * Keys are compared by their bytes, so no operator of the user's runs, and a change of collation is
 * harmless.
 */
#ifndef PRELEVEL_STORE_IDENTITY_ROW_KEY_H
#define PRELEVEL_STORE_IDENTITY_ROW_KEY_H

#include "access/genam.h"
#include "executor/tuptable.h"
#include "utils/relcache.h"

#include "store/catalog/catalog.h"
#include "util/slice.h"

typedef struct RowKey
{
    TupleDesc shape;
    Datum values[INDEX_MAX_KEYS]; /* they point into the table's row */
    uint32 hash;
    bool is_absent; /* NULL or too long, as it can be while the table has no index on it */
} RowKey;

extern TupleDesc key_shape(Relation table, const ShreddedColumn *column);
extern uint32 key_hash(const RowKey *key);
extern void key_of_row(RowKey *key, const ShreddedColumn *column, TupleDesc shape,
                       TupleTableSlot *row);
extern bool rows_have_same_key(const ShreddedColumn *column, TupleTableSlot *a, TupleTableSlot *b);

extern Slice key_image(const RowKey *key);
extern bool key_equals_image(const RowKey *key, Slice image);

/* Sets the values, which point into the image, by the key's shape. False if it is damaged. */
extern bool key_from_image(RowKey *key, Slice image);

/* Fills one scan key for each column, to find the key in the table's index. */
extern void key_scan_keys(const RowKey *key, Relation index, ScanKey keys);

/* The table's rows with this key, through the table's index. The caller ends the scan. */
extern IndexScanDesc key_scan_begin(const RowKey *key, Relation table, Relation index,
                                    Snapshot snapshot);

#endif
