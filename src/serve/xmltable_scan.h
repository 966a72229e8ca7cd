/* Running an XMLTABLE's plan node from the store. */
#ifndef PRELEVEL_SERVE_XMLTABLE_SCAN_H
#define PRELEVEL_SERVE_XMLTABLE_SCAN_H

#include "nodes/execnodes.h"

/* Takes over a node that has not run yet, if the planner marked its document. */
extern void table_scan_adopt(TableFuncScanState *node);

/* The executor hook, which finds the XMLTABLE nodes that the planner marked. */

extern void executor_hook_init(void);

#endif
