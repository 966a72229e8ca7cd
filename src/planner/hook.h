/* The planner hook. */
#ifndef PRELEVEL_PLANNER_HOOK_H
#define PRELEVEL_PLANNER_HOOK_H

extern void planner_init(void);

#endif
