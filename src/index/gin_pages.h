/*
 * Our own reader of GIN's pages, for a column of keys. The server's scan cannot skip, stop early or
 * count, loses single rows when its bitmap is full, takes predicate locks, and would run a test on
 * a value under a buffer's lock.
 *
 * GIN has an entry tree of keys. A key's rows stand in its entry, or in a posting tree if they are
 * many, and new ones wait in a pending list. They move from there to the tree, so whoever must miss
 * none reads the pending list first.
 */
#ifndef PRELEVEL_INDEX_GIN_PAGES_H
#define PRELEVEL_INDEX_GIN_PAGES_H

#include "access/itup.h"
#include "utils/rel.h"

#include "index/key_query.h"
#include "util/tid_list.h"

typedef struct PendingEntry
{
    Slice key;
    ItemPointerData row;
} PendingEntry;

typedef struct PendingEntries
{
    PendingEntry *items;
    size_t count;
} PendingEntries;

/* One column of an index. Finds at least the rows that were indexed before it was opened. */
typedef struct KeyIndex
{
    Relation relation;
    int column;       /* from 1 */
    bool has_columns; /* more than one, so each entry starts with its column's number */
    MemoryContext memory;
    int pending_walks;
    PendingEntries pending; /* a sorted copy of the pending list, once that pays */
} KeyIndex;

/* The relation is open and locked. What the index keeps goes into the current memory context. */
extern KeyIndex key_index_of(Relation relation, int column);

/* Copies of those in the query's ranges, in the current memory context. No test is run. */
extern PendingEntries pending_entries(KeyIndex *index, const KeyQuery *query);

/* A copy of one page of the entry tree, and an entry on it. It holds no lock or pin. */
typedef struct EntryCursor
{
    const KeyIndex *index;
    bool has_page;
    BlockNumber parent; /* of the leaf that the last descent came to, or InvalidBlockNumber */
    int offset;
    PGAlignedBlock page;
} EntryCursor;

static inline void
cursor_begin(EntryCursor *cursor, const KeyIndex *index)
{
    cursor->index = index;
    cursor->has_page = false;
}

/*
 * These move forward only, and give the key of the entry that they come to. False at the end of the
 * column's keys. The key is valid until the next move.
 */
extern bool cursor_seek_key(EntryCursor *cursor, Slice wanted, Slice *key);
extern bool cursor_next_key(EntryCursor *cursor, Slice *key);

/* These stay on the page. To descend always finds the leaf's parent too. */
extern void cursor_descend(EntryCursor *cursor, Slice wanted);
extern void cursor_read_page(EntryCursor *cursor, BlockNumber page_number);
extern int cursor_offset_of(const EntryCursor *cursor, Slice wanted);

/* False for an entry that is no key of the column. */
extern bool cursor_key_at(const EntryCursor *cursor, int offset, Slice *key);

static inline IndexTuple
cursor_entry_at(const EntryCursor *cursor, int offset)
{
    Page page = unconstify(char *, (const char *) cursor->page.data);

    return (IndexTuple) PageGetItem(page, PageGetItemId(page, offset));
}

static inline int
cursor_entry_count(const EntryCursor *cursor)
{
    return (int) PageGetMaxOffsetNumber(unconstify(char *, (const char *) cursor->page.data));
}

/* Where the rows of keys go. */
typedef struct RowSink
{
    uint64 first_row; /* tid_rank()s; rows outside them are left out */
    uint64 last_row;
    int64 budget; /* of rows and keys to look at */
    TidList *found;
} RowSink;

static inline RowSink
sink_for_all_rows(TidList *found)
{
    return (RowSink){0, PG_UINT64_MAX, PG_INT64_MAX, found};
}

/* False if the list or the budget did not suffice. */
extern bool add_row(RowSink *sink, ItemPointerData row);
extern bool add_rows_of_entry(const KeyIndex *index, IndexTuple entry, RowSink *sink);

/* From a few of its pages, with the dead rows that vacuum has yet to remove. */
extern double posting_tree_size(const KeyIndex *index, IndexTuple entry);

/* Of keys whose rows have all been vacuumed away, from a sample. GIN never removes them. */
extern double share_of_empty_keys(Relation index);

#endif
