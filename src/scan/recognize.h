/* Finding, in a table's clauses, the conditions that its store can search for. */
#ifndef PRELEVEL_SCAN_RECOGNIZE_H
#define PRELEVEL_SCAN_RECOGNIZE_H

#include "nodes/pathnodes.h"

#include "scan/condition.h"
#include "store/catalog/catalog.h"

/* One shredded column of one table in the query that is being planned. */
typedef struct ScanTarget
{
    PlannerInfo *root;
    RelOptInfo *rel;
    ShreddedColumn column;
} ScanTarget;

/* The expression without the casts around it that change no byte. */
extern Expr *strip_relabels(Expr *expr);

/* How many path functions the expression calls on the column. */
extern int count_path_calls(const ScanTarget *target, Expr *expr);

/* A condition that holds for every row that passes the clause, or NULL. */
extern Condition *recognize_clause(const ScanTarget *target, RestrictInfo *clause);

/* Whether comparing this with a text for equality would be a condition. */
extern bool is_searchable_text(const ScanTarget *target, Expr *expr);

/* Whether this is one result of a path function, under no cast that could fail. */
extern bool is_one_result(Node *expr);

#endif
