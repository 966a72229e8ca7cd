/* Plan paths through the ordinary indexes of a table. */
#ifndef PRELEVEL_SCAN_BITMAP_H
#define PRELEVEL_SCAN_BITMAP_H

#include "scan/cost.h"

/* One column of an ordinary index. */
typedef struct OrdinaryIndex
{
    IndexOptInfo *info;
    int column; /* from 1 */
    Oid operator;
    const ScanTarget *target;
} OrdinaryIndex;

/* Those that the query may use. It costs next to nothing for a table that has none. */
extern List *ordinary_indexes(PlannerInfo *root, RelOptInfo *rel, Oid table);

/* An EstimateKeys, whose source is an OrdinaryIndex. */
extern bool estimate_in_index(const void *source, const KeyRequest *request,
                              SearchEstimate *estimate);

/* What is left of a condition for an index that cannot give the rows whose value is NULL. */
extern Condition *condition_for_index(const OrdinaryIndex *index, Condition *condition);

/* An estimated search of one index. */
typedef struct IndexSearch
{
    const OrdinaryIndex *index;
    SearchPlan *plan;
} IndexSearch;

/* For a search that takes inputs from other tables. NULL if it cannot be made. */
extern Path *joined_bitmap(const IndexSearch *search);

/*
 * The best bitmap from the searches that take none, the arms of ORs, and the table's other indexes.
 * NULL if the best uses no ordinary index. Sets *weighed to the search by which to cost it.
 */
extern Path *unjoined_bitmap(const List *indexes, const List *searches, SearchPlan **weighed);

#endif
