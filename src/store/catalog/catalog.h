/*
 * Which columns are shredded, and where their stores are. Answers come from a per-backend cache,
 * and are copies. The caller holds a lock on the table. Without the extension nothing is shredded.
 */
#ifndef PRELEVEL_STORE_CATALOG_CATALOG_H
#define PRELEVEL_STORE_CATALOG_CATALOG_H

#include "access/attnum.h"
#include "nodes/pg_list.h"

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
    STORE_BUILDING /* kept in step, but not yet complete */
} StoreState;

static inline bool
store_is_kept(StoreState state)
{
    return state == STORE_READY || state == STORE_BUILDING;
}

typedef struct ShreddedColumn
{
    Oid table;
    AttrNumber attnum;
    bool is_text; /* text or varchar, shredded as its cast to xml */
    bool words;   /* documents are written with the keys of their words */
    StoreState state;
    Oid row_trigger;
    Oid primary_key; /* the table's index, if it has one */
    int key_count;
    AttrNumber key[INDEX_MAX_KEYS];
    int format_version; /* 0 if there is no store */
    Oid store;          /* may exist in other states too, but is only to be read when ready */
    Oid indexes[STORE_INDEX_COUNT];
} ShreddedColumn;

extern bool table_is_shredded(Oid table);

/* False if the column is not shredded. A shredded column's store need not be ready. */
extern bool find_shredded_column(Oid table, AttrNumber attnum, ShreddedColumn *column);

/* The attribute numbers, as a new integer list. */
extern List *shredded_columns(Oid table);

/* One word, as the view "stores" shows it. */
extern const char *store_state_name(StoreState state);

/* A lower-case clause that says why the store is not in use. */
extern const char *store_state_reason(StoreState state);

/* A full sentence for errhint(), or NULL if there is nothing to repair. */
extern char *store_repair_hint(const ShreddedColumn *column);

/* Changes whenever an earlier answer about any shredded table may have become stale. */
extern uint64 catalog_generation;

#endif
