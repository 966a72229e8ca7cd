/* Replacing calls on shredded columns by their stand-ins. */
#ifndef PRELEVEL_PLANNER_REWRITE_H
#define PRELEVEL_PLANNER_REWRITE_H

/* Installs the planner hook, and the hook of foreign.c. */
extern void planner_init(void);

#endif
