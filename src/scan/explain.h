/* The scan's lines in EXPLAIN. */
#ifndef PRELEVEL_SCAN_EXPLAIN_H
#define PRELEVEL_SCAN_EXPLAIN_H

#include "commands/explain.h"

extern void explain_store_scan(CustomScanState *node, List *ancestors, ExplainState *es);

#endif
