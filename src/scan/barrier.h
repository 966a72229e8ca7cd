/* Conditions from the clauses that a security barrier keeps out of its view. */
#ifndef PRELEVEL_SCAN_BARRIER_H
#define PRELEVEL_SCAN_BARRIER_H

#include "scan/calls.h"

/* They are guarded, and there are none unless prelevel.search_under_row_security is on. */
extern List *conditions_above_barrier(const ScanTarget *target);

#endif
