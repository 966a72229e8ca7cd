/* The executor hook, which finds the XMLTABLE nodes that the planner marked. */
#ifndef PRELEVEL_SERVE_EXECUTOR_HOOK_H
#define PRELEVEL_SERVE_EXECUTOR_HOOK_H

extern void executor_hook_init(void);

#endif
