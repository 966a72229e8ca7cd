/* What the scan costs, and what the table's other plan paths really pay for their XPath calls. */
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
    StoreEstimate estimate;    /* scaled to the planner's idea of the table's size */
    double rows;               /* that pass all clauses */
} SearchPlan;

/* NULL if the clauses rule out nothing, or the store cannot be used. */
extern SearchPlan *estimate_search(const ScanTarget *target, ParamPathInfo *param_info);

/* Sets the rows and costs of the scan's own plan path, without the XPath calls. */
extern void cost_search(Path *path, const SearchPlan *search);

/* Of one served call on the column. */
extern Cost path_call_cost(const ScanTarget *target);

/*
 * Adds the calls on the column that a plan path evaluates. The clauses' own costs stay as they are,
 * because those decide the order of evaluation, and so which error a query raises.
 *
 * `search` is NULL for a plan path that is not ours. `is_joined` says that a join compares a call's
 * result: a plan path that leaves that to the join is charged one call for each row that it
 * returns.
 */
extern void charge_path_calls(Path *path, const SearchPlan *search, const ScanTarget *target,
                              Cost call_cost, bool is_joined);

/* The index scan that a plan path consists of, or NULL. */
extern const IndexPath *sole_index_scan(const Path *path);

#endif
