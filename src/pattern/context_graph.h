/*
 * A context query: a graph of tags and words, one of which is the target. Its result is every node
 * that the target takes in some assignment of tree nodes that satisfies all the edges.
 *
 * The tree is that of the elements and the words. Each text or CDATA node is split by itself, and
 * its words are leaves below its parent. Two query nodes may take the same tree node, but no node
 * lies on an axis of itself. The graph may have cycles, and need not be connected.
 */
#ifndef PRELEVEL_PATTERN_CONTEXT_GRAPH_H
#define PRELEVEL_PATTERN_CONTEXT_GRAPH_H

#include "xpath/syntax.h"

#define MAX_CONTEXT_NODES 64
#define MAX_CONTEXT_EDGES 256

#define ANY_DISTANCE PG_UINT32_MAX

/* A query node: a word, or a test for elements. */
typedef struct ContextNode
{
    bool is_word;
    Slice word;     /* exactly one word, folded, in UTF-8 */
    NodeTest test;  /* otherwise: a TEST_ELEMENT, as from parse_lone_test() */
    int sole_words; /* if not 0, the element holds just so many words, and no element */
} ContextNode;

/*
 * `to` lies on the axis of `from`; both are indexes of nodes. As in XPath, following and preceding
 * leave out all that nests.
 */
typedef struct ContextEdge
{
    int from;
    int to;
    Axis axis;     /* AXIS_ANCESTOR, AXIS_DESCENDANT, AXIS_FOLLOWING or AXIS_PRECEDING */
    uint32 within; /* how far their preorder ranks in that tree may differ, or ANY_DISTANCE */
} ContextEdge;

typedef struct ContextGraph
{
    int target;
    int node_count;
    int edge_count;
    ContextNode nodes[MAX_CONTEXT_NODES];
    ContextEdge edges[MAX_CONTEXT_EDGES];
} ContextGraph;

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

/* A word as the target gives its text node, once. The result is in the current memory context. */
extern NodeSet context_evaluate(const ContextGraph *graph, Document *doc);

#endif
