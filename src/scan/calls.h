/*
 * Finding a call of a path function on a column, under casts and subscripts. Each match_* function
 * returns the condition that the call has a result, or NULL.
 */
#ifndef PRELEVEL_SCAN_CALLS_H
#define PRELEVEL_SCAN_CALLS_H

#include "nodes/pathnodes.h"

#include "scan/condition.h"

/* One indexed column of one table in the query that is being planned. */
typedef struct ScanTarget
{
    PlannerInfo *root;
    RelOptInfo *rel;
    Oid table;
    AttrNumber attnum;
    bool is_text; /* its keys are those of its cast to xml */

    /* The same column as the query names it, if the table is a partition. */
    Index top_relid;
    AttrNumber top_attnum;
} ScanTarget;

extern ScanTarget *scan_target(PlannerInfo *root, RelOptInfo *rel, Oid table, AttrNumber attnum,
                               bool is_text);

/* Where a clause stands: on the table itself, or on rows that are made from its column. */
typedef struct CallScope
{
    const ScanTarget *target;
    bool is_derived;
    List *outputs; /* of those rows: by output_marker(), a Condition or NULL */
} CallScope;

/* Stands in a clause for an output of such rows, counted from 0. */
extern Expr *output_marker(int number, Oid type, Oid collation);

/* Whether this is the target column, as xml. */
extern bool is_document(const ScanTarget *target, Expr *expr);

/* Whether the expression has one value throughout a scan. The argument is a CallScope. */
extern bool is_input(const void *arg, Expr *expr);

/* A call that gives a boolean, and the condition that it is true. */
extern Condition *match_truth(const CallScope *scope, Expr *expr);

/* The array of results, or one of them. With `same_bytes`, no cast may change an element. */
extern Condition *match_array(const CallScope *scope, Expr *expr, bool same_bytes);
extern Condition *match_element(const CallScope *scope, Expr *expr, bool same_bytes);

/* A call that gives rows. *output is what match_element() is to give for their value, or NULL. */
extern Condition *match_rows(const CallScope *scope, Expr *expr, Condition **output);

/* How many path functions the expression calls on the column. */
extern int count_path_calls(const ScanTarget *target, Expr *expr);

/* Whether this is one result of a path function, under no cast that could fail. */
extern bool is_one_result(Node *expr);

#endif
