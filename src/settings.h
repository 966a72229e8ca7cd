/* prelevel's settings. */
#ifndef PRELEVEL_SETTINGS_H
#define PRELEVEL_SETTINGS_H

typedef enum FallbackAction
{
    FALLBACK_SILENT,
    FALLBACK_NOTICE,
    FALLBACK_ERROR
} FallbackAction;

extern bool prelevel_enable;
extern bool prelevel_in_memory;
extern bool prelevel_search_under_row_security;
extern int prelevel_on_fallback; /* a FallbackAction */

extern void settings_init(void);

#endif
