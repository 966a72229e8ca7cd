/*
 * Reads the value index, which is a GIN index of bigint keys that the server maintains. The pages
 * are read here because the server's own scan cannot stop early, loses single rows when its bitmap
 * is full, takes predicate locks, and cannot count.
 */
#ifndef PRELEVEL_STORE_VALUE_INDEX_VALUE_INDEX_H
#define PRELEVEL_STORE_VALUE_INDEX_VALUE_INDEX_H

#include "utils/rel.h"

#include "format/keys.h"
#include "util/tid_list.h"

typedef struct PendingEntry
{
    ValueKey key;
    ItemPointerData row;
} PendingEntry;

/* Finds at least the rows that were indexed before it was opened. */
typedef struct ValueIndex
{
    Relation relation;
    MemoryContext memory;
    int pending_walks;
    PendingEntry *pending; /* a sorted copy of the pending list, once that pays */
    size_t pending_count;
} ValueIndex;

typedef struct ValueScan
{
    uint64 first_row; /* tid_rank()s; rows outside them are left out */
    uint64 last_row;
    int64 budget; /* of rows to look at */
    TidList *found;
} ValueScan;

/* Takes over the index, which is open with AccessShareLock. The caller has locked the store. */
extern void value_index_open(ValueIndex *index, Relation relation);
extern void value_index_close(ValueIndex *index);

static inline ValueScan
scan_of_all_rows(TidList *found)
{
    return (ValueScan){0, PG_UINT64_MAX, PG_INT64_MAX, found};
}

/*
 * Adds the rows with a key in the range, in no order, with repeats, dead or alive. False if the
 * list or the budget did not suffice.
 */
extern bool value_index_find(ValueIndex *index, KeyRange range, ValueScan *scan);

typedef struct KeyCount
{
    double entries; /* pairs of a key and a row, with the dead ones that vacuum has yet to remove */
    double keys;
} KeyCount;

/* Exact for small counts, and from a few pages for large ones. */
extern KeyCount value_index_count(ValueIndex *index, KeyRange range);

/* Of keys whose rows have all been vacuumed away, from a sample. GIN never removes them. */
extern double share_of_empty_keys(Relation index);

#endif
