/*
 * A formula is an SQL clause about one value, its "subject", in a form that can be tried on the
 * values of an index. Those include the values of dead rows, so a formula has only built-in
 * functions from a list. Parameters stand for the subject, the guards and the inputs.
 */
#ifndef PRELEVEL_SCAN_FORMULA_H
#define PRELEVEL_SCAN_FORMULA_H

#include "scan/inputs.h"

/* A guard is a WHEN that asks about something else in the row. A trial tries it both ways. */
#define MAX_GUARDS 2

#define SUBJECT_PARAMETER 1
#define FIRST_GUARD_PARAMETER 2
#define FIRST_INPUT_PARAMETER (FIRST_GUARD_PARAMETER + MAX_GUARDS)

typedef struct Formula
{
    Expr *expr;
    List *inputs; /* of Input */
} Formula;

/* Says whether an expression has one value throughout a scan, and may be evaluated before it. */
typedef bool (*IsInput)(const void *arg, Expr *expr);

/* NULL if the clause depends on more than the subject, or has a function that is not listed. */
extern Formula *make_formula(const PlannerInfo *root, Expr *clause, const Expr *subject,
                             IsInput is_input, const void *arg);

extern Expr *formula_parameter(int number, const Expr *like);

static inline bool
may_skip_operands(const Node *node)
{
    return IsA(node, CaseExpr) || IsA(node, CoalesceExpr) || IsA(node, BoolExpr);
}

/* For CASE x WHEN and casts of arrays, whose parts mean nothing by themselves. */
extern bool contains_case_test(Node *node, void *unused);

#endif
