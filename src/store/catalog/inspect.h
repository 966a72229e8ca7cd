/* Reads the state of a shredded column from the system catalogs. It takes no lock on the store. */
#ifndef PRELEVEL_STORE_CATALOG_INSPECT_H
#define PRELEVEL_STORE_CATALOG_INSPECT_H

#include "catalog/pg_index.h"
#include "utils/rel.h"

#include "store/catalog/catalog.h"

#define STORE_PREFIX "_store"

/*
 * The replica identity of a store that is not complete. No store is published, so the field is
 * free. Unlike a name, it can change without a lock that stops writers.
 */
#define BUILDING_MARK REPLICA_IDENTITY_NOTHING

extern void inspect_column(Relation table, AttrNumber attnum, ShreddedColumn *column);

/* Whether the triggers, the column and a primary key are in place. */
static inline bool
column_wants_store(const ShreddedColumn *column)
{
    return column->state == STORE_READY || column->state >= STORE_UNBUILT;
}

/* Whether the store was built for this kind of column and this primary key. */
extern bool store_fits_column(Relation table, const ShreddedColumn *column);

extern bool table_can_be_shredded(Relation table);
extern bool type_can_be_shredded(Oid type);

/* The store of a column, whatever has become of the column. InvalidOid if there is none. */
extern Oid find_store(Oid table, AttrNumber attnum);

/* The columns that have a store, also those that were dropped, and those of a dropped table. */
extern List *columns_with_stores(Oid table);

/* False for any relation that is not a store. */
extern bool store_belongs_to(Oid store, Oid *table, AttrNumber *attnum);

extern char *store_name(const char *prefix, Oid table, AttrNumber attnum);

/*
 * The name of a store's last column. It records the format version and what the store was built
 * for, where a system cache has it, and where pg_upgrade and a rollback treat it like the store
 * itself.
 */
extern char *data_column_name(Relation table, const ShreddedColumn *column);

/* STORE_INDEX_COUNT for an index that is not one of ours. */
extern StoreIndex store_index_kind(HeapTuple pg_index_tuple);

#endif
