/*
 * Compares a store that is being built with its table, under the active snapshot, and mends the
 * differences. It locks no row and waits for no writer, so it may cause new ones.
 */
#ifndef PRELEVEL_STORE_WRITE_CATCH_UP_H
#define PRELEVEL_STORE_WRITE_CATCH_UP_H

#include "store/write/progress.h"
#include "store/write/writer.h"

typedef struct CatchUp
{
    Relation table;
    ShreddedColumn column;
    StoreWriter writer;
    Progress progress;
    int64 documents;   /* seen in this phase */
    int64 differences; /* found in this phase */
} CatchUp;

/* Goes on from *next, and stops after a transaction's worth. False once it has reached the end. */
extern bool add_batch_of_heads(CatchUp *job, ItemPointer next, BlockNumber end);

/* Adds all missing heads and deletes all surplus ones, as a phase of its own. */
extern void mend_all_heads(CatchUp *job);

#endif
