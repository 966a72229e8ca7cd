/* Offering the planner a scan that finds a table's rows through its store. */
#ifndef PRELEVEL_SCAN_PLANNING_H
#define PRELEVEL_SCAN_PLANNING_H

#include "scan/calls.h"

typedef bool (*ExpressionTest)(const ScanTarget *target, Expr *expr);

/*
 * The join clauses that a nested loop could pass down to the table. Of those from equivalence
 * classes, it lists only the ones whose side of the table passes the test.
 */
extern List *movable_join_clauses(const ScanTarget *target, ExpressionTest is_wanted);

/* Installs the hook, and registers the plan node so that parallel workers can read it. */
extern void scan_init(void);

#endif
