/* Replacing calls on shredded columns by their stand-ins. */
#ifndef PRELEVEL_PLANNER_REWRITE_H
#define PRELEVEL_PLANNER_REWRITE_H

#include "nodes/plannodes.h"

/* Changes the finished plan in at. */
extern void rewrite_calls(PlannedStmt *stmt);

/* The planner hook. */

extern void planner_init(void);

#endif
