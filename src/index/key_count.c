/*
 * Counts the entries of a query for the planner, and for a search that must choose where to start.
 *
 * A range's first and last leaf are read, and a few of those between. A test is tried on a sample
 * of each leaf's keys. Values that pass often lie together, as the dates of one month do, and could
 * hide between those leaves. So the test is also tried on the keys by which their parents list
 * them.
 */
#include "postgres.h"

#include "access/gin_private.h"

#include "index/key_count.h"
#include "index/key_search.h"
#include "index/key_set.h"

/* How much a count reads. */
#define SAMPLED_LEAVES 4
#define SAMPLED_TREES 8
#define TESTS_PER_LEAF 32
#define TESTS_IN_PARENTS 128
#define TESTS_IN_PENDING_LIST 256
#define MAX_PARENTS_READ 32
#define MAX_COUNTED_PLACES 32
#define MAX_LISTED_PLACES 1024

/* A sample of n keys that all fail still allows that about this many in n pass. */
#define UNSEEN_PASSES 2

typedef struct Counter
{
    const KeyQuery *query;
    Place place;
    const TailRange *range;
    KeyBuffer low;
    EntryCursor cursor;
} Counter;

/* Of some keys, of which a sample was tested. */
typedef struct Tally
{
    double keys;
    double entries;
    double passing;
    double opaque;
    double tested;
    bool is_sampled;
} Tally;

/* The leaves that lie wholly inside a range, as far as a bounded walk of their parents shows. */
typedef struct InnerLeaves
{
    List *pages;
    KeySet last_keys; /* only for a query with a test */
} InnerLeaves;

static bool
is_in_range(const Counter *counter, Slice key)
{
    return key_place(key) == counter->place && !is_past_range(counter->range, key_tail(key));
}

static bool
entry_is_in_range(const Counter *counter, int offset, Slice *key)
{
    return cursor_key_at(&counter->cursor, offset, key) && is_in_range(counter, *key);
}

static void
add_key(Tally *tally, Slice key, double entries, bool passes)
{
    tally->entries += entries;
    tally->passing += passes ? entries : 0;
    tally->opaque += key.size == PLACE_SIZE + 1 && key.data[PLACE_SIZE] == KEY_OPAQUE ? entries : 0;
}

/* A key with a posting tree may outweigh all the others, so it is never left to the sample. */
static void
tally_leaf(const Counter *counter, double weight, Tally *tally)
{
    const EntryCursor *cursor = &counter->cursor;
    int first = cursor_offset_of(cursor, key_in(&counter->low));
    int end = first;
    int trees = 0;
    double in_trees = 0;
    Slice key;

    while (entry_is_in_range(counter, end, &key))
        end++;

    int stride = query_has_test(counter->query) ? (end - first) / TESTS_PER_LEAF + 1 : 1;
    bool passes = true;

    for (int offset = first; offset < end; offset++)
    {
        IndexTuple entry = cursor_entry_at(cursor, offset);
        bool is_tree = GinIsPostingTree(entry);
        double rows = GinGetNPosting(entry);

        if (rows == 0 || !cursor_key_at(cursor, offset, &key))
            continue;
        if (is_tree && trees < SAMPLED_TREES)
        {
            in_trees += rows = posting_tree_size(cursor->index, entry);
            trees++;
        }
        else if (is_tree)
            rows = in_trees / trees;

        /* A key that is not tested goes with the last one that was. */
        if (is_tree || offset <= first + 1 || (offset - first) % stride == 0)
        {
            passes = key_passes_test(counter->query, key);
            tally->tested++;
        }
        tally->keys += weight;
        add_key(tally, key, weight * rows, passes);
    }
    tally->is_sampled |= stride > 1 || weight > 1;
}

static void
list_inner_leaves(Counter *counter, BlockNumber parent, InnerLeaves *leaves)
{
    EntryCursor *cursor = &counter->cursor;
    Page page = cursor->page.data;
    Slice key;

    for (int i = 0; i < MAX_PARENTS_READ && parent != InvalidBlockNumber; i++)
    {
        cursor_read_page(cursor, parent);

        int count = cursor_entry_count(cursor);

        for (int offset = i == 0 ? cursor_offset_of(cursor, key_in(&counter->low)) + 1 : 1;
             offset <= count; offset++)
        {
            if ((offset == count && GinPageRightMost(page)) ||
                !entry_is_in_range(counter, offset, &key))
                return;
            leaves->pages =
                lappend_oid(leaves->pages, GinGetDownlink(cursor_entry_at(cursor, offset)));
            if (query_has_test(counter->query))
                key_set_add(&leaves->last_keys, key);
        }
        parent = GinPageGetOpaque(page)->rightlink;
    }
}

static double
passing_share(const KeyQuery *query, const KeySet *keys, Tally *tally)
{
    uint32 samples = Min(keys->count, TESTS_IN_PARENTS);
    double passing = 0;

    for (uint32 i = 0; i < samples; i++)
        passing += key_passes_test(query, key_at(keys, (uint64) i * keys->count / samples));
    tally->tested += samples;
    return passing / Max(samples, 1);
}

static void
tally_inner_leaves(Counter *counter, BlockNumber parent, Tally *tally)
{
    InnerLeaves leaves = {0};
    Tally before = *tally;

    if (query_has_test(counter->query))
        key_set_init(&leaves.last_keys);
    list_inner_leaves(counter, parent, &leaves);

    int total = list_length(leaves.pages);
    int samples = Min(total, SAMPLED_LEAVES);

    for (int i = 0; i < samples; i++)
    {
        cursor_read_page(&counter->cursor,
                         list_nth_oid(leaves.pages, (2 * i + 1) * total / (2 * samples)));

        /* The parent may have been the root, and have gained a level since. */
        if (GinPageIsLeaf((Page) counter->cursor.page.data))
            tally_leaf(counter, (double) total / samples, tally);
    }
    if (total > samples && query_has_test(counter->query))
        tally->passing =
            Max(tally->passing,
                before.passing + (tally->entries - before.entries) *
                                     passing_share(counter->query, &leaves.last_keys, tally));
}

static void
tally_range(Counter *counter, Tally *tally)
{
    EntryCursor *cursor = &counter->cursor;
    KeyBuffer high;
    Slice key;

    make_key(&counter->low, counter->place, counter->range->low);
    if (!cursor_seek_key(cursor, key_in(&counter->low), &key) || !is_in_range(counter, key))
        return;
    tally_leaf(counter, 1, tally);
    if (GinPageRightMost((Page) cursor->page.data) ||
        !entry_is_in_range(counter, cursor_entry_count(cursor), &key))
        return;
    tally_inner_leaves(counter, cursor->parent, tally);
    make_key(&high, counter->place, counter->range->high);
    while (high.size < MAX_KEY_SIZE)
        append_to_key(&high, LITERAL_SLICE("\xFF"));
    cursor_descend(cursor, key_in(&high));
    tally_leaf(counter, 1, tally);
}

static void
add_tally(KeyCount *count, const KeyQuery *query, const Tally *tally, double weight)
{
    count->entries += weight * tally->passing;
    count->opaque += weight * tally->opaque;
    count->keys += weight * tally->keys;
    if (tally->is_sampled && query_has_test(query))
        count->margin += weight * (tally->entries - tally->passing) *
                         Min(UNSEEN_PASSES / Max(tally->tested, 1), 1);
}

static void
count_pending(KeyIndex *index, const KeyQuery *query, KeyCount *count)
{
    PendingEntries pending = pending_entries(index, query);
    size_t stride = query_has_test(query) ? pending.count / TESTS_IN_PENDING_LIST + 1 : 1;
    Tally tally = {.is_sampled = stride > 1};
    KeySet distinct;

    if (pending.count == 0)
        return;
    key_set_init(&distinct);
    for (size_t i = 0; i < pending.count; i += stride)
    {
        tally.tested++;
        key_set_add(&distinct, pending.items[i].key);
        add_key(&tally, pending.items[i].key, 1, key_passes_test(query, pending.items[i].key));
    }
    add_tally(count, query, &tally, (double) stride);
    count->keys = Max(count->keys, (double) distinct.count * (double) stride);
}

/* Where a name has very many places, the first ones stand for all. */
KeyCount
count_keys(KeyIndex *index, const KeyQuery *query)
{
    KeyCount count = {0};
    Counter counter;
    Tally tally = {0};
    int places = 0;

    if (query->range_count == 0)
        return count;
    counter.query = query;
    cursor_begin(&counter.cursor, index);
    for (counter.place = query->places.bits;
         places < MAX_LISTED_PLACES && find_place(&counter.cursor, query->places, &counter.place);
         counter.place++, places++)
    {
        for (int i = 0; i < query->range_count && places < MAX_COUNTED_PLACES; i++)
        {
            counter.range = &query->ranges[i];
            tally_range(&counter, &tally);
        }
    }
    add_tally(&count, query, &tally, Max((double) places / MAX_COUNTED_PLACES, 1));
    if (places > MAX_COUNTED_PLACES)
        count.margin += count.entries + places;
    count.seeks = Max(places, 1);
    count_pending(index, query, &count);
    return count;
}
