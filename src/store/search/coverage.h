/* Whether a snapshot sees an anchor in the store for every value that it sees in the table. */
#ifndef PRELEVEL_STORE_SEARCH_COVERAGE_H
#define PRELEVEL_STORE_SEARCH_COVERAGE_H

#include "utils/rel.h"
#include "utils/snapshot.h"

#include "store/catalog/catalog.h"

/* What the current transaction has written to stores. */

/* Comes before the next two, in each transaction. */
extern void begin_writing(void);
extern void note_written(Oid store);

/* Repeats only after transaction IDs have wrapped around. */
extern int64 next_document_number(void);

/*
 * Why it may not, as a lower-case clause, or NULL. The store is ready and locked. What is true when
 * the executor starts stays true for the query.
 */
extern const char *coverage_gap(Relation table, const ShreddedColumn *column, Snapshot snapshot);

/* Whether a statement has written rows that have not reached the store. The table is open once. */
extern bool events_may_be_pending(Relation table);

#endif
