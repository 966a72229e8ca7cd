/* Reads a shredded column's state from the system catalogs. It locks neither table nor store. */
#ifndef PRELEVEL_STORE_CATALOG_INSPECT_H
#define PRELEVEL_STORE_CATALOG_INSPECT_H

#include "catalog/pg_index.h"

#include "store/catalog/catalog.h"

/*
 * New ShreddedColumns: one for each store of the table, and one for each column that has a trigger
 * and no store. The first of a column is the one that queries go by.
 */
extern List *inspect_table(Oid table);

/* The first of a column in such a list, or NULL. */
extern const ShreddedColumn *first_of_column(const List *columns, AttrNumber attnum);

/* The same, or what the column would be if it were shredded. The column exists. */
extern void inspect_column(Oid table, AttrNumber attnum, ShreddedColumn *column);

extern bool table_can_be_shredded(Form_pg_class table);
extern bool type_can_be_shredded(Oid type);

/* The columns by which a new store would find the table's rows. False if there are none. */
extern bool choose_key(Oid table, KeyColumns *key);

/* By its shape alone, as for an index that REINDEX is preparing. STORE_INDEX_COUNT if not ours. */
extern StoreIndex store_index_kind(HeapTuple pg_index_tuple);

/*
 * The comment that tells an index which has seen every row from one of the same shape that somebody
 * has created later. REINDEX CONCURRENTLY and pg_upgrade keep a comment, though not every OID.
 */
extern char *index_mark(StoreIndex kind);

#endif
