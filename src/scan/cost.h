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

/* False if the conditions rule out nothing, or the store cannot be used. */
extern bool estimate_search(SearchPlan *search, const ShreddedColumn *column);

/* Sets the costs of the scan's plan path, whose rows are set. False if another one is better. */
extern bool cost_search(Path *path, const SearchPlan *search);

#endif
