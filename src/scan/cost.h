/* What a search will find, and whether the scan beats the table's other plan paths. */
#ifndef PRELEVEL_SCAN_COST_H
#define PRELEVEL_SCAN_COST_H

#include "scan/recognize.h"
#include "store/search/search.h"

/* One way to search a store: with the table's own clauses, and those of one parameterization. */
typedef struct SearchPlan
{
    const ScanTarget *target;
    ParamPathInfo *param_info; /* or NULL */
    List *searched;            /* the RestrictInfos that give conditions */
    Condition *condition;
    bool has_derived;    /* conditions, on rows that are made further up in the plan */
    bool may_stop_early; /* for the caller to set */

    /* Set by estimate_search(). */
    SearchEstimate estimate; /* scaled to the planner's idea of the table's size */
    double rows;             /* a number that those which pass all clauses are unlikely to exceed */
    Cost call_cost;

    /* With derived conditions: the same search without them, if that is of use. */
    struct SearchPlan *own;
} SearchPlan;

/* NULL if the clauses give no condition, and there is no derived one. It looks at no store. */
extern SearchPlan *recognize_search(const ScanTarget *target, ParamPathInfo *param_info,
                                    const List *derived);

/* False where another plan path is so good that the store need not be asked. */
extern bool any_search_could_win(const RelOptInfo *rel);
extern bool search_could_win(const SearchPlan *search);

/* The same for some clauses of the table's own, such as an arm of an OR. */
extern SearchPlan *recognize_search_in(const ScanTarget *target, List *clauses);

/* Asks a store or an index. False if it cannot be used, or has no keys for the request. */
typedef bool (*EstimateKeys)(const void *source, const KeyRequest *request,
                             SearchEstimate *estimate);

/* False if the conditions rule out nothing. With `may_sample`, other partitions may answer. */
extern bool estimate_search(SearchPlan *search, EstimateKeys estimate, const void *source,
                            bool may_sample);

/* How often a plan path runs that takes values from these tables. */
extern double loop_count(const PlannerInfo *root, Relids outer);

/* Of reading the index, in one of so many scans. */
extern Cost cost_of_lookups(const SearchPlan *search, double loops);

/* Sets the costs of the scan's plan path, whose rows are set. False if another one is better. */
extern bool cost_search(Path *path, const SearchPlan *search);

/* For a bitmap scan with the server's costs: by how much to lower them, or 0 if another is better.
 */
extern double bitmap_cost_factor(const Path *path, const SearchPlan *search);

#endif
