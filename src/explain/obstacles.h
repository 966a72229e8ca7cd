/* Why the form of a condition keeps it from an index. Each reason is a lower-case clause. */
#ifndef PRELEVEL_EXPLAIN_OBSTACLES_H
#define PRELEVEL_EXPLAIN_OBSTACLES_H

#include "scan/calls.h"
#include "scan/request.h"

/* The innermost calls of path functions on the column. */
extern List *path_calls_in(const ScanTarget *target, Expr *expr);

/* What an index cannot do of all that the clause does to the call's result, or NULL. */
extern const char *obstacle_in_expression(const ScanTarget *target, Expr *clause, Expr *call);

/* For a call from which the clause gives no condition. Never NULL. */
extern const char *obstacle_in_clause(const ScanTarget *target, Expr *clause, Expr *call);

/* For a leaf whose probe looks at no value. NULL if the leaf asks no more than the probe does. */
extern const char *obstacle_in_leaf(Condition *leaf, const Request *request);

#endif
