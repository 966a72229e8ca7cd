/* Adds a row's keys to the value index, and decides how long its pending list may grow. */
#ifndef PRELEVEL_STORE_VALUE_INSERT_H
#define PRELEVEL_STORE_VALUE_INSERT_H

#include "nodes/execnodes.h"

/* The keys are those of row_value_keys(). */
extern void value_index_insert(Relation index, IndexInfo *info, Datum keys, Relation store,
                               ItemPointer row);

/* Before a search: empties the list if this transaction has let it grow long. */
extern void value_index_settle(Oid index);

#endif
