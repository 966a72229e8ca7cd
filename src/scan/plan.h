/* The scan's plan node: what the planner decides, and how a CustomScan carries that. */
#ifndef PRELEVEL_SCAN_PLAN_H
#define PRELEVEL_SCAN_PLAN_H

#include "nodes/extensible.h"

#include "scan/condition.h"

#define NO_CLAUSE (-1)

/* A clause is given by its position in the node's filter, which has every clause. */
typedef struct ScanPlan
{
    AttrNumber attnum;
    bool may_stop_early;  /* as under a LIMIT */
    Condition *condition; /* a new copy, in which only constants are known */

    /* The first clauses that are on this table alone, and that may be evaluated a second time. */
    List *own_clauses;

    /* For each input: how many of those a row passes before the filter needs the input. */
    List *guard_counts;

    /* A clause "text of the row = input" whose input changes with each rescan, if there is one. */
    int joined_clause;
    int joined_side; /* 0 or 1: where the row's text stands */
    int joined_input;
    bool
        is_looped; /* that input is from a nested loop, and not from a subquery that may run once */
} ScanPlan;

extern const CustomPathMethods scan_path_methods;

/* For the plan path's custom_private. */
extern List *scan_path_private(AttrNumber attnum, bool may_stop_early, Condition *condition);

extern ScanPlan read_scan_plan(const CustomScan *plan);

#endif
