/* A store as a relation: making, indexing, emptying, moving, opening and dropping it. */
#ifndef PRELEVEL_STORE_RELATION_RELATION_H
#define PRELEVEL_STORE_RELATION_RELATION_H

#include "utils/rel.h"

#include "store/catalog/catalog.h"

/*
 * ON COMMIT DELETE ROWS fires no trigger, and no catalog records it. So the session is told of each
 * temporary table that it creates, and gives its stores the same action.
 */
extern void note_temporary_table(Oid table, bool is_emptied_on_commit);

/* An empty heap without indexes. Nobody uses it until it has a record. */
extern Oid create_store(Relation table, AttrNumber attnum);

/* A build adds its keys in batches, which fill the value index better than CREATE INDEX does. */
typedef enum IndexChoice
{
    ALL_INDEXES,
    VALUE_INDEX,
    ALL_BUT_VALUE_INDEX
} IndexChoice;

extern void index_store(const ShreddedColumn *column, IndexChoice choice);

/* Gives the heap a new, empty file, which a rollback takes back. reindex_store() must follow. */
extern void empty_store(Oid store_id);
extern void reindex_store(Oid store);
extern void reindex_all_but_values(const ShreddedColumn *column);

/* The table may be gone. */
extern void drop_store(Oid table, Oid store_id);

/* These make the store follow its table. Only the first lets the owner vacate a tablespace. */
extern void copy_tablespace(Oid table, Oid store_id);
extern void copy_vacuum_settings(Oid table, Oid store);

/* A dump would repeat a grant, on a relation that the restore gives another name. */
extern void revoke_grants(Oid store);

/*
 * Locks the store that queries go by, and brings the column up to date, since the store may have
 * been replaced meanwhile. NULL if it is not ready.
 */
extern Relation open_store(ShreddedColumn *column, LOCKMODE lock);

/* The same for this very store, which may be one that is being built. NULL if it is not kept. */
extern Relation open_kept_store(ShreddedColumn *column, LOCKMODE lock);

/*
 * For reading, under the lock on the store. Close it with AccessShareLock, so that a query over
 * many partitions does not fill the server's table of locks.
 */
extern Relation open_store_index(Oid index_id);

#endif
