/* Queries use a store only if the library is loaded before they are planned. */
#ifndef PRELEVEL_STORE_ADMIN_PRELOAD_H
#define PRELEVEL_STORE_ADMIN_PRELOAD_H

/* Gives a notice with the command to run, unless a setting preloads the library. */
extern void advise_on_preloading(void);

#endif
