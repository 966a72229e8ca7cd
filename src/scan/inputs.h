/* What can go wrong when the scan evaluates an input sooner than its filter would have. */
#ifndef PRELEVEL_SCAN_INPUTS_H
#define PRELEVEL_SCAN_INPUTS_H

#include "nodes/pathnodes.h"

/* Says whether a PARAM_EXEC parameter stands for a subquery that has yet to run. */
typedef bool (*IsSubquery)(const void *arg, int parameter);

/* False only if the expression is sure to raise no error, whatever its parameters hold. */
extern bool input_may_fail(const Expr *expr, IsSubquery is_subquery, const void *arg);

/* The same, at plan time. */
extern bool planned_input_may_fail(const PlannerInfo *root, const Expr *expr);

/* Whether it uses a value that another plan node sets, and so may differ after a rescan. */
extern bool depends_on_plan(const Node *expr);

extern bool contains_expression(const Node *whole, const Expr *part);

#endif
