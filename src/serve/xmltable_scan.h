/* Running an XMLTABLE with our evaluator. */
#ifndef PRELEVEL_SERVE_XMLTABLE_SCAN_H
#define PRELEVEL_SERVE_XMLTABLE_SCAN_H

#include "nodes/execnodes.h"

/*
 * Takes over the marked nodes of a plan that has not run yet, those of its subplans and CTEs too.
 * It is a walker for planstate_tree_walker(), and needs no context.
 */
extern bool adopt_xmltables(PlanState *state, void *context);

#endif
