/* A scan's inputs, and what can go wrong when it evaluates one sooner than its filter would have.
 */
#ifndef PRELEVEL_SCAN_INPUTS_H
#define PRELEVEL_SCAN_INPUTS_H

#include "nodes/pathnodes.h"

/* An expression that has one value throughout a scan. The planner knows only constants. */
typedef struct Input
{
    Expr *expr;
    bool is_known;
    bool is_null;
    Datum datum;  /* belongs to a Const of the plan, or to the scan */
    int16 length; /* of its type */
    bool is_by_value;
} Input;

/* The expression may be NULL. */
extern Input input_of(Expr *expr);
extern Input *new_input(Expr *expr);

/* The expression without the casts around it that change no byte. */
extern Expr *strip_relabels(Expr *expr);

/* The same for an array. Without `same_bytes`, casts of its elements go too. */
extern Expr *strip_array_casts(Expr *expr, bool same_bytes);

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
