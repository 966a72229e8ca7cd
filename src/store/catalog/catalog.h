/*
 * Which columns are shredded, and where their stores are. Answers come from a per-backend cache,
 * and are copies. They stay true while the caller locks the table and the store. Without the
 * extension nothing is shredded.
 */
#ifndef PRELEVEL_STORE_CATALOG_CATALOG_H
#define PRELEVEL_STORE_CATALOG_CATALOG_H

#include "access/attnum.h"
#include "nodes/pg_list.h"

#include "format/format.h"
#include "store/catalog/record.h"
#include "store/row/indexes.h"

typedef enum StoreState
{
    STORE_READY,
    STORE_PARTITIONED, /* holds no rows itself: ask about each leaf */
    STORE_UNSUPPORTED, /* the table or the column is not of a kind that can have a store */
    STORE_DISABLED,    /* a trigger is missing, or does not always fire */
    STORE_NO_KEY,
    STORE_UNBUILT,
    STORE_OUTDATED, /* of another format version */
    STORE_DAMAGED,
    STORE_INCOMPLETE, /* it may have missed a write */
    STORE_BUILDING    /* kept in step, but not yet complete */
} StoreState;

/* A column with one of its stores. It has a second one while that is being replaced. */
typedef struct ShreddedColumn
{
    Oid table;
    AttrNumber attnum;
    StoreState state;
    bool is_text;           /* text or varchar, shredded as its cast to xml */
    StoreSettings settings; /* those of the store if it is kept, or else those wanted */
    bool can_build;         /* the triggers, the column and some key are in place */
    StoreIdentity identity; /* as it is now */

    /* The rest is zero if there is no store. */
    Oid store;
    StoreRecord record;
    bool is_intact; /* of our format, with all its indexes, and as lasting as the table */
    bool is_kept;   /* the triggers write it. Queries read it only when it is ready */
    Oid indexes[STORE_INDEX_COUNT];
    Oid key_index; /* the table's index on the record's key, if it has one */
    Bits128 secret;
} ShreddedColumn;

/* Whether the store is out of step, and its record does not say so yet. */
static inline bool
store_gap_is_unrecorded(const ShreddedColumn *column)
{
    return OidIsValid(column->store) && !column->is_kept &&
           column->record.format == FORMAT_VERSION && column->record.stage != STAGE_ABANDONED;
}

extern bool table_is_shredded(Oid table);

/* False if the column is not shredded. A shredded column's store need not be ready. */
extern bool find_shredded_column(Oid table, AttrNumber attnum, ShreddedColumn *column);

/* The attribute numbers, as a new integer list. */
extern List *shredded_columns(Oid table);

/* Copies of all that inspect_table() gives. */
extern List *columns_and_stores(Oid table);

/* Brings the column up to date, and stays with its store. False if that is gone. */
extern bool refresh_store(ShreddedColumn *column);

/* One word, as the view "stores" shows it. */
extern const char *store_state_name(StoreState state);

/* A lower-case clause that says why the store is not in use. */
extern const char *store_state_reason(StoreState state);

/* The arguments of shred() and its relatives, as SQL. NULL if the column is gone. */
extern char *column_as_arguments(Oid table, AttrNumber attnum);

/* A full sentence for errhint(), or NULL if there is nothing to repair. */
extern char *store_repair_hint(const ShreddedColumn *column);

/* Changes whenever an earlier answer about any shredded table may have become stale. */
extern uint64 catalog_generation;

#endif
