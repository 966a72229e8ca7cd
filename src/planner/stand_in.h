/* Writing a call of a stand-in, as serve/call.h describes it. */
#ifndef PRELEVEL_PLANNER_STAND_IN_H
#define PRELEVEL_PLANNER_STAND_IN_H

#include "planner/trace.h"

/*
 * The stand-in of that name, or InvalidOid if there is none that the user may call. The statement
 * comes to depend on it, unless it is NULL because the planner has yet to run.
 */
extern Oid find_stand_in(PlannedStmt *stmt, const char *name);

/* Whether it is one of prelevel's C functions. */
extern bool is_own_function(Oid function);

/* InvalidOid if the extension has no C function of that name. */
extern Oid find_own_function(const char *name);

/* If the user may not, the call must stay, so that the executor refuses it. */
extern bool may_execute(Oid function);

/* The last three arguments. */
extern List *site_arguments(PlannedStmt *stmt, const Origins *origins, int flags);

extern Const *integer_constant(int value);
extern Const *function_constant(Oid function);

/* The empty array that a built-in's two-argument wrapper passes on as the namespaces. */
extern Const *no_namespaces(void);

#endif
