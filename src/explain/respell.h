/* The condition that a call stands in, as the user wrote it, and other ways to write it. */
#ifndef PRELEVEL_EXPLAIN_RESPELL_H
#define PRELEVEL_EXPLAIN_RESPELL_H

#include "nodes/parsenodes.h"

#include "explain/plan_calls.h"

typedef struct Statement
{
    const char *text;
    Query *written; /* analysed, with its views not yet expanded */
    List *chances;  /* that plan_with_chances() noted for it */
    List *calls;    /* of PlanCall, in the plan that is being explained */
} Statement;

typedef struct Respelling
{
    const char *condition;  /* as SQL, or NULL if no form is known that an index can serve */
    const char *difference; /* a lower-case clause, or NULL if it lets the same rows pass */
} Respelling;

extern Respelling respell(const Statement *statement, const PlanCall *call);

/* For a call that no table's clause has: why its condition is not one. NULL if it is in none. */
extern const char *obstacle_in_place(const Statement *statement, const PlanCall *call);

#endif
