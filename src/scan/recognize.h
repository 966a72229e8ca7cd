/* Finding, in a table's clauses, the conditions that its store can search for. */
#ifndef PRELEVEL_SCAN_RECOGNIZE_H
#define PRELEVEL_SCAN_RECOGNIZE_H

#include "nodes/pathnodes.h"

#include "scan/condition.h"
#include "store/catalog/catalog.h"

/* Finding, in an expression, the calls of path functions on one shredded column. */

typedef struct ScanTarget
{
    PlannerInfo *root;
    RelOptInfo *rel;
    ShreddedColumn column;
} ScanTarget;

typedef enum Yield
{
    YIELD_BOOLEAN,
    YIELD_ARRAY,
    YIELD_TEXT /* the first result, or NULL */
} Yield;

extern Expr *strip_relabels(Expr *expr);

/* The argument of a call to this function, or NULL. */
extern Expr *argument_of(Expr *expr, Oid function);

/* Whether it has one value throughout a scan. */
extern bool is_input(const ScanTarget *target, Expr *expr);

/* These four match a kind of expression, and return that its path has a result, or else NULL. */
extern Condition *match_call(const ScanTarget *target, Expr *expr, Yield yield);

/* The results under casts of the array. With `same_bytes`, the casts must not change an element. */
extern Condition *match_array(const ScanTarget *target, Expr *expr, bool same_bytes);
extern Condition *match_element(const ScanTarget *target, Expr *expr, bool same_bytes);

/* An expression that is NULL when a path has no result. */
extern Condition *match_strict(const ScanTarget *target, Expr *expr);

/* How many path functions the expression calls on the column. */
extern int count_path_calls(const ScanTarget *target, Expr *expr);

/*
 * A condition that holds for every row that passes the clause, or NULL. `is_loose` is set if the
 * clause asks for much more than that.
 */
extern Condition *recognize_clause(const ScanTarget *target, RestrictInfo *clause, bool *is_loose);

/* Whether comparing this with a text for equality would be a condition. */
extern bool is_searchable_text(const ScanTarget *target, Expr *expr);

#endif
