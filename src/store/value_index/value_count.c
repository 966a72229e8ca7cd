/* Counts from the value index's own pages, which are never stale and need no ANALYZE. */
#include "postgres.h"

#include "common/hashfn.h"

#include "store/value_index/gin_page.h"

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
posting_tree_size(const ValueIndex *index, BlockNumber block, int depth)
{
    Buffer buffer = lock_gin_page(index, block);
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

    for (int offset = entry_place(page, range.low); offset <= entry_count(page); offset++)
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
        for (int offset = i == 0 ? entry_place(page, range.low) + 1 : FirstOffsetNumber;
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
