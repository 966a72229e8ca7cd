/*
 * A transaction that writes many keys keeps them in memory, and adds them to the value index in
 * sorted batches. That costs half as much as GIN's pending list, which must stay short because
 * every lookup reads it.
 *
 * Only this transaction can see the rows, so the keys must be in the index
 *
 *   - before it opens a value index. Its parallel workers search for no anchors;
 *   - before the anchor of a large document, whose blocks those workers do search for;
 *   - before any utility statement, or anything else that gives a store other files;
 *   - before it commits or is prepared.
 */
#ifndef PRELEVEL_STORE_VALUE_INDEX_VALUE_BATCH_H
#define PRELEVEL_STORE_VALUE_INDEX_VALUE_BATCH_H

#include "utils/relcache.h"

#include "index/gin_pages.h"
#include "store/row/row.h"

extern void value_batch_init(void);

/* For an anchor or a key part. False if the caller must insert the row itself. */
extern bool value_batch_add(Relation index, const StoreRow *row, ItemPointer tid);

extern void value_batch_flush(void);

/* For reading. The relation is open, and the caller has locked the store. */
extern KeyIndex value_index_of(Relation index);

#endif
