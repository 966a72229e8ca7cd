/* The hook that runs when a statement's executor has started. */
#ifndef PRELEVEL_SERVE_EXECUTOR_HOOK_H
#define PRELEVEL_SERVE_EXECUTOR_HOOK_H

extern void executor_hook_init(void);

#endif
