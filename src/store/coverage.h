/* Whether a snapshot sees a head in the store for every value that it sees in the table. */
#ifndef PRELEVEL_STORE_COVERAGE_H
#define PRELEVEL_STORE_COVERAGE_H

#include "store/search.h"

/* The store is ready and locked. What is true when the executor starts stays true for the query. */
extern bool store_covers_snapshot(Relation table, Oid store, Snapshot snapshot,
                                  SearchRefusal *refusal);

/* Whether a statement has written rows that have not reached the store. The table is open once. */
extern bool events_may_be_pending(Relation table);

#endif
