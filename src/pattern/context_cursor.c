/*
 * Finds the occurrences of a query node, and measures distances, for context_solver.c.
 *
 * A cursor has a flag for each block that may hold an occurrence. cursor_seek() lists a flagged
 * block when it first comes to it, unless the sieve rules it out, and keeps the list,
 * so that what the solver has proved or dropped is remembered.
 *
 * The ruler, in the second half of the file, turns "within N elements and words" into a range of
 * spots, which a cursor can then seek in.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "format/words.h"
#include "pattern/context_cursor.h"
#include "tree/navigate.h"
#include "xpath/probe.h"

/* An index scan costs about as much as reading so many blocks. */
#define MIN_INDEXED_BLOCKS 8

/* The index is no help for a word that is in more than one block of so many. */
#define MAX_WORD_SHARE 4

/*
 * Splitting a block's text costs about as much as searching so many for a tag. A word that the
 * index has located is not charged for it, since any other start would come to the same text.
 */
#define WORD_BLOCK_COST 16

/* One block's occurrences, in order. It is complete before any of them is handed out. */
struct OccurrenceList
{
    Occurrence *items;
    uint32 count;
    size_t room;
};

/* How the elements and words of one block are numbered, from 0. `total` is their number. */
typedef struct BlockRanks
{
    uint32 first_pre;
    uint32 count;
    uint32 total;
    uint32 before[FLEXIBLE_ARRAY_MEMBER]; /* by place, the block's elements and words before it */
} BlockRanks;

Spot
occurrence_end(Document *doc, Occurrence *occurrence)
{
    if (!tag_is_element(occurrence->tag))
        return occurrence_start(occurrence) + 1;
    if (occurrence->end == 0)
        occurrence->end = subtree_end(doc, occurrence_node(occurrence));
    return make_spot(occurrence->end, 0);
}

/* Flags the blocks that may hold the label. False if no index was asked, or none knows them. */
static bool
find_blocks(ContextCursor *cursor, bool weighs_all)
{
    Document *doc = cursor->doc;
    const ContextNode *label = cursor->label;

    if (!label->is_word)
        return (weighs_all || tags_are_rare(doc, &cursor->tags)) &&
               find_named_blocks(doc, &cursor->tags, cursor->blocks);
    return doc->source != NULL && doc->source->find_values != NULL &&
           doc->source->find_values(doc->source, word_probe(label->word, PLACE_TEXT_WORDS),
                                    doc->head.block_count / MAX_WORD_SHARE, mark_block,
                                    &(MarkedBlocks){doc, cursor->blocks});
}

void
cursor_open(ContextCursor *cursor, Document *doc, const ContextNode *label, bool weighs_all,
            Arena *arena)
{
    Assert(label->is_word || label->test.kind == TEST_ELEMENT);

    uint32 count = doc->head.block_count;

    *cursor = (ContextCursor){.doc = doc,
                              .arena = arena,
                              .label = label,
                              .sieve = {doc, &cursor->tags, arena},
                              .blocks = arena_alloc_zeroed(arena, count),
                              .lists = arena_alloc_zeroed(arena, count * sizeof(OccurrenceList *))};
    if (!label->is_word)
        cursor->tags = resolve_test(doc, &label->test, arena);
    if (cursor->tags.is_empty)
        return;
    cursor->is_indexed =
        skip_blocks && count >= MIN_INDEXED_BLOCKS && find_blocks(cursor, weighs_all);
    if (!cursor->is_indexed)
        memset(cursor->blocks, true, count);
}

uint64
cursor_cost(const ContextCursor *cursor)
{
    uint64 count = 0;

    for (uint32 i = 0; i < cursor->doc->head.block_count; i++)
        count += cursor->blocks[i];
    return cursor_reads_all_text(cursor) ? count * WORD_BLOCK_COST : count;
}

/* The items are not in the arena, which holds long text only while it is split. */
static void
append(OccurrenceList *list, NodeId node, uint32 word)
{
    if (list->room == 0)
    {
        list->room = 4;
        list->items = palloc(list->room * sizeof(Occurrence));
    }
    else if (list->count == list->room)
    {
        list->room *= 2;
        list->items = repalloc_huge(list->items, list->room * sizeof(Occurrence));
    }
    list->items[list->count++] = (Occurrence){
        .pre = id_pre(node), .word = word, .tag = id_tag(node), .level = id_level(node)};
}

/* Adds each word of a text node that is the label's. */
static void
list_words(ContextCursor *cursor, NodeId node, OccurrenceList *list)
{
    ArenaMark mark = arena_mark(cursor->arena);
    Slice text = peek_string_value(cursor->doc, node, cursor->arena);
    Slice word;

    Assert(cursor->label->is_word && tag_is_text(id_tag(node)));
    for (uint32 number = 0; next_word(&text, &word); number++)
    {
        if (word_matches(word, cursor->label->word))
            append(list, node, number);
        CHECK_FOR_INTERRUPTS();
    }
    arena_release(cursor->arena, mark);
}

/* Whether the element has no element inside it, and exactly the label's number of words. */
static bool
has_sole_words(ContextCursor *cursor, const Occurrence *element)
{
    Document *doc = cursor->doc;
    int missing = cursor->label->sole_words;

    for (uint32 pre = element->pre + 1; pre < doc->head.node_count && missing >= 0; pre++)
    {
        NodeId node = document_node(doc, pre);

        CHECK_FOR_INTERRUPTS();
        if (id_level(node) <= element->level)
            break;
        if (tag_is_element(id_tag(node)))
            return false;
        if (!tag_is_text(id_tag(node)))
            continue;

        ArenaMark mark = arena_mark(cursor->arena);
        Slice text = peek_string_value(doc, node, cursor->arena);

        for (Slice word; missing >= 0 && next_word(&text, &word);)
            missing--;
        arena_release(cursor->arena, mark);
    }
    return missing == 0;
}

static OccurrenceList *
list_block(ContextCursor *cursor, uint32 index)
{
    Assert(cursor->blocks[index] && cursor->lists[index] == NULL);

    OccurrenceList *list = arena_alloc_zeroed(cursor->arena, sizeof(OccurrenceList));

    /* A text node's value is found without leaving its block. */
    const NodeBlock *block = document_block(cursor->doc, index);

    if (cursor->label->is_word)
    {
        for (uint32 place = 0; place < block->count; place++)
            if (tag_is_text(block->tags[place]))
                list_words(cursor, block_node(block, place), list);
    }
    else
        for (uint32 place = 0; place < block->count; place++)
            if (tag_set_contains(&cursor->tags, block->tags[place]))
                append(list, block_node(block, place), 0);

    /* This may read other blocks, so it comes last. */
    for (uint32 i = 0; cursor->label->sole_words > 0 && i < list->count; i++)
        if (!has_sole_words(cursor, &list->items[i]))
            occurrence_drop(&list->items[i]);
    return list;
}

/* The index of the first occurrence at or after the spot, dropped or not. */
static uint32
first_from(const OccurrenceList *list, Spot spot)
{
    uint32 low = 0;

    for (uint32 high = list->count; low < high;)
    {
        uint32 middle = low + (high - low) / 2;

        if (occurrence_start(&list->items[middle]) < spot)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Shortens the way for the next search, so that dropped runs are not walked again and again. */
static uint32
pass_dropped(OccurrenceList *list, uint32 from)
{
    uint32 kept = from;

    while (kept < list->count && list->items[kept].skip > 0)
        kept += list->items[kept].skip;
    while (from < kept)
    {
        uint32 next = from + list->items[from].skip;

        list->items[from].skip = kept - from;
        from = next;
    }
    return kept;
}

/* Lists the block if need be, for a seek that may go on to the block `last`. NULL if it has none.
 */
static OccurrenceList *
occurrences_in(ContextCursor *cursor, uint32 index, uint32 last)
{
    ScanTest test = {cursor->tags.range, 1, MAX_LEVEL, 0};
    bool is_sieved = !cursor->label->is_word && !cursor->is_indexed;

    if (cursor->lists[index] != NULL)
        return cursor->lists[index];
    if (is_sieved && !sieve_passes(&cursor->sieve, &test, index))
        return NULL;
    cursor->lists[index] = list_block(cursor, index);
    if (is_sieved && cursor->lists[index]->count == 0)
        sieve_note_miss(&cursor->sieve, &test, index, last);
    return cursor->lists[index];
}

Occurrence *
cursor_seek(ContextCursor *cursor, SpotRange range)
{
    const Document *doc = cursor->doc;

    if (range.from >= range.to)
        return NULL;

    uint32 end = document_block_index(doc, spot_pre(range.to - 1)) + 1;

    for (uint32 index = document_block_index(doc, spot_pre(range.from)); index < end; index++)
    {
        const bool *next = memchr(cursor->blocks + index, true, end - index);

        CHECK_FOR_INTERRUPTS();
        if (next == NULL)
            break;
        index = next - cursor->blocks;

        OccurrenceList *list = occurrences_in(cursor, index, end - 1);

        if (list == NULL)
        {
            cursor->blocks[index] = false;
            continue;
        }

        uint32 place = pass_dropped(list, first_from(list, range.from));

        if (place < list->count)
            return occurrence_start(&list->items[place]) < range.to ? &list->items[place] : NULL;

        /* Nothing is left in this block, so no later search need stop at it. */
        if (pass_dropped(list, 0) == list->count)
            cursor->blocks[index] = false;
    }
    return NULL;
}

void
cursor_drop_range(ContextCursor *cursor, SpotRange range)
{
    const Document *doc = cursor->doc;

    if (range.from >= range.to)
        return;

    uint32 first = document_block_index(doc, spot_pre(range.from));
    uint32 last = document_block_index(doc, spot_pre(range.to - 1));

    for (uint32 index = first; index <= last; index++)
    {
        bool is_inside = index > first && (index < last || range.to == all_spots(doc).to);
        OccurrenceList *list =
            is_inside || !cursor->blocks[index] ? NULL : occurrences_in(cursor, index, last);

        if (list == NULL)
        {
            window_usage.blocks_skipped +=
                is_inside && cursor->blocks[index] && cursor->lists[index] == NULL;
            cursor->blocks[index] = false;
            continue;
        }
        for (uint32 i = first_from(list, range.from), end = first_from(list, range.to); i < end;
             i++)
            occurrence_drop(&list->items[i]);
    }
}

void
ruler_init(Ruler *ruler, Document *doc, Arena *arena)
{
    *ruler = (Ruler){doc, arena,
                     arena_alloc_zeroed(arena, doc->head.block_count * sizeof(BlockRanks *))};
}

static uint32
count_words(Ruler *ruler, NodeId node)
{
    ArenaMark mark = arena_mark(ruler->arena);
    Slice text = peek_string_value(ruler->doc, node, ruler->arena);
    Slice word;
    uint32 count = 0;

    for (; next_word(&text, &word); count++)
        CHECK_FOR_INTERRUPTS();
    arena_release(ruler->arena, mark);
    return count;
}

/* Counts a block on first use. */
static const BlockRanks *
ranks_of(Ruler *ruler, uint32 index)
{
    if (ruler->blocks[index] != NULL)
        return ruler->blocks[index];

    /* A text node's value is found without leaving its block. */
    const NodeBlock *block = document_block(ruler->doc, index);
    BlockRanks *ranks =
        arena_alloc(ruler->arena, sizeof(BlockRanks) + block->count * sizeof(uint32));

    ranks->first_pre = block->first_pre;
    ranks->count = block->count;
    ranks->total = 0;
    for (uint32 place = 0; place < ranks->count; place++)
    {
        Tag tag = block->tags[place];

        ranks->before[place] = ranks->total;
        ranks->total +=
            tag_is_text(tag) ? count_words(ruler, block_node(block, place)) : tag_is_element(tag);
    }
    return ruler->blocks[index] = ranks;
}

static int64
rank_in_block(const BlockRanks *ranks, Spot spot)
{
    return (int64) ranks->before[spot_pre(spot) - ranks->first_pre] + spot_word(spot);
}

/* The rank must be below the block's total. */
static Spot
spot_at_rank(const BlockRanks *ranks, uint32 rank)
{
    uint32 low = 0;

    /* The last place with no more before it is the one that counts for something. */
    for (uint32 high = ranks->count - 1; low < high;)
    {
        uint32 middle = high - (high - low) / 2;

        if (ranks->before[middle] <= rank)
            low = middle;
        else
            high = middle - 1;
    }
    return make_spot(ranks->first_pre + low, rank - ranks->before[low]);
}

/* Whether the distance is too great to rule anything out. Every word takes a byte or more. */
static bool
spans_document(const Document *doc, uint32 distance)
{
    return distance == ANY_DISTANCE ||
           distance >= (uint64) doc->head.node_count + doc->head.section_sizes[SECTION_TEXT];
}

SpotRange
near_after(Ruler *ruler, Spot spot, uint32 distance, SpotRange range)
{
    if (range.from >= range.to || spans_document(ruler->doc, distance))
        return range;

    uint32 index = document_block_index(ruler->doc, spot_pre(spot));
    uint32 last = document_block_index(ruler->doc, spot_pre(range.to - 1));
    const BlockRanks *ranks = ranks_of(ruler, index);
    int64 rank = rank_in_block(ranks, spot) + distance;

    while (rank >= ranks->total)
    {
        if (index >= last)
            return range;
        rank -= ranks->total;
        ranks = ranks_of(ruler, ++index);
    }

    Spot farthest = spot_at_rank(ranks, rank);

    return (SpotRange){range.from, Min(range.to, farthest + 1)};
}

SpotRange
near_before(Ruler *ruler, Spot spot, uint32 distance, SpotRange range)
{
    if (range.from >= range.to || spans_document(ruler->doc, distance))
        return range;

    uint32 index = document_block_index(ruler->doc, spot_pre(spot));
    uint32 first = document_block_index(ruler->doc, spot_pre(range.from));
    const BlockRanks *ranks = ranks_of(ruler, index);
    int64 rank = rank_in_block(ranks, spot) - distance;

    while (rank < 0)
    {
        if (index <= first)
            return range;
        ranks = ranks_of(ruler, --index);
        rank += ranks->total;
    }

    Spot farthest = spot_at_rank(ranks, rank);

    return (SpotRange){Max(range.from, farthest), range.to};
}
