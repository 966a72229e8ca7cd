/* Finding, in a query's clauses, the conditions that an index can search for. */
#ifndef PRELEVEL_SCAN_RECOGNIZE_H
#define PRELEVEL_SCAN_RECOGNIZE_H

#include "scan/calls.h"

/* A condition that holds for every row that passes one of the table's own clauses, or NULL. */
extern Condition *recognize_clause(const ScanTarget *target, RestrictInfo *clause);

/* The same for a clause of the user's that has markers for the scope's outputs. */
extern Condition *recognize_derived_clause(const CallScope *scope, Expr *clause);

/* Whether comparing this with a text for equality would be a condition. */
extern bool is_searchable_text(const ScanTarget *target, Expr *expr);

#endif
