/* Running an XMLTABLE's plan node from the store. */
#ifndef PRELEVEL_SERVE_XMLTABLE_SCAN_H
#define PRELEVEL_SERVE_XMLTABLE_SCAN_H

#include "nodes/execnodes.h"

/* Takes over a node that has not run yet, if the planner marked its document. */
extern void xmltable_scan_adopt(TableFuncScanState *node);

/* The executor hook, which finds the XMLTABLE nodes that the planner marked. */

extern void xmltable_init(void);

#endif
