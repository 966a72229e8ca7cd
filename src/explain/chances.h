/* Planning a statement, and noting what an index could do for each of its paths. */
#ifndef PRELEVEL_EXPLAIN_CHANCES_H
#define PRELEVEL_EXPLAIN_CHANCES_H

#include "nodes/plannodes.h"

/* Where several apply to one call, the last explains it best. */
typedef enum ChanceKind
{
    CHANCE_NONE,
    CHANCE_UNRECOGNIZED, /* the clause gives no condition */
    CHANCE_NO_PROBE,     /* the condition rules out no document */
    CHANCE_GUARDED,
    CHANCE_NO_KEYS,
    CHANCE_NO_INDEX,
    CHANCE_SEARCHABLE,
    CHANCE_ORDERING /* it sorts the rows of a query with a LIMIT */
} ChanceKind;

typedef struct Chance
{
    ChanceKind kind;
    Oid table;
    Node *expr;            /* a path, or a clause or sort key that has some */
    const char *index_key; /* for CHANCE_ORDERING, as CREATE INDEX takes it */
} Chance;

/* Plans as pg_plan_query() does, and appends Chances to the list. */
extern PlannedStmt *plan_with_chances(Query *query, const char *text, List **chances);

#endif
