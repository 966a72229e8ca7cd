/*
 * Distances in preorder, among elements and words. No such ranks are stored, so a block is counted
 * when a distance first reaches into it.
 */
#ifndef PRELEVEL_PATTERN_CONTEXT_DISTANCE_H
#define PRELEVEL_PATTERN_CONTEXT_DISTANCE_H

#include "pattern/context_cursor.h"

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
