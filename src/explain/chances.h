/* Planning a statement, and noting what an index could do for each of its paths. */
#ifndef PRELEVEL_EXPLAIN_CHANCES_H
#define PRELEVEL_EXPLAIN_CHANCES_H

#include "nodes/plannodes.h"

#include "explain/missing_keys.h"

/* Where several apply to one call, the last explains it best. */
typedef enum ChanceKind
{
    CHANCE_NONE,
    CHANCE_HINDERED, /* by the condition's form. An index may still find the path's nodes */
    CHANCE_NO_PROBE, /* the same, and it rules out no document */
    CHANCE_GUARDED,

    /* In these the condition's form will do. */
    CHANCE_NO_INDEX,
    CHANCE_MAY_BE_NULL, /* an ordinary index cannot give the rows that have no document */
    CHANCE_NO_KEYS,
    CHANCE_FEW_KEYS,
    CHANCE_SEARCHABLE,

    CHANCE_ORDERING /* it sorts the rows of a query with a LIMIT */
} ChanceKind;

typedef struct Chance
{
    ChanceKind kind;
    Oid table;
    AttrNumber attnum;
    Node *expr;            /* a path, or an expression that has some */
    bool looks_at_value;   /* and not only for the path's nodes */
    const char *obstacle;  /* for CHANCE_HINDERED and CHANCE_NO_PROBE */
    const char *index_key; /* of a B-tree that would serve, as CREATE INDEX takes it, or NULL */
    bool wants_gin;        /* an ordinary index would serve, though a store does not */
    MissingKeys missing;   /* in the best index, or without one in an index with no options */
} Chance;

/* Plans as pg_plan_query() does, and appends Chances to the list. */
extern PlannedStmt *plan_with_chances(Query *query, const char *text, List **chances);

#endif
