/* A store as a relation: making, opening, emptying and dropping it. */
#ifndef PRELEVEL_STORE_RELATION_RELATION_H
#define PRELEVEL_STORE_RELATION_RELATION_H

#include "nodes/pg_list.h"
#include "utils/rel.h"

#include "store/catalog/catalog.h"

/*
 * ON COMMIT DELETE ROWS fires no trigger, and no catalog records it. So the session notes such
 * tables as it creates them, and gives their stores the same action.
 */

/* Whether note_created_relations() needs to hear of this command. */
extern bool affects_on_commit_actions(const Node *statement);
extern void note_created_relations(const Node *statement, List *relations);

extern void copy_on_commit_action(Oid table, Oid store);

/* An empty heap without indexes, under a name by which nobody looks for it. */
extern Oid create_store(Relation table, const ShreddedColumn *column);
extern void index_store(Oid store);

/* Makes it the column's store, and drops the one before. */
extern void install_store(Oid store, const ShreddedColumn *column);

/* Does nothing if the column has no store. The table may be gone. */
extern void drop_store(Oid table, AttrNumber attnum);
extern void truncate_store(Oid oid);

/*
 * Locks the store until the transaction ends, and brings the column up to date, since the store may
 * have been replaced meanwhile. NULL if it is not ready.
 */
extern Relation open_store(ShreddedColumn *column, LOCKMODE lock);

/* The same, but also for a store that is being built. */
extern Relation open_kept_store(ShreddedColumn *column, LOCKMODE lock);

/* Blocks no writer. As a change to its pg_class row, it keeps older snapshots off the store. */
extern void set_store_building(Oid store, Oid table, bool is_building);

/* Into the table's tablespace. Only this lets the table's owner vacate the old one. */
extern void move_stores(Oid table);

#endif
