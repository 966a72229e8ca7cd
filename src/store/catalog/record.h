/* A store's name, and its record: what it was built with, and how far it can be trusted. */
#ifndef PRELEVEL_STORE_CATALOG_RECORD_H
#define PRELEVEL_STORE_CATALOG_RECORD_H

#include "access/attnum.h"
#include "nodes/pg_list.h"
#include "utils/relcache.h"

#include "store/catalog/definition.h"

typedef struct StoreName
{
    Oid table;
    AttrNumber attnum;
    int serial; /* a later store of the column has a greater one; 0 in format 1 */
    Oid store;
} StoreName;

extern char *store_name(Oid table, AttrNumber attnum, int serial);

/* False for any relation that is not a store. */
extern bool read_store_name(Oid relation, StoreName *name);

/* StoreNames, the latest of each column first. The table may be gone. InvalidOid gives all. */
extern List *stores_of_table(Oid table);

typedef enum Stage
{
    STAGE_UNKNOWN,   /* there is no record, or it cannot be read */
    STAGE_BUILDING,  /* kept in step, but some rows have no anchor yet */
    STAGE_COMPLETE,  /* as long as the identity holds */
    STAGE_ABANDONED, /* it has missed something, and only a build mends that */
    STAGE_RETIRED    /* no longer wanted, and waiting to be dropped */
} Stage;

/* A change to any of these may have let a write pass the store by. None can be changed back. */
typedef struct StoreIdentity
{
    Oid table_file;
    Oid store_file;
    TriggerVersion row_trigger;
    TriggerVersion truncate_trigger;
} StoreIdentity;

typedef struct KeyColumns
{
    int count;
    AttrNumber attnums[INDEX_MAX_KEYS];
} KeyColumns;

/* Who wrote a catalog row. The command counts only within the writer's transaction. */
typedef struct RowOrigin
{
    TransactionId transaction;
    CommandId command;
} RowOrigin;

typedef struct StoreRecord
{
    int format;
    Stage stage;
    bool is_text;
    bool words;
    KeyColumns key;
    uint32 secret_check;  /* tells whether the fingerprints' key is still the same */
    uint32 pointer_epoch; /* how often the table's values have moved since the build */
    StoreIdentity identity;
    RowOrigin origin; /* of the record itself; not written */
} StoreRecord;

extern RowOrigin origin_of_row(HeapTuple tuple);

extern void read_record(const StoreName *name, StoreRecord *record);

/*
 * Lets one transaction at a time change the records of the table's stores, and stops no writer of
 * the table. False if that would mean waiting, and the caller will not.
 */
extern bool lock_records(Relation table, bool wait);

/* The caller has locked the records, or has a lock on the table that does, or created the store. */
extern void write_record(Oid table, Oid store, const StoreRecord *record);

#endif
