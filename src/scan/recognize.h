/* Finding, in a table's clauses, the conditions that its store can search for. */
#ifndef PRELEVEL_SCAN_RECOGNIZE_H
#define PRELEVEL_SCAN_RECOGNIZE_H

#include "scan/path_calls.h"

/*
 * A condition that holds for every row that passes the clause, or NULL. `is_loose` is set if the
 * clause asks for much more than that.
 */
extern Condition *recognize_clause(const ScanTarget *target, RestrictInfo *clause, bool *is_loose);

/* Whether comparing this with a text for equality would be a condition. */
extern bool is_searchable_text(const ScanTarget *target, Expr *expr);

#endif
