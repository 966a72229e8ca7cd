/* Makes a table's stores match its triggers. */
#ifndef PRELEVEL_STORE_WRITE_BUILD_H
#define PRELEVEL_STORE_WRITE_BUILD_H

#include "utils/rel.h"

#include "store/catalog/catalog.h"

/*
 * Drops the stores that are no longer kept in step, and builds those that are missing. One that is
 * outdated or damaged waits for rebuild_store(). The table may be gone, and need not be locked.
 */
extern void reconcile(Oid oid);

/* The table is locked against writers, and open only once. */
extern void rebuild_store(Relation table, AttrNumber attnum);

/* Likewise, but leaves the store empty and "building", for complete_store(). */
extern void begin_store(Relation table, AttrNumber attnum);
extern void drop_all_stores(Oid table);

/* Empties the store of a table that was just truncated, and loads the rows written since. */
extern void follow_truncation(Relation table, ShreddedColumn *column);

#endif
