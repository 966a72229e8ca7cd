/* Following a value down a finished plan, to the columns that it can come from. */
#ifndef PRELEVEL_PLANNER_TRACE_H
#define PRELEVEL_PLANNER_TRACE_H

#include "nodes/plannodes.h"

/* Where an expression stands, and the node that evaluates it. */
typedef struct PlanExpr
{
    Plan *plan;
    Node **expr;
} PlanExpr;

typedef struct Origins
{
    List *columns;      /* of ShreddedColumn, without repeats */
    List *sources;      /* a Var for each column of a table, shredded or not */
    List *casts;        /* the nodes on the way that cast text to xml */
    bool has_others;    /* the value can also come from something that is not a shredded column */
    bool has_parameter; /* such as a parameter, or the constant that a plan has in its place */
} Origins;

typedef struct Tracer Tracer;

extern Tracer *tracer_create(PlannedStmt *stmt, List *plan_nodes);
extern Origins trace_origins(Tracer *tracer, PlanExpr at);

/* For a cast from text to xml, sets its CALL_* flags and returns its argument; otherwise NULL. */
extern Node **cast_argument(Node *node, int *flags);

#endif
