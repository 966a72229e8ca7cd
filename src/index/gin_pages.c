/*
 * Reads the entry tree, the pending list and the posting trees of a GIN index, in that order. The
 * order of locks is that of the server's src/backend/access/gin/README.
 */
#include "postgres.h"

#include "access/gin_private.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "index/gin_pages.h"

/* Sorting the pending list costs about as much as this many walks of it. */
#define WALKS_BEFORE_COPY 32

#define MAX_POSTING_DEPTH 6
#define PAGES_SAMPLED_FOR_WEAR 128

KeyIndex
key_index_of(Relation relation, int column)
{
    return (KeyIndex){relation, column, RelationGetDescr(relation)->natts > 1,
                      CurrentMemoryContext};
}

pg_noreturn static void
report_bad_page(const KeyIndex *index)
{
    ereport(ERROR, errcode(ERRCODE_INDEX_CORRUPTED),
            errmsg("index \"%s\" is damaged", RelationGetRelationName(index->relation)),
            errhint("Rebuild it with REINDEX."));
    pg_unreachable();
}

static inline IndexTuple
entry_at(Page page, int offset)
{
    return (IndexTuple) PageGetItem(page, PageGetItemId(page, offset));
}

static inline int
entry_count(Page page)
{
    return (int) PageGetMaxOffsetNumber(page);
}

/* 0 if the entry has a key of the column. Otherwise the side of all those on which it lies. */
static inline int
read_key(const KeyIndex *index, IndexTuple entry, Slice *key)
{
    const char *data = (const char *) entry + IndexInfoFindDataOffset(entry->t_info);

    if (index->has_columns)
    {
        int16 column = *(const int16 *) data;

        if (column != index->column)
            return column < index->column ? -1 : 1;
        data += sizeof(int16);
    }
    if (IndexTupleHasNulls(entry))
        return 1;
    if (unlikely(!VARATT_IS_1B(data) || VARSIZE_1B(data) < VARHDRSZ_SHORT + PLACE_SIZE ||
                 VARSIZE_1B(data) > VARHDRSZ_SHORT + MAX_KEY_SIZE ||
                 data + VARSIZE_1B(data) > (const char *) entry + IndexTupleSize(entry)))
        report_bad_page(index);
    *key = (Slice){VARDATA_1B(data), VARSIZE_1B(data) - VARHDRSZ_SHORT};
    return 0;
}

static inline bool
entry_is_before(const KeyIndex *index, IndexTuple entry, Slice wanted)
{
    Slice key;
    int side = read_key(index, entry, &key);

    return (side != 0 ? side : compare_keys(key, wanted)) < 0;
}

/* Pinned and share-locked. */
static Buffer
lock_gin_page(const KeyIndex *index, BlockNumber page_number)
{
    if (page_number == InvalidBlockNumber)
        report_bad_page(index);

    Buffer buffer = ReadBuffer(index->relation, page_number);

    LockBuffer(buffer, GIN_SHARE);
    return buffer;
}

static Buffer
lock_entry_page(const KeyIndex *index, BlockNumber page_number)
{
    CHECK_FOR_INTERRUPTS();

    Buffer buffer = lock_gin_page(index, page_number);
    Page page = BufferGetPage(buffer);

    if (PageIsNew(page) || (GinPageGetOpaque(page)->flags & ~(GIN_LEAF | GIN_INCOMPLETE_SPLIT)) ||
        (entry_count(page) == 0 && !(GinPageIsLeaf(page) && GinPageRightMost(page))))
        report_bad_page(index);
    return buffer;
}

/*
 * The first entry whose key is not less; on an inner page, the last entry if there is none. An
 * inner entry has the greatest key below it, but the tree's last one stands for any key.
 */
static int
entry_offset(const KeyIndex *index, Page page, Slice wanted)
{
    int low = FirstOffsetNumber;
    int high = entry_count(page) + (GinPageIsLeaf(page) ? 1 : 0);

    while (low < high)
    {
        int middle = (low + high) / 2;

        if (entry_is_before(index, entry_at(page, middle), wanted))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool
page_ends_before(const KeyIndex *index, Page page, Slice wanted)
{
    return !GinPageRightMost(page) &&
           entry_is_before(index, entry_at(page, entry_count(page)), wanted);
}

static void
copy_page(EntryCursor *cursor, Buffer buffer)
{
    memcpy(cursor->page.data, BufferGetPage(buffer), BLCKSZ);
    UnlockReleaseBuffer(buffer);
    cursor->has_page = true;
    cursor->offset = FirstOffsetNumber;
}

/* Entry pages are never deleted and only split to the right, so a copy's links stay good. */
void
cursor_read_page(EntryCursor *cursor, BlockNumber page_number)
{
    copy_page(cursor, lock_entry_page(cursor->index, page_number));
}

void
cursor_descend(EntryCursor *cursor, Slice wanted)
{
    BlockNumber page_number = GIN_ROOT_BLKNO;

    cursor->parent = InvalidBlockNumber;
    for (;;)
    {
        Buffer buffer = lock_entry_page(cursor->index, page_number);
        Page page = BufferGetPage(buffer);

        if (page_ends_before(cursor->index, page, wanted))
            page_number = GinPageGetOpaque(page)->rightlink;
        else if (!GinPageIsLeaf(page))
        {
            cursor->parent = page_number;
            page_number = GinGetDownlink(entry_at(page, entry_offset(cursor->index, page, wanted)));
        }
        else
        {
            copy_page(cursor, buffer);
            return;
        }
        UnlockReleaseBuffer(buffer);
    }
}

int
cursor_offset_of(const EntryCursor *cursor, Slice wanted)
{
    return entry_offset(cursor->index, unconstify(char *, (const char *) cursor->page.data),
                        wanted);
}

bool
cursor_key_at(const EntryCursor *cursor, int offset, Slice *key)
{
    return offset <= cursor_entry_count(cursor) &&
           read_key(cursor->index, cursor_entry_at(cursor, offset), key) == 0;
}

bool
cursor_seek_key(EntryCursor *cursor, Slice wanted, Slice *key)
{
    if (!cursor->has_page || page_ends_before(cursor->index, cursor->page.data, wanted))
        cursor_descend(cursor, wanted);
    cursor->offset = cursor_offset_of(cursor, wanted);
    return cursor_key_at(cursor, cursor->offset, key);
}

bool
cursor_next_key(EntryCursor *cursor, Slice *key)
{
    Page page = cursor->page.data;

    if (++cursor->offset > entry_count(page) && !GinPageRightMost(page))
        cursor_read_page(cursor, GinPageGetOpaque(page)->rightlink);
    return cursor_key_at(cursor, cursor->offset, key);
}

/* Collects entries of the pending list. */
typedef struct PendingCopy
{
    const KeyQuery *query; /* NULL for all */
    size_t most_bytes;
    PendingEntries entries;
    size_t capacity;
    size_t bytes;
} PendingCopy;

static void
keep_entry(PendingCopy *copy, PendingEntry entry)
{
    if (copy->entries.count == copy->capacity)
    {
        copy->capacity = Max(2 * copy->capacity, 64);
        copy->entries.items =
            copy->entries.items != NULL
                ? repalloc_huge(copy->entries.items, copy->capacity * sizeof(PendingEntry))
                : palloc(copy->capacity * sizeof(PendingEntry));
    }
    copy->entries.items[copy->entries.count++] = entry;
    copy->bytes += 2 * (sizeof(PendingEntry) + entry.key.size);
}

static void
copy_pending_page(const KeyIndex *index, Page page, PendingCopy *copy)
{
    const KeyQuery *query = copy->query;
    int count = entry_count(page);
    Slice key;

    for (int offset = FirstOffsetNumber; offset <= count; offset++)
    {
        IndexTuple entry = entry_at(page, offset);

        if (read_key(index, entry, &key) == 0 &&
            (query == NULL || (unlikely(place_matches(query->places, key_place(key))) &&
                               key_is_in_ranges(query, key))))
            keep_entry(copy, (PendingEntry){slice_copy(key), entry->t_tid});
    }
}

/* Each page is locked before the one before it is let go, or a cleanup could overtake the walk. */
static bool
copy_pending_pages(const KeyIndex *index, PendingCopy *copy)
{
    Buffer buffer = lock_gin_page(index, GIN_METAPAGE_BLKNO);
    BlockNumber next = GinPageGetMeta(BufferGetPage(buffer))->head;

    while (copy->bytes <= copy->most_bytes && next != InvalidBlockNumber)
    {
        Buffer previous = buffer;

        buffer = lock_gin_page(index, next);
        UnlockReleaseBuffer(previous);

        Page page = BufferGetPage(buffer);

        if (PageIsNew(page) || !GinPageIsList(page))
            report_bad_page(index);
        copy_pending_page(index, page, copy);
        next = GinPageGetOpaque(page)->rightlink;
    }
    UnlockReleaseBuffer(buffer);
    return next == InvalidBlockNumber;
}

#define ST_SORT sort_pending
#define ST_ELEMENT_TYPE PendingEntry
#define ST_COMPARE(a, b) compare_keys((a)->key, (b)->key)
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* Gives up at work_mem. */
static void
keep_pending_list(KeyIndex *index)
{
    MemoryContext memory =
        AllocSetContextCreate(index->memory, "prelevel pending list", ALLOCSET_DEFAULT_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(memory);
    PendingCopy copy = {.most_bytes = (size_t) work_mem * 1024};
    bool is_whole = copy_pending_pages(index, &copy);

    MemoryContextSwitchTo(caller);
    if (!is_whole || copy.entries.count == 0)
    {
        MemoryContextDelete(memory);
        return;
    }
    sort_pending(copy.entries.items, copy.entries.count);
    index->pending = copy.entries;
}

static void
search_kept_list(const KeyIndex *index, PendingCopy *copy)
{
    PlacePattern places = copy->query->places;
    const PendingEntry *items = index->pending.items;
    size_t low = 0;

    for (size_t high = index->pending.count; low < high;)
    {
        size_t middle = (low + high) / 2;

        if (key_place(items[middle].key) < places.bits)
            low = middle + 1;
        else
            high = middle;
    }
    for (; low < index->pending.count && key_place(items[low].key) <= last_place(places); low++)
        if (key_is_in_ranges(copy->query, items[low].key))
            keep_entry(copy, items[low]);
}

PendingEntries
pending_entries(KeyIndex *index, const KeyQuery *query)
{
    PendingCopy copy = {query, SIZE_MAX};

    if (index->pending_walks < WALKS_BEFORE_COPY && ++index->pending_walks == WALKS_BEFORE_COPY)
        keep_pending_list(index);
    if (index->pending.items != NULL)
        search_kept_list(index, &copy);
    else
        copy_pending_pages(index, &copy);
    return copy.entries;
}

bool
add_row(RowSink *sink, ItemPointerData row)
{
    uint64 rank = tid_rank(row);

    if (--sink->budget < 0)
        return false;
    return rank < sink->first_row || rank > sink->last_row || tid_list_add(sink->found, row);
}

static bool
add_segment(RowSink *sink, GinPostingList *segment)
{
    if (segment->nbytes == 0)
        return add_row(sink, segment->first);

    int count;
    ItemPointer rows = ginPostingListDecode(segment, &count);
    bool fits = true;

    for (int i = 0; fits && i < count; i++)
        fits = add_row(sink, rows[i]);
    pfree(rows);
    return fits;
}

static bool
add_posting_leaf(RowSink *sink, Page page)
{
    GinPostingList *segment = GinDataLeafPageGetPostingList(page);
    const char *end = (const char *) segment + GinDataLeafPageGetPostingListSize(page);

    while ((const char *) segment < end && tid_rank(segment->first) <= sink->last_row)
    {
        GinPostingList *next = GinNextPostingListSegment(segment);
        bool is_before = (const char *) next < end && tid_rank(next->first) <= sink->first_row;

        if (!is_before && !add_segment(sink, segment))
            return false;
        segment = next;
    }
    return true;
}

static Buffer
lock_posting_page(const KeyIndex *index, BlockNumber page_number)
{
    Buffer buffer = lock_gin_page(index, page_number);
    Page page = BufferGetPage(buffer);

    if (PageIsNew(page) || !GinPageIsData(page))
        report_bad_page(index);
    return buffer;
}

/* The leaf where the row belongs, or one to the left of it. Vacuum may have emptied any page. */
static Buffer
lock_posting_leaf(const KeyIndex *index, BlockNumber page_number, uint64 row)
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
add_posting_tree(const KeyIndex *index, BlockNumber root, RowSink *sink)
{
    Buffer buffer = lock_posting_leaf(index, root, sink->first_row);

    for (;;)
    {
        Page page = BufferGetPage(buffer);
        bool is_live = !GinPageIsDeleted(page);
        bool fits = !is_live || add_posting_leaf(sink, page);
        Buffer previous = buffer;

        if (!fits || GinPageRightMost(page) ||
            (is_live && tid_rank(*GinDataPageGetRightBound(page)) >= sink->last_row))
        {
            UnlockReleaseBuffer(buffer);
            return fits;
        }
        buffer = lock_posting_page(index, GinPageGetOpaque(page)->rightlink);
        UnlockReleaseBuffer(previous);
    }
}

bool
add_rows_of_entry(const KeyIndex *index, IndexTuple entry, RowSink *sink)
{
    if (GinIsPostingTree(entry))
        return add_posting_tree(index, GinGetPostingTree(entry), sink);
    if (GinGetNPosting(entry) == 0)
        return --sink->budget >= 0;
    return add_segment(sink, (GinPostingList *) GinGetPosting(entry));
}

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
rows_below(const KeyIndex *index, BlockNumber page_number, int depth)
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
    return (children - 1) * rows_below(index, PostingItemGetBlockNumber(&middle), depth + 1) +
           rows_below(index, PostingItemGetBlockNumber(&last), depth + 1);
}

double
posting_tree_size(const KeyIndex *index, IndexTuple entry)
{
    return rows_below(index, GinGetPostingTree(entry), 0);
}

double
share_of_empty_keys(Relation index)
{
    BlockNumber page_count = RelationGetNumberOfBlocks(index);
    BlockNumber stride = page_count / PAGES_SAMPLED_FOR_WEAR + 1;
    double keys = 0;
    double empty = 0;

    for (uint64 page_number = GIN_ROOT_BLKNO; page_number < page_count; page_number += stride)
    {
        Buffer buffer = lock_gin_page(&(KeyIndex){index}, (BlockNumber) page_number);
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
