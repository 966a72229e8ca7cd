/* The indexes of a store. Creating, recognising, writing and verifying them all go by this list. */
#ifndef PRELEVEL_STORE_ROW_INDEXES_H
#define PRELEVEL_STORE_ROW_INDEXES_H

#include "store/row/content.h"

typedef enum StoreIndex
{
    INDEX_DATUM, /* finds an anchor by its datum fingerprint */
    INDEX_TEXT,  /* or by its text fingerprint, where that is another one */
    INDEX_PART,  /* finds the rows of a document that takes several */
    INDEX_BLOCK, /* the blocks' boxes and names */
    INDEX_VALUE, /* the keys of value_keys.h */
    STORE_INDEX_COUNT
} StoreIndex;

/* What one row puts into one index. The values may point into the struct. */
typedef struct IndexEntry
{
    Datum values[2];
    BlockBox box;
} IndexEntry;

/* Stands in a definition for the options of index/rules.h. */
#define KEY_OPTIONS "?"

typedef struct IndexDefinition
{
    const char *name;
    Oid method;
    AttrNumber first_column; /* 0 for an expression */

    /* In SQL. REINDEX goes by these two. */
    const char *keys;
    const char *predicate;

    /* The same in C, for writers, which run no executor. False if the row is left out. */
    bool (*entry)(const StoreRow *row, IndexEntry *entry);
} IndexDefinition;

extern const IndexDefinition store_indexes[STORE_INDEX_COUNT];

#endif
