/* What a query node may take, given what some of its neighbours have taken. */
#ifndef PRELEVEL_PATTERN_CONTEXT_WINDOW_H
#define PRELEVEL_PATTERN_CONTEXT_WINDOW_H

#include "pattern/context_distance.h"

/* What the edges to those neighbours ask, together. */
typedef struct SpotWindow
{
    SpotRange starts;
    Spot ends_by;
    const Occurrence *holds; /* one that it must contain, or NULL */
    Spot ends_after;
    int next_level; /* of the ancestor of `holds` to try next */
} SpotWindow;

extern SpotWindow open_window(const Document *doc);

/* The axis leads from the neighbour to the node. */
extern void narrow_window(SpotWindow *window, Ruler *ruler, Occurrence *neighbour, Axis axis,
                          uint32 within);

/* Uses the window up, one occurrence at a time. NULL at the end. */
extern Occurrence *next_in_window(SpotWindow *window, ContextCursor *cursor);

/* Sets at least the blocks where the window holds one of the cursor's occurrences. */
extern void mark_window(SpotWindow window, ContextCursor *cursor, bool *blocks);

#endif
