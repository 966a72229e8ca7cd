/* From a probe to the rows of the table that may satisfy it, and how many those will be. */
#ifndef PRELEVEL_STORE_SEARCH_SEARCH_H
#define PRELEVEL_STORE_SEARCH_SEARCH_H

#include "storage/itemptr.h"
#include "utils/rel.h"
#include "utils/snapshot.h"

#include "store/catalog/catalog.h"
#include "xpath/probe.h"

/* A refusal is a lower-case clause that says why the whole table must be read. */
typedef struct StoreSearch StoreSearch;

/*
 * To be called when the executor starts, with the query's MVCC snapshot and the table, which stays
 * open. NULL, with a refusal, if the store may lack a row that the snapshot sees. Otherwise the
 * answer holds for as long as the query runs. The search lives in the current memory context, and
 * must be ended under the same resource owner unless an error is raised.
 */
extern StoreSearch *store_search_begin(Relation table, AttrNumber attnum, Snapshot snapshot,
                                       const char **refusal);
extern void store_search_end(StoreSearch *search);

/*
 * Finds at least the visible rows whose value satisfies the probe, or of which it says nothing. The
 * TIDs are sorted, without repeats, and valid until the next call. Each is that of the row version
 * which the snapshot sees, not of a HOT chain's root. No predicate lock is taken in the store.
 * False, with a refusal, if the whole table is to be read this time. The probe has no
 * PROBE_SOME_VALUE.
 */
extern bool store_search(StoreSearch *search, const Probe *probe, bool standard_dialect,
                         ItemPointer *tids, size_t *count, const char **refusal);

/* The names of the store's indexes that the probe can use, as a list of C strings. For EXPLAIN. */
extern List *store_search_index_names(const ShreddedColumn *column, const Probe *probe);

typedef struct StoreEstimate
{
    double documents;      /* in the store */
    double document_bytes; /* of XML, on average */
    double matches;        /* documents that satisfy the probe */
    double candidates;     /* rows that a search returns: those, and more where that is cheaper */
    double index_entries;  /* that a search reads */
    double index_scans;
} StoreEstimate;

/* Locks the store like a reader. False if it is not ready. A NULL probe matches every document. */
extern bool store_estimate(const ShreddedColumn *column, const Probe *probe, bool standard_dialect,
                           StoreEstimate *estimate);

#endif
