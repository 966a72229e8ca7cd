/* Finding the fragments that go only from one of our calls to others. */
#ifndef PRELEVEL_PLANNER_FRAGMENTS_H
#define PRELEVEL_PLANNER_FRAGMENTS_H

#include "nodes/plannodes.h"

/*
 * Sets the flags of serve/call.h on the calls that give and take packed fragments. The plan has
 * been rewritten and shares no nodes. `readers` has the OIDs of the stand-ins that can take one,
 * as their second argument.
 */
extern void mark_fragments(const PlannedStmt *stmt, List *plan_nodes, List *readers);

#endif
