/* What prelevel.explain() says of one call. */
#ifndef PRELEVEL_EXPLAIN_VERDICT_H
#define PRELEVEL_EXPLAIN_VERDICT_H

#include "explain/plan_calls.h"

typedef struct Verdict
{
    const char *call;
    const char *handling;
    List *reasons; /* lower-case clauses */
    List *advice;  /* whole SQL statements */
} Verdict;

/* The chances are those that plan_with_chances() noted for the statement. */
extern Verdict judge_call(const PlannedStmt *stmt, const PlanCall *call, const List *chances);

#endif
