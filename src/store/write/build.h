/* Building a store, and taking one out of use. */
#ifndef PRELEVEL_STORE_WRITE_BUILD_H
#define PRELEVEL_STORE_WRITE_BUILD_H

#include "utils/rel.h"

#include "store/catalog/catalog.h"

/*
 * These three take a column that can be built, as inspect_column() has just given it. No statement
 * of this transaction is writing the table.
 */

/*
 * Replaces the column's stores. The table is locked against writers, and its records against other
 * builders. Readers go on until the end.
 */
extern void build_store(Relation table, const ShreddedColumn *column);

/* The same under an exclusive lock. The store keeps its name if it can: a script may list it. */
extern void refill_store(Relation table, const ShreddedColumn *column);

/* Adds an empty store that is "building", for complete_store(). It stops no writer. */
extern void begin_store(Relation table, const ShreddedColumn *old);

/* The caller may write the record; see write_record(). */
extern void set_stage(const ShreddedColumn *column, Stage stage);

/*
 * Drops the column's stores, except one. Where the locks do not suffice it leaves them to VACUUM,
 * and returns how many those are. With attnum 0 it takes all the table's, which may be gone.
 */
extern int remove_stores(Oid table, AttrNumber attnum, Oid kept);

/* The one WARNING of a command. `others` counts further stores that it has taken out of use. */
extern void warn_of_loss(const ShreddedColumn *column, int others);
extern void warn_of_leftovers(int count);

#endif
