/* The XPath calls of a finished plan. */
#ifndef PRELEVEL_EXPLAIN_PLAN_CALLS_H
#define PRELEVEL_EXPLAIN_PLAN_CALLS_H

#include "planner/trace.h"

typedef enum CallKind
{
    KIND_ARRAY,  /* xpath() */
    KIND_EXISTS, /* true for any result but an empty node set */
    KIND_XMLTABLE,
    KIND_XML2,
    KIND_OWN /* one of prelevel's functions, which have no built-in */
} CallKind;

typedef struct PlanCall
{
    const char *name;
    CallKind kind;
    Node *path;
    Node *namespaces;     /* an array, or NULL if it is not known or has a default namespace */
    List *column_paths;   /* of an XMLTABLE */
    bool is_rewritten;    /* so the built-in is not all that runs */
    Origins origins;      /* of its document */
    bool is_searched;     /* a scan of ours, or an ordinary index, has its condition */
    Oid expression_index; /* that the plan reads, and that has its path */
} PlanCall;

/* A call comes once for each place in the plan that has it, such as each partition. */
extern List *calls_of_plan(PlannedStmt *stmt);

/* Whether the expression has this path, from the same place in the statement's text. */
extern bool has_path(Node *whole, Node *path);

/* The same from any place, but not in a subquery. */
extern bool has_equal(Node *whole, Node *part);

#endif
