/* Whether a snapshot sees an anchor in the store for every value that it sees in the table. */
#ifndef PRELEVEL_STORE_SEARCH_COVERAGE_H
#define PRELEVEL_STORE_SEARCH_COVERAGE_H

#include "utils/rel.h"
#include "utils/snapshot.h"

/* What the current transaction has written to stores. */

/* Comes before the next two, in each transaction. */
extern void begin_writing(void);
extern void note_written(Oid store);

/* Repeats only after transaction IDs have wrapped around. */
extern int64 next_document_number(void);

/*
 * Why our own writes keep the store from covering the snapshot, as a lower-case clause, or NULL.
 * What is true when the executor starts stays true for the query.
 */
extern const char *own_writes_gap(Relation table, Oid store, Snapshot snapshot);

/* Whether a statement has written rows that have not reached the store. The table is open once. */
extern bool events_may_be_pending(Relation table);

#endif
