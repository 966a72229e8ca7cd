/*
 * Scans and counts the nodes of a window, from either end, and reads as few blocks as it can.
 *
 * Three things can rule a block out: its levels in the directory, its names in the block index, and
 * the counts of the Level index. The first is free. A search of an index costs as much as several
 * blocks, so a sieve starts by walking, and takes up the next index only after it has read a few
 * blocks in vain with many still ahead. A step that finds its nodes everywhere, or close by, so
 * never pays for an index, and any other reads only a few blocks too many.
 *
 * The block index tells single blocks apart, but knows a name only by its hash and not by its
 * level. The Level index is exact, for any node test, but knows only the runs of blocks between its
 * checkpoints.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "tree/level_index.h"
#include "tree/window.h"

#define MAX_MISSES 3

/* A search of an index costs about as much as reading so many blocks. */
#define SEARCH_COST 8

/* The block index is first asked about so many blocks, and about more while a scan goes on. */
#define FIRST_SPAN 128
#define SPAN_GROWTH 16

/* Each name takes a search of its own. */
#define MAX_SEARCHED_NAMES 4

#define FIRST_SCAN_PIECE 32

bool skip_blocks = true;
WindowUsage window_usage;

typedef struct NameHashes
{
    int count;
    uint32 hashes[MAX_SEARCHED_NAMES];
} NameHashes;

/* What the block index has said. */
typedef struct NamedBlocks
{
    NameHashes names;
    uint32 span;    /* of the last search, or 0 */
    bool *is_asked; /* by block */
    bool *has_name;
} NamedBlocks;

/* What the Level index last said: whether the blocks [from, to) have a match at these levels. */
typedef struct CountedBlocks
{
    bool has_table;
    LevelLookup lookup;
    uint8 min_level;
    uint8 max_level;
    uint32 from;
    uint32 to;
    bool has_match;
} CountedBlocks;

/* The entries of the set's range, if it is one of element or attribute names. Otherwise NULL. */
static const NameEntry *
names_of(const Document *doc, const TagSet *tags)
{
    NameClass class = tag_is_element(tags->range.first) ? NAMES_ELEMENT : NAMES_ATTRIBUTE;
    Tag first = class_tags[class].first;

    if (tags->range.first < first || tags->range.last > class_tags[class].last ||
        tags->range.last - first >= doc->head.name_counts[class])
        return NULL;
    return doc->names[class] + (tags->range.first - first);
}

bool
tags_are_rare(const Document *doc, const TagSet *tags)
{
    const NameEntry *names = names_of(doc, tags);

    for (uint32 tag = tags->range.first; names != NULL && tag <= tags->range.last; tag++)
        if (tag_set_contains(tags, tag) && !(names[tag - tags->range.first].flags & NAME_IS_RARE))
            return false;
    return names != NULL;
}

/* False if there is no block index, or it cannot serve these tags. */
static bool
list_hashes(const Document *doc, const TagSet *tags, NameHashes *out)
{
    const NameEntry *names = names_of(doc, tags);

    out->count = 0;
    if (names == NULL || doc->source == NULL || doc->source->find_names == NULL)
        return false;
    for (uint32 tag = tags->range.first; tag <= tags->range.last; tag++)
    {
        uint32 hash = names[tag - tags->range.first].hash;
        int i = 0;

        while (i < out->count && out->hashes[i] != hash)
            i++;
        if (i < out->count || !tag_set_contains(tags, tag))
            continue;
        if (i == MAX_SEARCHED_NAMES)
            return false;
        out->hashes[out->count++] = hash;
    }
    return true;
}

static inline uint32
block_start(const Document *doc, uint32 index)
{
    return index < doc->head.block_count ? doc->directory[index].first_pre : doc->head.node_count;
}

/* Asks about all levels, so that the answer serves every context node. */
static void
search_names(Document *doc, const NameHashes *names, uint32 from, uint32 to, bool *blocks)
{
    for (int i = 0; i < names->count; i++)
    {
        BlockWindow window = {block_start(doc, from), block_start(doc, to) - 1, 1, MAX_LEVEL,
                              names->hashes[i]};

        window_usage.searches++;
        doc->source->find_names(doc->source, &window, mark_block, &(MarkedBlocks){doc, blocks});
    }
}

bool
find_named_blocks(Document *doc, const TagSet *tags, bool *blocks)
{
    NameHashes names;

    if (!list_hashes(doc, tags, &names))
        return false;
    search_names(doc, &names, 0, doc->head.block_count, blocks);
    return true;
}

static bool
may_have_name(Document *doc, NamedBlocks *named, uint32 index)
{
    if (!named->is_asked[index])
    {
        uint32 from = index;
        uint32 to = index + 1;
        bool goes_on = (from > 0 && named->is_asked[from - 1]) ||
                       (to < doc->head.block_count && named->is_asked[to]);

        named->span = goes_on ? Min(named->span * SPAN_GROWTH, doc->head.block_count) : FIRST_SPAN;
        while (from > 0 && index - from < named->span && !named->is_asked[from - 1])
            from--;
        while (to < doc->head.block_count && to - index < named->span && !named->is_asked[to])
            to++;
        search_names(doc, &named->names, from, to, named->has_name);
        memset(named->is_asked + from, true, to - from);
    }
    return named->has_name[index];
}

static void
count_levels(Sieve *sieve, const ScanTest *test)
{
    CountedBlocks *counted = sieve->counted;

    *counted = (CountedBlocks){.min_level = test->min_level, .max_level = test->max_level};
    counted->has_table = level_lookup_open(&counted->lookup, sieve->doc, sieve->tags,
                                           test->min_level, test->max_level, sieve->arena);
    window_usage.searches += counted->has_table;
}

/* The lookup for the test's levels, or NULL. */
static const LevelLookup *
lookup_for(Sieve *sieve, const ScanTest *test)
{
    if (sieve->counted == NULL)
    {
        sieve->counted = arena_alloc(sieve->arena, sizeof(CountedBlocks));
        count_levels(sieve, test);
    }
    else if (sieve->counted->has_table && (sieve->counted->min_level != test->min_level ||
                                           sieve->counted->max_level != test->max_level))
        count_levels(sieve, test);
    return sieve->counted->has_table ? &sieve->counted->lookup : NULL;
}

/* A run without a match reaches as far as the counts stay the same, in both directions. */
static bool
may_have_count(CountedBlocks *counted, uint32 index)
{
    const LevelLookup *lookup = &counted->lookup;
    uint32 stride = lookup->table.stride;

    if (index >= counted->from && index < counted->to)
        return counted->has_match;

    uint32 first = index / stride;
    uint32 last = first + 1;
    uint32 before = nodes_before_checkpoint(lookup, first);

    counted->has_match = nodes_before_checkpoint(lookup, last) != before;
    if (!counted->has_match)
    {
        first = first_checkpoint_after(lookup, before);
        last = first_checkpoint_after(lookup, (uint64) before + 1) - 1;
    }
    counted->from = first * stride;
    counted->to = last * stride;
    return counted->has_match;
}

static inline bool
has_levels(const Document *doc, const ScanTest *test, uint32 index)
{
    return doc->directory[index].min_level <= test->max_level &&
           doc->directory[index].max_level >= test->min_level;
}

static inline bool
indexes_allow(Sieve *sieve, const ScanTest *test, uint32 index)
{
    if (sieve->only != NULL && !sieve->only[index])
        return false;

    /* The block index costs a page for every hundred blocks, so a long way is left to the counts.
     */
    if (sieve->counted == NULL && sieve->named != NULL && sieve->named->span > 0 &&
        !sieve->named->is_asked[index])
        lookup_for(sieve, test);

    CountedBlocks *counted = sieve->counted;

    /* Counts for other levels are replaced only after more misses. */
    if (counted != NULL && counted->has_table && counted->min_level <= test->min_level &&
        counted->max_level >= test->max_level)
    {
        if (!may_have_count(counted, index))
            return false;
        if (counted->lookup.table.stride == 1)
            return true;
    }
    return sieve->named == NULL || may_have_name(sieve->doc, sieve->named, index);
}

static inline bool
block_passes(const Document *doc, Sieve *sieve, const ScanTest *test, uint32 index)
{
    if (skip_blocks &&
        (!has_levels(doc, test, index) || (sieve != NULL && !indexes_allow(sieve, test, index))))
    {
        window_usage.blocks_skipped++;
        return false;
    }
    if (sieve != NULL)
        sieve->blocks_read++;
    return true;
}

bool
sieve_passes(Sieve *sieve, const ScanTest *test, uint32 index)
{
    return block_passes(sieve->doc, sieve, test, index);
}

/* Whether the search has enough blocks left to read, after the one at `index`, to repay an index.
 */
static bool
is_far_from_end(const Sieve *sieve, const ScanTest *test, uint32 index, uint32 last)
{
    const Document *doc = sieve->doc;
    int count = 0;

    while (index != last && count < SEARCH_COST)
    {
        index += index < last ? 1 : -1;
        if (doc->directory[index].min_level <= test->stop_level)
            break;
        count += has_levels(doc, test, index) && (sieve->only == NULL || sieve->only[index]);
    }
    return count == SEARCH_COST;
}

void
sieve_note_miss(Sieve *sieve, const ScanTest *test, uint32 index, uint32 last)
{
    uint32 count = sieve->doc->head.block_count;
    NameHashes names;

    if (!skip_blocks || ++sieve->misses < MAX_MISSES)
        return;
    sieve->misses = 0;
    if (!is_far_from_end(sieve, test, index, last))
        return;
    if (sieve->named == NULL && list_hashes(sieve->doc, sieve->tags, &names))
    {
        sieve->named = arena_alloc(sieve->arena, sizeof(NamedBlocks));
        *sieve->named = (NamedBlocks){names, 0, arena_alloc_zeroed(sieve->arena, count),
                                      arena_alloc_zeroed(sieve->arena, count)};
    }
    else
        lookup_for(sieve, test);
}

/*
 * After the whole of doc->block has been scanned. A scan knows only a range of tags, so what it
 * finds for a set with gaps may be no match either.
 */
void
node_scan_note_outcome(NodeScan *scan, bool has_match, uint32 farthest_pre)
{
    if (scan->sieve != NULL && (!has_match || scan->sieve->tags->members != NULL))
        sieve_note_miss(scan->sieve, &scan->test, scan->doc->block_index,
                        document_block_index(scan->doc, farthest_pre));
}

/* Passes quickly over the next blocks that lack the levels, or that the owner rules out. */
static uint32
last_unwanted(const NodeScan *scan, uint32 index)
{
    const Document *doc = scan->doc;
    const bool *only = scan->sieve != NULL ? scan->sieve->only : NULL;
    const ScanTest test = scan->test;
    uint32 first = index;

    while (index + 1 < doc->head.block_count && doc->directory[index + 1].first_pre < scan->end &&
           doc->directory[index].min_level > test.stop_level &&
           ((only != NULL && !only[index + 1]) || !has_levels(doc, &test, index + 1)))
        index++;
    window_usage.blocks_skipped += index - first;
    return index;
}

/* Moves to the next block that may hold a match, without reading those between. */
const NodeBlock *
node_scan_advance(NodeScan *scan)
{
    Document *doc = scan->doc;
    uint32 index = document_block_index(doc, scan->next);

    if (doc->directory[index].first_pre < scan->next)
        return document_block(doc, index);

    while (!block_passes(doc, scan->sieve, &scan->test, index))
    {
        /* Callers measure their cost by how far the scan has come, also if it ends here. */
        index = last_unwanted(scan, index);
        scan->next = Max(scan->next, doc->directory[index].first_pre);
        if (doc->directory[index].min_level <= scan->test.stop_level ||
            ++index == doc->head.block_count)
            return NULL;
        if (doc->directory[index].first_pre <= scan->next)
            report_damage("a directory is out of order");
        scan->next = doc->directory[index].first_pre;
        if (scan->next >= scan->end)
            return NULL;
    }
    return document_block(doc, index);
}

size_t
node_scan_next(NodeScan *scan, NodeId *out, size_t room)
{
    size_t found = 0;

    while (found < room && scan->next < scan->end)
        found += node_scan_block(scan, out + found, Min(room - found, PART_SIZE));
    return found;
}

/* The same as node_scan_advance(), backward. */
static const NodeBlock *
retreat(NodeScan *scan)
{
    Document *doc = scan->doc;
    uint32 index = document_block_index(doc, scan->end - 1);

    while (!block_passes(doc, scan->sieve, &scan->test, index))
    {
        if (doc->directory[index].first_pre >= scan->end)
            report_damage("a directory is out of order");
        scan->end = doc->directory[index].first_pre;
        if (scan->end <= scan->next || index-- == 0)
            return NULL;
    }
    return document_block(doc, index);
}

/* The kernels scan only forward, so this takes the range in pieces, which grow. */
size_t
node_scan_previous(NodeScan *scan, NodeId out[MAX_SCAN_PIECE])
{
    while (scan->next < scan->end)
    {
        const NodeBlock *block = &scan->doc->block;

        if (scan->end - 1 - block->first_pre >= block->count && (block = retreat(scan)) == NULL)
            break;
        scan->piece = Min(Max(2 * scan->piece, FIRST_SCAN_PIECE), MAX_SCAN_PIECE);

        uint32 to = Min(scan->end - block->first_pre, block->count);
        uint32 first = Max(scan->next, block->first_pre) - block->first_pre;
        uint32 from = to - Min(to - first, scan->piece);
        size_t found = kernels.scan(block, from, to, &scan->test, out, MAX_SCAN_PIECE).found;

        scan->end = block->first_pre + from;
        if (from == 0 && scan->next < scan->end)
            node_scan_note_outcome(scan, found > 0, scan->next);
        if (found > 0)
            return found;
    }
    scan->end = scan->next;
    return 0;
}

/* `from` and `to` are places in the block. */
static uint32
count_in_block(const NodeBlock *block, uint32 from, uint32 to, const TagSet *tags,
               const ScanTest *test)
{
    uint32 count = 0;

    if (tags->members == NULL && test->min_level == test->max_level)
        return kernels.count(block, from, to, tags->range, test->min_level);

    ScanTest endless = {tags->range, test->min_level, test->max_level, 0};
    NodeId found[MAX_SCAN_PIECE];

    while (from < to)
    {
        ScanProgress progress = kernels.scan(block, from, to, &endless, found, lengthof(found));

        for (uint32 i = 0; i < progress.found; i++)
            count += tag_set_contains(tags, id_tag(found[i]));
        from = progress.place + progress.stopped;
    }
    return count;
}

static uint32
count_by_reading(Sieve *sieve, const ScanTest *test, uint32 from, uint32 to)
{
    Document *doc = sieve->doc;
    uint32 count = 0;

    if (from >= to)
        return 0;

    uint32 last = document_block_index(doc, to - 1);

    for (uint32 index = document_block_index(doc, from); index <= last; index++)
    {
        if (!sieve_passes(sieve, test, index))
            continue;

        const NodeBlock *block = document_block(doc, index);
        uint32 first = block->first_pre;
        uint32 found = count_in_block(block, Max(from, first) - first,
                                      Min(to - first, block->count), sieve->tags, test);

        count += found;
        if (found == 0)
            sieve_note_miss(sieve, test, index, last);
    }
    return count;
}

/* How many matches lie before the pre. It reads from there to the nearer checkpoint. */
static uint32
rank_of(Sieve *sieve, const ScanTest *test, const LevelLookup *lookup, uint32 pre)
{
    uint32 checkpoint = document_block_index(sieve->doc, pre - 1) / lookup->table.stride;
    uint32 before = checkpoint_pre(lookup, checkpoint);
    uint32 after = checkpoint_pre(lookup, checkpoint + 1);

    if (pre - before < after - pre)
        return nodes_before_checkpoint(lookup, checkpoint) +
               count_by_reading(sieve, test, before, pre);
    return nodes_before_checkpoint(lookup, checkpoint + 1) -
           count_by_reading(sieve, test, pre, after);
}

/* NULL unless the range is long enough for its two ends to cost less than all of it. */
static const LevelLookup *
lookup_for_range(Sieve *sieve, const ScanTest *test, uint32 from, uint32 to)
{
    Document *doc = sieve->doc;

    Assert(from > 0);
    if (!skip_blocks || doc->head.block_count < MIN_LEVEL_INDEX_BLOCKS || from >= to ||
        sieve->only != NULL)
        return NULL;

    uint32 span = document_block_index(doc, to - 1) - document_block_index(doc, from);
    const LevelLookup *lookup = span >= SEARCH_COST ? lookup_for(sieve, test) : NULL;

    return lookup != NULL && span > lookup->table.stride ? lookup : NULL;
}

uint32
count_in_window(Sieve *sieve, const ScanTest *test, uint32 from, uint32 to)
{
    const LevelLookup *lookup = lookup_for_range(sieve, test, from, to);

    if (lookup == NULL)
        return count_by_reading(sieve, test, from, to);

    int64 span =
        document_block_index(sieve->doc, to - 1) - document_block_index(sieve->doc, from) + 1;
    int64 skipped = window_usage.blocks_skipped;
    uint32 read = sieve->blocks_read;
    uint32 count = rank_of(sieve, test, lookup, to) - rank_of(sieve, test, lookup, from);

    window_usage.blocks_skipped = skipped + Max(span - (sieve->blocks_read - read), 0);
    return count;
}

uint32
skip_in_window(Sieve *sieve, const ScanTest *test, uint32 *from, uint32 to, uint32 count)
{
    const LevelLookup *lookup = lookup_for_range(sieve, test, *from, to);

    if (lookup == NULL)
        return 0;

    uint32 rank = rank_of(sieve, test, lookup, *from);
    uint32 last = document_block_index(sieve->doc, to - 1);
    uint32 checkpoint = first_checkpoint_after(lookup, (uint64) rank + count + 1) - 1;

    checkpoint = Min(checkpoint, last / lookup->table.stride);
    if (checkpoint_pre(lookup, checkpoint) <= *from)
        return 0;

    uint32 passed = nodes_before_checkpoint(lookup, checkpoint) - rank;

    if (passed > count)
        report_damage("a Level index is out of order");
    window_usage.blocks_skipped +=
        checkpoint * lookup->table.stride - document_block_index(sieve->doc, *from) - 1;
    *from = checkpoint_pre(lookup, checkpoint);
    return passed;
}
