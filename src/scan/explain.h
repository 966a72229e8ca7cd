/* What EXPLAIN shows of the scan. */
#ifndef PRELEVEL_SCAN_EXPLAIN_H
#define PRELEVEL_SCAN_EXPLAIN_H

#include "commands/explain.h"

#include "scan/candidates.h"

extern void explain_scan(CustomScanState *node, const ScanCounts *counts, List *ancestors,
                         ExplainState *es);

/* As far as its constants say, in the server's encoding. */
extern char *describe_constant_condition(Condition *condition);

#endif
