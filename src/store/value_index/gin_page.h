/* The pages of the value index: one bigint column that is never NULL. */
#ifndef PRELEVEL_STORE_VALUE_INDEX_GIN_PAGE_H
#define PRELEVEL_STORE_VALUE_INDEX_GIN_PAGE_H

#include "access/gin_private.h"

#include "store/value_index/value_index.h"

static inline IndexTuple
entry_at(Page page, int offset)
{
    return (IndexTuple) PageGetItem(page, PageGetItemId(page, offset));
}

static inline ValueKey
entry_key(IndexTuple entry)
{
    return *(const ValueKey *) ((const char *) entry + IndexInfoFindDataOffset(0));
}

static inline int
entry_count(Page page)
{
    return (int) PageGetMaxOffsetNumber(page);
}

/* Pinned and share-locked. */
extern Buffer lock_gin_page(const ValueIndex *index, BlockNumber block);

/* Entry pages are never deleted and only split to the right, so a copy's links stay good. */
extern void copy_entry_page(const ValueIndex *index, BlockNumber block, PGAlignedBlock *copy);

/* The first entry whose key is not less; on an inner page, the last entry if there is none. */
extern int entry_place(Page page, ValueKey key);

/* Copies the leaf where the key belongs. Returns its parent, or InvalidBlockNumber for the root. */
extern BlockNumber copy_entry_leaf(const ValueIndex *index, ValueKey key, PGAlignedBlock *copy);

/* May run under a page's lock. Returns false to stop the walk. */
typedef bool (*PendingFound)(void *arg, PendingEntry entry);

/* Entries move from the pending list to the tree, so whoever must miss none reads it first. */
extern bool walk_pending(ValueIndex *index, KeyRange range, PendingFound found, void *arg);

#endif
