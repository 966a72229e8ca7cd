/*
 * A transaction keeps its keys in memory, and adds them to the value index in sorted batches. That
 * costs less than GIN's pending list, which every search would have to read, and which one writer
 * in a hundred would have to empty.
 *
 * Only this transaction can see the rows, so the keys must be in the index
 *
 *   - before it reads a value index. Its parallel workers read none;
 *   - before any utility statement, or anything else that gives a store other files;
 *   - before it commits or is prepared.
 */
#ifndef PRELEVEL_STORE_VALUE_INDEX_VALUE_BATCH_H
#define PRELEVEL_STORE_VALUE_INDEX_VALUE_BATCH_H

#include "utils/relcache.h"

#include "index/gin_pages.h"
#include "store/row/row.h"

extern void value_batch_init(void);

/* For a row that the index holds. */
extern void value_batch_add(Relation index, const StoreRow *row, ItemPointer tid);

extern void value_batch_flush(void);

/* For reading. The relation is open, and the caller has locked the store. */
extern KeyIndex value_index_of(Relation index);

#endif
