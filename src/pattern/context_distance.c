#include "postgres.h"

#include "miscadmin.h"

#include "format/words.h"
#include "pattern/context_distance.h"
#include "tree/content.h"

typedef struct BlockRanks
{
    uint32 first_pre;
    uint32 count;
    uint32 total;
    uint32 before[FLEXIBLE_ARRAY_MEMBER]; /* by place, the block's elements and words before it */
} BlockRanks;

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

/* Every word takes a byte or more. */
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
