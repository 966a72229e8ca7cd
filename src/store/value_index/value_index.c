#include "postgres.h"

#include "miscadmin.h"
#include "pgstat.h"

#include "format/block.h"
#include "store/value_index/gin_page.h"
#include "store/value_index/value_batch.h"

void
value_index_open(ValueIndex *index, Oid oid)
{
    value_batch_flush();
    *index =
        (ValueIndex){.relation = index_open(oid, AccessShareLock), .memory = CurrentMemoryContext};
}

void
value_index_close(ValueIndex *index)
{
    if (index->pending)
        pfree(index->pending);
    index_close(index->relation, NoLock);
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
lock_posting_page(const ValueIndex *index, BlockNumber block)
{
    Buffer buffer = lock_gin_page(index, block);
    Page page = BufferGetPage(buffer);

    if (PageIsNew(page) || !GinPageIsData(page))
        report_damage("the value index has a page of the wrong kind");
    return buffer;
}

/* The leaf where the row belongs, or one to the left of it. Vacuum may have emptied any page. */
static Buffer
lock_posting_leaf(const ValueIndex *index, BlockNumber block, uint64 row)
{
    for (;;)
    {
        CHECK_FOR_INTERRUPTS();

        Buffer buffer = lock_posting_page(index, block);
        Page page = BufferGetPage(buffer);
        int count = GinPageGetOpaque(page)->maxoff;
        int child = FirstOffsetNumber;

        if (GinPageIsLeaf(page))
            return buffer;
        while (child < count && tid_rank(GinDataPageGetPostingItem(page, child)->key) < row)
            child++;
        if (count == 0 || GinPageIsDeleted(page))
            block = GinPageGetOpaque(page)->rightlink;
        else
            block = PostingItemGetBlockNumber(GinDataPageGetPostingItem(page, child));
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
        for (int offset = entry_place(page, range.low); offset <= entry_count(page); offset++)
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
