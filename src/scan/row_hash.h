/* A table's rows by a hash of some text of each, in memory or in a temporary file. */
#ifndef PRELEVEL_SCAN_ROW_HASH_H
#define PRELEVEL_SCAN_ROW_HASH_H

#include "storage/block.h"

#include "util/slice.h"
#include "util/tid_list.h"

typedef struct RowHash RowHash;

/* It lives in the current memory context. All rows lie on the table's first `page_count` pages. */
extern RowHash *row_hash_begin(BlockNumber page_count);
extern void row_hash_add(RowHash *hash, Slice value, ItemPointerData row);

/* For a row whose text is not known, and which is therefore found with every value. */
extern void row_hash_add_always(RowHash *hash, ItemPointerData row);

/* After the last row. */
extern void row_hash_finish(RowHash *hash);

/* Adds the value's rows, and a few others. A NULL value has none. False if the list is full. */
extern bool row_hash_find(RowHash *hash, const Slice *value, TidList *rows);
extern void row_hash_end(RowHash *hash);

#endif
