/*
 * A table row's primary key, as an anchor keeps it: an index tuple without the INCLUDE columns.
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
} RowKey;

extern TupleDesc key_shape(const ShreddedColumn *column);
extern uint32 key_hash(const RowKey *key);
extern void key_of_row(RowKey *key, const ShreddedColumn *column, TupleDesc shape,
                       TupleTableSlot *row);
extern bool rows_have_same_key(const ShreddedColumn *column, TupleTableSlot *a, TupleTableSlot *b);

extern Slice key_image(const RowKey *key);
extern bool key_equals_image(const RowKey *key, Slice image);

/* Sets the values, which point into the image, by the key's shape. False if it is damaged. */
extern bool key_from_image(RowKey *key, Slice image);

/* Fills one scan key for each column, to find the key in the primary key's index. */
extern void key_scan_keys(const RowKey *key, Relation index, ScanKey keys);

/* The table's rows with this key, through the primary key's index. The caller ends the scan. */
extern IndexScanDesc key_scan_begin(const RowKey *key, Relation table, Relation index,
                                    Snapshot snapshot);

#endif
