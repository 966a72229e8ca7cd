/* A context query from the parenthesised notation of Barbay and López-Ortiz. */
#ifndef PRELEVEL_PATTERN_CONTEXT_NOTATION_H
#define PRELEVEL_PATTERN_CONTEXT_NOTATION_H

#include "pattern/context_graph.h"

/* Each multiplies the work by up to four. */
#define MAX_PROXIMITIES 6

/* within.N.of names no direction, so its edge may lie on any of the four axes. */
typedef struct ContextSearch
{
    ContextGraph graph;
    int proximity_count;
    int proximities[MAX_PROXIMITIES]; /* the edges whose axis is open */
} ContextSearch;

/* Into the current memory context, or fills in the error and returns NULL. */
extern ContextSearch *context_from_notation(Slice text, const XPathOptions *options,
                                            XPathError *error);

/* As context_evaluate(), united over every choice of the open axes. */
extern NodeSet context_search(const ContextSearch *search, Document *doc);

#endif
