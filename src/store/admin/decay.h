/* A store that gives right answers, but has become slow or large. */
#ifndef PRELEVEL_STORE_ADMIN_DECAY_H
#define PRELEVEL_STORE_ADMIN_DECAY_H

#include "store/catalog/catalog.h"

/* For a store that is ready: the cause and the repair, in full sentences, or NULL. Never waits. */
extern char *decay_repair_hint(const ShreddedColumn *column);

extern void warn_of_moved_values(const ShreddedColumn *column);

#endif
