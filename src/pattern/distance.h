/* The distance of an edge, as both forms of a context query write it. */
#ifndef PRELEVEL_PATTERN_DISTANCE_H
#define PRELEVEL_PATTERN_DISTANCE_H

#include "pattern/context_graph.h"

/* Takes the leading digits. False unless they make at least 1. Too large a number is no bound. */
static inline bool
take_distance(Slice *text, uint32 *distance)
{
    uint64 value = 0;

    for (; text->size > 0 && *text->data >= '0' && *text->data <= '9'; *text = slice_from(*text, 1))
        value = Min(value * 10 + (*text->data - '0'), ANY_DISTANCE);
    *distance = (uint32) value;
    return value > 0;
}

#endif
