/*
 * What the solver of context queries reads a document with.
 *
 * A cursor gives the occurrences of one query node: the elements or words that it may take. They
 * are listed a block at a time, and only when a search reaches that block. A ruler measures the
 * distances between occurrences.
 */
#ifndef PRELEVEL_PATTERN_CONTEXT_CURSOR_H
#define PRELEVEL_PATTERN_CONTEXT_CURSOR_H

#include "pattern/context_graph.h"
#include "tree/window.h"
#include "xpath/tag_set.h"

/* A place in preorder: a node's pre (32 bits), then a word's number within that node (32). */
typedef uint64 Spot;

static inline Spot
make_spot(uint32 pre, uint32 word)
{
    return ((uint64) pre << 32) | word;
}

static inline uint32
spot_pre(Spot spot)
{
    return (uint32) (spot >> 32);
}

static inline uint32
spot_word(Spot spot)
{
    return (uint32) spot;
}

/* The spots with from <= spot < to. */
typedef struct SpotRange
{
    Spot from;
    Spot to;
} SpotRange;

static inline SpotRange
all_spots(const Document *doc)
{
    return (SpotRange){0, make_spot(doc->head.node_count, 0)};
}

/* An element or a word. It never moves. */
typedef struct Occurrence
{
    uint32 pre;
    union
    {
        uint32 word;
        uint32 end; /* of an element's subtree, or 0 until someone asks */
    };
    uint32 skip; /* how many of its block's list, from this one on, are known to be dropped */
    Tag tag;
    uint8 level;
    bool is_proven; /* for the solver's use */
} Occurrence;

static inline NodeId
occurrence_node(const Occurrence *occurrence)
{
    return make_node_id(occurrence->pre, occurrence->level, occurrence->tag);
}

static inline Spot
occurrence_start(const Occurrence *occurrence)
{
    return make_spot(occurrence->pre, tag_is_element(occurrence->tag) ? 0 : occurrence->word);
}

/* The first spot after it and all that it contains. */
extern Spot occurrence_end(Document *doc, Occurrence *occurrence);

/* No cursor gives it again. */
static inline void
occurrence_drop(Occurrence *occurrence)
{
    occurrence->skip = Max(occurrence->skip, 1);
}

typedef struct OccurrenceList OccurrenceList;

/* It needs no closing, but allocates in the current memory context as well as in its arena. */
typedef struct ContextCursor
{
    Document *doc;
    Arena *arena;
    const ContextNode *label;
    TagSet tags;
    Sieve sieve;            /* for an element whose blocks were not asked for */
    bool is_indexed;        /* an index has flagged the blocks */
    bool *blocks;           /* by block, whether to look there; the solver may clear any */
    OccurrenceList **lists; /* by block, or NULL until it is read */
} ContextCursor;

/*
 * Reads no block. It asks the indexes for all the blocks of a word or a rare name, and for those of
 * a common name only if `weighs_all`. Otherwise each seek asks as far as it needs.
 */
extern void cursor_open(ContextCursor *cursor, Document *doc, const ContextNode *label,
                        bool weighs_all, Arena *arena);

/* Whether a seek must split all the text that it passes. */
static inline bool
cursor_reads_all_text(const ContextCursor *cursor)
{
    return cursor->label->is_word && !cursor->is_indexed;
}

/* Roughly what it costs to list all that is left. Zero only if nothing is. */
extern uint64 cursor_cost(const ContextCursor *cursor);

/* The first in the range, or NULL. */
extern Occurrence *cursor_seek(ContextCursor *cursor, SpotRange range);

/* Drops all in the range, without listing the blocks inside it. */
extern void cursor_drop_range(ContextCursor *cursor, SpotRange range);

/*
 * Distances in preorder, among elements and words. No such ranks are stored, so a block is counted
 * when a distance first reaches into it.
 */

typedef struct Ruler
{
    Document *doc;
    Arena *arena;
    struct BlockRanks **blocks; /* by block, or NULL until it is counted */
} Ruler;

extern void ruler_init(Ruler *ruler, Document *doc, Arena *arena);

/*
 * Of the spots in a range that lies after (or before) that of an element or word, those within
 * the distance of it. Nothing is counted beyond the range.
 */
extern SpotRange near_after(Ruler *ruler, Spot spot, uint32 distance, SpotRange range);
extern SpotRange near_before(Ruler *ruler, Spot spot, uint32 distance, SpotRange range);

#endif
