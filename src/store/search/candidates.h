/* From a probe to the heads of a store that may satisfy it. */
#ifndef PRELEVEL_STORE_SEARCH_CANDIDATES_H
#define PRELEVEL_STORE_SEARCH_CANDIDATES_H

#include "utils/snapshot.h"

#include "store/catalog/catalog.h"
#include "store/search/estimate.h"

/* Told the primary key of a head that the snapshot sees. Returns false if it has no more room. */
typedef bool (*HeadFound)(void *arg, Slice key);

typedef struct HeadFinder
{
    Relation store;
    const Oid *indexes;
    Snapshot snapshot;
    size_t max_rows; /* in any one list */
    HeadFound found;
    void *arg;

    ValueIndex values;
    Estimator estimator;
    TidList always_visited[2]; /* by dialect; read when first needed */
} HeadFinder;

/* The caller has set the first group of fields and zeroed the rest. The finder must not move. */
extern void head_finder_open(HeadFinder *finder);
extern void head_finder_close(HeadFinder *finder);

/* Allocates freely in the current memory context. False if there were too many rows. */
extern bool find_candidate_heads(HeadFinder *finder, const Probe *probe, bool standard_dialect);

#endif
