/* Puts documents into a store and takes them out. Allocates freely in the current context. */
#ifndef PRELEVEL_STORE_WRITE_WRITER_H
#define PRELEVEL_STORE_WRITE_WRITER_H

#include "access/heapam.h"

#include "index/rules.h"
#include "store/identity/fingerprint.h"
#include "store/row/row.h"
#include "store/identity/row_key.h"

typedef struct StoreWriter
{
    Relation store;
    bool is_text;
    const KeyRules *rules;
    BulkInsertState bulk;                /* in a build, when the other indexes are not there yet */
    Relation indexes[STORE_INDEX_COUNT]; /* those to search */
    List *insert_targets;                /* those too, and any that REINDEX is preparing */
    StoreRow *row;                       /* the one being written */
} StoreWriter;

/* False if the store is not kept. */
extern bool writer_open(StoreWriter *writer, ShreddedColumn *column);

/* For a store that this transaction has created or emptied. Only its value index is kept. */
extern void writer_open_new(StoreWriter *writer, const ShreddedColumn *column);
extern void writer_close(StoreWriter *writer);

extern void write_document(StoreWriter *writer, ColumnValue *value, const RowKey *key);

/* Gives a deleted anchor's parts a new one. False if it has none, is damaged or lacks room. */
extern bool write_anchor_again(StoreWriter *writer, const Anchor *old,
                               Fingerprint datum_fingerprint, const RowKey *key);

/* Never waits: false if another transaction has deleted the row, or is about to. */
extern bool delete_row(StoreWriter *writer, ItemPointer row);
extern void delete_parts(StoreWriter *writer, int64 document);

/*
 * A surplus anchor can outlive its value, whose TOAST pointer is then free. If this new value has
 * been given that pointer, files the old anchor under its text fingerprint instead.
 */
extern void claim_pointer(StoreWriter *writer, ColumnValue *value);

#endif
