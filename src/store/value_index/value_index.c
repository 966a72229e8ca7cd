/*
 * Our own reader of GIN's pages, for an index of one bigint column that is never NULL.
 *
 * GIN has an entry tree of keys. A key's rows stand in its entry, or in a posting tree if they are
 * many, and new ones wait in a pending list. The file reads those three in turn, and ends with
 * counting, which samples the same pages and so needs no ANALYZE. The order of locks is that of the
 * server's src/backend/access/gin/README.
 */
#include "postgres.h"

#include "access/gin_private.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "utils/memutils.h"

#include "format/block.h"
#include "store/value_index/value_batch.h"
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

/* May run under a page's lock. Returns false to stop the walk. */
typedef bool (*PendingFound)(void *arg, PendingEntry entry);

/* Sorting the pending list costs about as much as this many walks of it. */
#define WALKS_BEFORE_COPY 32

/* Pinned and share-locked. */
static Buffer
lock_gin_page(const ValueIndex *index, BlockNumber page_number)
{
    if (page_number == InvalidBlockNumber)
        report_damage("the value index has a broken link");

    Buffer buffer = ReadBuffer(index->relation, page_number);

    LockBuffer(buffer, GIN_SHARE);
    return buffer;
}

static Buffer
lock_entry_page(const ValueIndex *index, BlockNumber page_number)
{
    CHECK_FOR_INTERRUPTS();

    Buffer buffer = lock_gin_page(index, page_number);
    Page page = BufferGetPage(buffer);

    if (PageIsNew(page) || (GinPageGetOpaque(page)->flags & ~(GIN_LEAF | GIN_INCOMPLETE_SPLIT)) ||
        (entry_count(page) == 0 && !(GinPageIsLeaf(page) && GinPageRightMost(page))))
        report_damage("the value index has a page of the wrong kind");
    return buffer;
}

/* Entry pages are never deleted and only split to the right, so a copy's links stay good. */
static void
copy_entry_page(const ValueIndex *index, BlockNumber page_number, PGAlignedBlock *copy)
{
    Buffer buffer = lock_entry_page(index, page_number);

    memcpy(copy->data, BufferGetPage(buffer), BLCKSZ);
    UnlockReleaseBuffer(buffer);
}

/* The first entry whose key is not less; on an inner page, the last entry if there is none. An
 * inner entry has the greatest key below it, but the tree's last one stands for any key. */
static int
entry_offset(Page page, ValueKey key)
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

/* Copies the leaf where the key belongs. Returns its parent, or InvalidBlockNumber for the root. */
static BlockNumber
copy_entry_leaf(const ValueIndex *index, ValueKey key, PGAlignedBlock *copy)
{
    BlockNumber parent = InvalidBlockNumber;
    BlockNumber page_number = GIN_ROOT_BLKNO;

    for (;;)
    {
        Buffer buffer = lock_entry_page(index, page_number);
        Page page = BufferGetPage(buffer);

        if (!GinPageRightMost(page) && entry_key(entry_at(page, entry_count(page))) < key)
            page_number = GinPageGetOpaque(page)->rightlink;
        else if (!GinPageIsLeaf(page))
        {
            parent = page_number;
            page_number = GinGetDownlink(entry_at(page, entry_offset(page, key)));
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

/* Entries move from the pending list to the tree, so whoever must miss none reads it first. */
static bool
walk_pending(ValueIndex *index, KeyRange range, PendingFound found, void *arg)
{
    if (range.low > range.high)
        return true;
    if (index->pending_walks < WALKS_BEFORE_COPY && ++index->pending_walks == WALKS_BEFORE_COPY)
        copy_pending(index);
    return index->pending ? walk_pending_copy(index, range, found, arg)
                          : walk_pending_pages(index, range, found, arg);
}

void
value_index_open(ValueIndex *index, Relation relation)
{
    value_batch_flush();
    *index = (ValueIndex){.relation = relation, .memory = CurrentMemoryContext};
}

void
value_index_close(ValueIndex *index)
{
    if (index->pending)
        pfree(index->pending);
    index_close(index->relation, AccessShareLock);
}

static bool
add_row(ValueScan *scan, ItemPointerData row)
{
    uint64 rank = tid_rank(row);

    if (--scan->budget < 0)
        return false;
    return rank < scan->first_row || rank > scan->last_row || tid_list_add(scan->found, row);
}

static bool
add_pending_row(void *scan, PendingEntry entry)
{
    return add_row(scan, entry.row);
}

static bool
add_segment(ValueScan *scan, GinPostingList *segment)
{
    if (segment->nbytes == 0)
        return add_row(scan, segment->first);

    int count;
    ItemPointer rows = ginPostingListDecode(segment, &count);
    bool fits = true;

    for (int i = 0; fits && i < count; i++)
        fits = add_row(scan, rows[i]);
    pfree(rows);
    return fits;
}

static bool
add_posting_leaf(ValueScan *scan, Page page)
{
    GinPostingList *segment = GinDataLeafPageGetPostingList(page);
    const char *end = (const char *) segment + GinDataLeafPageGetPostingListSize(page);

    while ((const char *) segment < end && tid_rank(segment->first) <= scan->last_row)
    {
        GinPostingList *next = GinNextPostingListSegment(segment);
        bool is_before = (const char *) next < end && tid_rank(next->first) <= scan->first_row;

        if (!is_before && !add_segment(scan, segment))
            return false;
        segment = next;
    }
    return true;
}

static Buffer
lock_posting_page(const ValueIndex *index, BlockNumber page_number)
{
    Buffer buffer = lock_gin_page(index, page_number);
    Page page = BufferGetPage(buffer);

    if (PageIsNew(page) || !GinPageIsData(page))
        report_damage("the value index has a page of the wrong kind");
    return buffer;
}

/* The leaf where the row belongs, or one to the left of it. Vacuum may have emptied any page. */
static Buffer
lock_posting_leaf(const ValueIndex *index, BlockNumber page_number, uint64 row)
{
    for (;;)
    {
        CHECK_FOR_INTERRUPTS();

        Buffer buffer = lock_posting_page(index, page_number);
        Page page = BufferGetPage(buffer);
        int count = GinPageGetOpaque(page)->maxoff;
        int child = FirstOffsetNumber;

        if (GinPageIsLeaf(page))
            return buffer;
        while (child < count && tid_rank(GinDataPageGetPostingItem(page, child)->key) < row)
            child++;
        if (count == 0 || GinPageIsDeleted(page))
            page_number = GinPageGetOpaque(page)->rightlink;
        else
            page_number = PostingItemGetBlockNumber(GinDataPageGetPostingItem(page, child));
        UnlockReleaseBuffer(buffer);
    }
}

/* Steps right under the lock, which keeps the next page from being deleted and used again. */
static bool
add_posting_tree(const ValueIndex *index, BlockNumber root, ValueScan *scan)
{
    Buffer buffer = lock_posting_leaf(index, root, scan->first_row);

    for (;;)
    {
        Page page = BufferGetPage(buffer);
        bool is_live = !GinPageIsDeleted(page);
        bool fits = !is_live || add_posting_leaf(scan, page);
        Buffer previous = buffer;

        if (!fits || GinPageRightMost(page) ||
            (is_live && tid_rank(*GinDataPageGetRightBound(page)) >= scan->last_row))
        {
            UnlockReleaseBuffer(buffer);
            return fits;
        }
        buffer = lock_posting_page(index, GinPageGetOpaque(page)->rightlink);
        UnlockReleaseBuffer(previous);
    }
}

static bool
add_entry(const ValueIndex *index, IndexTuple entry, ValueScan *scan)
{
    if (GinIsPostingTree(entry))
        return add_posting_tree(index, GinGetPostingTree(entry), scan);
    if (GinGetNPosting(entry) == 0)
        return --scan->budget >= 0;
    return add_segment(scan, (GinPostingList *) GinGetPosting(entry));
}

bool
value_index_find(ValueIndex *index, KeyRange range, ValueScan *scan)
{
    PGAlignedBlock leaf;
    Page page = leaf.data;

    pgstat_count_index_scan(index->relation);
    if (!walk_pending(index, range, add_pending_row, scan))
        return false;
    copy_entry_leaf(index, range.low, &leaf);
    for (;;)
    {
        for (int offset = entry_offset(page, range.low); offset <= entry_count(page); offset++)
        {
            IndexTuple entry = entry_at(page, offset);

            if (entry_key(entry) > range.high)
                return true;
            if (!add_entry(index, entry, scan))
                return false;
        }
        if (GinPageRightMost(page))
            return true;
        copy_entry_page(index, GinPageGetOpaque(page)->rightlink, &leaf);
    }
}

/* How much a count reads. */
#define SAMPLED_LEAVES 4
#define SAMPLED_TREES 8
#define MAX_PARENTS_READ 32
#define MAX_POSTING_DEPTH 6

/* A row takes one or more bytes, of which only the last has the top bit clear. */
static double
posting_leaf_size(Page page)
{
    const GinPostingList *segment = GinDataLeafPageGetPostingList(page);
    size_t size = GinDataLeafPageGetPostingListSize(page);
    int rows = 1;

    if (size == 0)
        return 0;
    for (int i = 0; i < segment->nbytes; i++)
        rows += segment->bytes[i] < 0x80;
    return (double) rows * (double) size / (double) SizeOfGinPostingList(segment);
}

/* One child stands for all but the last, which is seldom full. */
static double
posting_tree_size(const ValueIndex *index, BlockNumber page_number, int depth)
{
    Buffer buffer = lock_gin_page(index, page_number);
    Page page = BufferGetPage(buffer);
    bool is_live = !PageIsNew(page) && GinPageIsData(page) && !GinPageIsDeleted(page);
    int children = is_live && !GinPageIsLeaf(page) ? GinPageGetOpaque(page)->maxoff : 0;

    if (children == 0 || depth == MAX_POSTING_DEPTH)
    {
        double size = is_live && GinPageIsLeaf(page) ? posting_leaf_size(page) : 0;

        UnlockReleaseBuffer(buffer);
        return size;
    }

    PostingItem middle = *GinDataPageGetPostingItem(page, (children + 1) / 2);
    PostingItem last = *GinDataPageGetPostingItem(page, children);

    UnlockReleaseBuffer(buffer);
    return (children - 1) *
               posting_tree_size(index, PostingItemGetBlockNumber(&middle), depth + 1) +
           posting_tree_size(index, PostingItemGetBlockNumber(&last), depth + 1);
}

static void
count_leaf(const ValueIndex *index, Page page, KeyRange range, double weight, KeyCount *count)
{
    int trees = 0;
    double in_trees = 0;
    int in_lists = 0;
    int keys = 0;

    for (int offset = entry_offset(page, range.low); offset <= entry_count(page); offset++)
    {
        IndexTuple entry = entry_at(page, offset);

        if (entry_key(entry) > range.high)
            break;
        keys += GinGetNPosting(entry) > 0;
        if (!GinIsPostingTree(entry))
            in_lists += GinGetNPosting(entry);
        else if (trees++ < SAMPLED_TREES)
            in_trees += posting_tree_size(index, GinGetPostingTree(entry), 0);
    }
    if (trees > SAMPLED_TREES)
        in_trees *= (double) trees / SAMPLED_TREES;
    count->entries += weight * (in_lists + in_trees);
    count->keys += weight * keys;
}

/* The leaves that lie wholly inside the range, as far as a bounded walk of their parents shows. */
static List *
inner_leaves(const ValueIndex *index, BlockNumber parent, KeyRange range)
{
    PGAlignedBlock copy;
    Page page = copy.data;
    List *leaves = NIL;

    for (int i = 0; i < MAX_PARENTS_READ && parent != InvalidBlockNumber; i++)
    {
        copy_entry_page(index, parent, &copy);
        for (int offset = i == 0 ? entry_offset(page, range.low) + 1 : FirstOffsetNumber;
             offset <= entry_count(page); offset++)
        {
            IndexTuple entry = entry_at(page, offset);

            if (entry_key(entry) >= range.high ||
                (offset == entry_count(page) && GinPageRightMost(page)))
                return leaves;
            leaves = lappend_oid(leaves, GinGetDownlink(entry));
        }
        parent = GinPageGetOpaque(page)->rightlink;
    }
    return leaves;
}

static KeyCount
count_tree(const ValueIndex *index, KeyRange range)
{
    PGAlignedBlock leaf;
    Page page = leaf.data;
    BlockNumber parent = copy_entry_leaf(index, range.low, &leaf);
    KeyCount count = {0};

    count_leaf(index, page, range, 1, &count);
    if (GinPageRightMost(page) || entry_key(entry_at(page, entry_count(page))) >= range.high)
        return count;

    List *leaves = inner_leaves(index, parent, range);
    int total = list_length(leaves);
    int samples = Min(total, SAMPLED_LEAVES);

    for (int i = 0; i < samples; i++)
    {
        copy_entry_page(index, list_nth_oid(leaves, (2 * i + 1) * total / (2 * samples)), &leaf);

        /* The parent may have been the root, and have gained a level since. */
        if (GinPageIsLeaf(page))
            count_leaf(index, page, range, (double) total / samples, &count);
    }
    list_free(leaves);
    copy_entry_leaf(index, range.high, &leaf);
    count_leaf(index, page, range, 1, &count);
    return count;
}

#define SEEN_BITS 32768

/* Keys that share a bit count as one, which is near enough for a list this short. */
typedef struct PendingCount
{
    KeyCount count;
    uint8 seen[SEEN_BITS / 8];
} PendingCount;

static bool
count_pending_entry(void *arg, PendingEntry entry)
{
    PendingCount *pending = arg;
    uint32 bit = murmurhash32((uint32) entry.key) % SEEN_BITS;

    pending->count.entries++;
    pending->count.keys += !((pending->seen[bit / 8] >> (bit % 8)) & 1);
    pending->seen[bit / 8] |= 1 << (bit % 8);
    return true;
}

KeyCount
value_index_count(ValueIndex *index, KeyRange range)
{
    PendingCount pending = {0};

    walk_pending(index, range, count_pending_entry, &pending);

    KeyCount tree = count_tree(index, range);

    return (KeyCount){tree.entries + pending.count.entries, Max(tree.keys, pending.count.keys)};
}

#define PAGES_SAMPLED_FOR_WEAR 128

double
share_of_empty_keys(Relation index)
{
    BlockNumber page_count = RelationGetNumberOfBlocks(index);
    BlockNumber stride = page_count / PAGES_SAMPLED_FOR_WEAR + 1;
    double keys = 0;
    double empty = 0;

    for (uint64 page_number = GIN_ROOT_BLKNO; page_number < page_count; page_number += stride)
    {
        Buffer buffer = lock_gin_page(&(ValueIndex){index}, (BlockNumber) page_number);
        Page page = BufferGetPage(buffer);
        int count =
            !PageIsNew(page) && GinPageGetOpaque(page)->flags == GIN_LEAF ? entry_count(page) : 0;

        for (int offset = FirstOffsetNumber; offset <= count; offset++)
            empty += GinGetNPosting(entry_at(page, offset)) == 0;
        keys += count;
        UnlockReleaseBuffer(buffer);
    }
    return empty / Max(keys, 1);
}
