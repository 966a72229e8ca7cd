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

#include "store/row/row.h"

extern void value_batch_init(void);

/* The keys are those of row_value_keys(). False if the caller must insert them itself. */
extern bool value_batch_add(Relation index, Datum keys, const StoreRow *row, ItemPointer tid);

extern void value_batch_flush(void);

#endif
