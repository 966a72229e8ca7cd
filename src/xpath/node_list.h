/* A node set while it is being gathered in an arena. */
#ifndef PRELEVEL_XPATH_NODE_LIST_H
#define PRELEVEL_XPATH_NODE_LIST_H

#include "xpath/xpath.h"

#define NO_NODES ((NodeSet){NULL, 0})

/*
 * Start with {.arena = ...}. Growing may move the nodes, and takes memory at the arena's top, so a
 * list that has grown since a mark does not survive a release to that mark.
 */
typedef struct NodeList
{
    NodeId *nodes;
    size_t count;
    size_t capacity;
    Arena *arena;
} NodeList;

#define FIRST_LIST_CAPACITY 4

extern void node_list_grow(NodeList *list, size_t room);

/* Makes room for so many more nodes. */
static inline void
node_list_reserve(NodeList *list, size_t room)
{
    if (list->capacity == 0 && room > 0 && room <= FIRST_LIST_CAPACITY)
    {
        list->nodes = arena_alloc(list->arena, FIRST_LIST_CAPACITY * sizeof(NodeId));
        list->capacity = FIRST_LIST_CAPACITY;
    }
    else if (list->capacity - list->count < room)
        node_list_grow(list, room);
}

static inline void
node_list_add(NodeList *list, NodeId node)
{
    node_list_reserve(list, 1);
    list->nodes[list->count++] = node;
}

static inline void
node_list_add_set(NodeList *list, NodeSet set)
{
    node_list_reserve(list, set.count);
    for (size_t i = 0; i < set.count; i++)
        list->nodes[list->count++] = set.nodes[i];
}

/* For a list that is already in order. */
static inline NodeSet
node_list_set(const NodeList *list)
{
    return (NodeSet){list->nodes, list->count};
}

/* Sorts the list and drops repeats, at the cost of one pass if there is nothing to do. */
extern NodeSet node_list_sort(NodeList *list);

/* The nodes at indexes [start, end), not copied. */
static inline NodeSet
node_set_range(NodeSet set, size_t start, size_t end)
{
    Assert(end <= set.count);
    return start < end ? (NodeSet){set.nodes + start, end - start} : NO_NODES;
}

/* The number of nodes that come before this one. */
extern size_t node_set_rank(NodeSet set, NodeId node);
extern NodeSet node_set_copy(NodeSet set, Arena *arena);

/*
 * Gives back all that was allocated since the mark, if that is much, and keeps the set. A chain of
 * operations then needs the memory of its largest link, and not of them all.
 */
extern NodeSet node_set_keep_alone(NodeSet set, Arena *arena, ArenaMark mark);

/* That takes two copies, which so many links of a chain go without. */
#define SHORT_CHAIN 3

/* The result may be one of the arguments. */
extern NodeSet node_set_union(NodeSet a, NodeSet b, Arena *arena);

#endif
