/* Visiting the nodes and expressions of a finished plan. */
#ifndef PRELEVEL_PLANNER_PLAN_WALK_H
#define PRELEVEL_PLANNER_PLAN_WALK_H

#include "nodes/plannodes.h"

/* Every plan node of the statement, those of its subplans too, as a new list. */
extern List *all_plan_nodes(const PlannedStmt *stmt);

/* The nodes directly below one, without subplans, as a new list. */
extern List *plan_children(const Plan *plan);

/* Called as by expression_tree_walker(), with lists and NULL too. Its result is ignored. */
typedef bool (*ExpressionWalker)(Node *node, void *context);

/* Walks what this one node evaluates in this server. */
extern void walk_plan_expressions(const PlannedStmt *stmt, Plan *plan, ExpressionWalker walker,
                                  void *context);

#endif
