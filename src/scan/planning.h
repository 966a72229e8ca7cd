/* Offering the planner a scan that finds a table's rows through its store. */
#ifndef PRELEVEL_SCAN_PLANNING_H
#define PRELEVEL_SCAN_PLANNING_H

/* Installs the hook, and registers the plan node so that parallel workers can read it. */
extern void scan_init(void);

#endif
