/* Conditions on rows that are made from a column, as XMLTABLE and unnest(xpath(...)) make them. */
#ifndef PRELEVEL_SCAN_DERIVED_H
#define PRELEVEL_SCAN_DERIVED_H

#include "scan/calls.h"

/* Conditions that hold for each of the table's rows that is not dropped further up in the plan. */
extern List *derived_conditions(const ScanTarget *target);

/* For one of the table's clauses that is EXISTS or IN, of a subquery. */
extern Condition *subquery_condition(const ScanTarget *target, const SubPlan *subplan);

#endif
