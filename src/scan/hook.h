/* The hook through which a shredded table gets its scan. */
#ifndef PRELEVEL_SCAN_HOOK_H
#define PRELEVEL_SCAN_HOOK_H

extern void scan_init(void);

#endif
