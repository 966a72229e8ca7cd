/* Running an XMLTABLE's plan node from the store. */
#ifndef PRELEVEL_SERVE_XMLTABLE_SCAN_H
#define PRELEVEL_SERVE_XMLTABLE_SCAN_H

/* Installs the executor hook, which takes over the XMLTABLE nodes that the planner marked. */
extern void xmltable_init(void);

#endif
