/* Adds the windows searched and the blocks skipped to EXPLAIN ANALYZE. */
#ifndef PRELEVEL_SERVE_EXPLAIN_HOOK_H
#define PRELEVEL_SERVE_EXPLAIN_HOOK_H

extern void explain_hook_init(void);

#endif
