#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "format/block.h"
#include "store/value_index/gin_page.h"

/* Sorting the pending list costs about as much as this many walks of it. */
#define WALKS_BEFORE_COPY 32

Buffer
lock_gin_page(const ValueIndex *index, BlockNumber block)
{
    if (block == InvalidBlockNumber)
        report_damage("the value index has a broken link");

    Buffer buffer = ReadBuffer(index->relation, block);

    LockBuffer(buffer, GIN_SHARE);
    return buffer;
}

static Buffer
lock_entry_page(const ValueIndex *index, BlockNumber block)
{
    CHECK_FOR_INTERRUPTS();

    Buffer buffer = lock_gin_page(index, block);
    Page page = BufferGetPage(buffer);

    if (PageIsNew(page) || (GinPageGetOpaque(page)->flags & ~(GIN_LEAF | GIN_INCOMPLETE_SPLIT)) ||
        (entry_count(page) == 0 && !(GinPageIsLeaf(page) && GinPageRightMost(page))))
        report_damage("the value index has a page of the wrong kind");
    return buffer;
}

void
copy_entry_page(const ValueIndex *index, BlockNumber block, PGAlignedBlock *copy)
{
    Buffer buffer = lock_entry_page(index, block);

    memcpy(copy->data, BufferGetPage(buffer), BLCKSZ);
    UnlockReleaseBuffer(buffer);
}

/* An inner entry has the greatest key below it, but the tree's last one stands for any key. */
int
entry_place(Page page, ValueKey key)
{
    int low = FirstOffsetNumber;
    int high = entry_count(page) + (GinPageIsLeaf(page) ? 1 : 0);

    while (low < high)
    {
        int middle = (low + high) / 2;

        if (entry_key(entry_at(page, middle)) < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

BlockNumber
copy_entry_leaf(const ValueIndex *index, ValueKey key, PGAlignedBlock *copy)
{
    BlockNumber parent = InvalidBlockNumber;
    BlockNumber block = GIN_ROOT_BLKNO;

    for (;;)
    {
        Buffer buffer = lock_entry_page(index, block);
        Page page = BufferGetPage(buffer);

        if (!GinPageRightMost(page) && entry_key(entry_at(page, entry_count(page))) < key)
            block = GinPageGetOpaque(page)->rightlink;
        else if (!GinPageIsLeaf(page))
        {
            parent = block;
            block = GinGetDownlink(entry_at(page, entry_place(page, key)));
        }
        else
        {
            memcpy(copy->data, page, BLCKSZ);
            UnlockReleaseBuffer(buffer);
            return parent;
        }
        UnlockReleaseBuffer(buffer);
    }
}

static bool
walk_pending_page(Page page, KeyRange range, PendingFound found, void *arg)
{
    int count = entry_count(page);
    uint64 width = (uint64) range.high - (uint64) range.low;

    for (int offset = FirstOffsetNumber; offset <= count; offset++)
    {
        IndexTuple entry = entry_at(page, offset);
        ValueKey key = entry_key(entry);

        if (unlikely((uint64) key - (uint64) range.low <= width) &&
            !found(arg, (PendingEntry){key, entry->t_tid}))
            return false;
    }
    return true;
}

/* Each page is locked before the one before it is let go, or a cleanup could overtake the walk. */
static bool
walk_pending_pages(const ValueIndex *index, KeyRange range, PendingFound found, void *arg)
{
    Buffer buffer = lock_gin_page(index, GIN_METAPAGE_BLKNO);
    BlockNumber next = GinPageGetMeta(BufferGetPage(buffer))->head;
    bool going = true;

    while (going && next != InvalidBlockNumber)
    {
        Buffer previous = buffer;

        buffer = lock_gin_page(index, next);
        UnlockReleaseBuffer(previous);

        Page page = BufferGetPage(buffer);

        if (PageIsNew(page) || !GinPageIsList(page))
            report_damage("the value index has a page of the wrong kind");
        going = walk_pending_page(page, range, found, arg);
        next = GinPageGetOpaque(page)->rightlink;
    }
    UnlockReleaseBuffer(buffer);
    return going;
}

typedef struct PendingCopy
{
    PendingEntry *entries;
    size_t count;
    size_t capacity;
} PendingCopy;

static bool
copy_entry(void *arg, PendingEntry entry)
{
    PendingCopy *copy = arg;

    if (copy->count == copy->capacity)
    {
        copy->capacity *= 2;
        if (copy->capacity * sizeof(PendingEntry) > Min((size_t) work_mem * 256, MaxAllocSize))
            return false;
        copy->entries = repalloc(copy->entries, copy->capacity * sizeof(PendingEntry));
    }
    copy->entries[copy->count++] = entry;
    return true;
}

#define ST_SORT sort_pending
#define ST_ELEMENT_TYPE PendingEntry
#define ST_COMPARE(a, b) (((a)->key > (b)->key) - ((a)->key < (b)->key))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* Gives up at a quarter of work_mem. */
static void
copy_pending(ValueIndex *index)
{
    PendingCopy copy = {.capacity = 64};

    copy.entries = MemoryContextAlloc(index->memory, copy.capacity * sizeof(PendingEntry));
    if (!walk_pending_pages(index, (KeyRange){PG_INT64_MIN, PG_INT64_MAX}, copy_entry, &copy))
    {
        pfree(copy.entries);
        return;
    }
    sort_pending(copy.entries, copy.count);
    index->pending = copy.entries;
    index->pending_count = copy.count;
}

static bool
walk_pending_copy(const ValueIndex *index, KeyRange range, PendingFound found, void *arg)
{
    size_t low = 0;
    size_t high = index->pending_count;

    while (low < high)
    {
        size_t middle = (low + high) / 2;

        if (index->pending[middle].key < range.low)
            low = middle + 1;
        else
            high = middle;
    }
    for (; low < index->pending_count && index->pending[low].key <= range.high; low++)
        if (!found(arg, index->pending[low]))
            return false;
    return true;
}

bool
walk_pending(ValueIndex *index, KeyRange range, PendingFound found, void *arg)
{
    if (range.low > range.high)
        return true;
    if (index->pending_walks < WALKS_BEFORE_COPY && ++index->pending_walks == WALKS_BEFORE_COPY)
        copy_pending(index);
    return index->pending ? walk_pending_copy(index, range, found, arg)
                          : walk_pending_pages(index, range, found, arg);
}
