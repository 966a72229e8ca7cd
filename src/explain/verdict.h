/* What prelevel.explain() says of one call. */
#ifndef PRELEVEL_EXPLAIN_VERDICT_H
#define PRELEVEL_EXPLAIN_VERDICT_H

#include "explain/respell.h"

typedef struct Verdict
{
    const char *call;
    const char *handling;
    List *reasons; /* lower-case clauses */
    List *advice;  /* whole SQL statements, or comments */
} Verdict;

extern Verdict judge_call(const PlannedStmt *stmt, const PlanCall *call,
                          const Statement *statement);

#endif
