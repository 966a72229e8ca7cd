/* Offering the planner a scan that finds a table's rows through its store. */
#ifndef PRELEVEL_SCAN_PLANNING_H
#define PRELEVEL_SCAN_PLANNING_H

#include "nodes/pathnodes.h"

/* For a shredded table whose other paths have been made. Corrects their rows and costs too. */
extern void plan_table(PlannerInfo *root, RelOptInfo *rel, const RangeTblEntry *entry);

/* The hook through which a shredded table gets its scan. */

extern void scan_init(void);

#endif
