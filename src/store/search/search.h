/* From a probe to the rows of the table that may satisfy it, and how many those will be. */
#ifndef PRELEVEL_STORE_SEARCH_SEARCH_H
#define PRELEVEL_STORE_SEARCH_SEARCH_H

#include "storage/itemptr.h"
#include "utils/rel.h"
#include "utils/snapshot.h"

#include "index/estimate.h"
#include "store/catalog/catalog.h"

/* A refusal is a lower-case clause that says why the whole table must be read. */
typedef struct StoreSearch StoreSearch;

/*
 * To be called when the executor starts, with the query's snapshot and the table, which stays open.
 * The store is neither locked nor opened before the first search. The search lives in the current
 * memory context, and must be ended under the same resource owner unless an error is raised.
 */
extern StoreSearch *store_search_begin(Relation table, AttrNumber attnum, Snapshot snapshot);
extern void store_search_end(StoreSearch *search);

typedef enum SearchOutcome
{
    SEARCH_DONE,
    SEARCH_PAST_LIMIT, /* the caller's; a higher one may do */
    SEARCH_REFUSED
} SearchOutcome;

#define NO_ROW_LIMIT SIZE_MAX

/*
 * Finds at least the visible rows whose value satisfies the probe, or of which it says nothing, but
 * not those on which the call can only fail. The TIDs are sorted, without repeats, and valid until
 * the next call. Each is that of the row version which the snapshot sees, not of a HOT chain's
 * root. No predicate lock is taken in the store. The probe has no guesses.
 */
extern SearchOutcome store_search(StoreSearch *search, const KeyRequest *request, size_t limit,
                                  ItemPointer *tids, size_t *count, const char **refusal);

/* Whether the store knows of values that are no document. It need not cover the snapshot. */
extern bool store_has_failing_values(StoreSearch *search);

/* Of a ShreddedColumn. Leaves the store unlocked. False if it is not ready, or has no keys for a
 * probe that is not NULL. */
extern bool store_estimate(const void *column, const KeyRequest *request, SearchEstimate *estimate);

#endif
