/*
 * Grows, sorts, searches and merges lists of nodes.
 *
 * A NodeId sorts in document order as a plain integer, so nothing here reads a document. Steps
 * gather nodes into a NodeList in whatever order they find them, and node_list_sort() makes a
 * NodeSet of it.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "xpath/node_list.h"

#define ST_SORT sort_node_ids
#define ST_ELEMENT_TYPE NodeId
#define ST_COMPARE(a, b) (*(a) < *(b) ? -1 : *(a) > *(b))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* From here on a radix sort is faster than comparing, and it keeps a step linear. */
#define MIN_RADIX_COUNT 1024
#define RADIX_BITS 11
#define RADIX_DIGITS (1 << RADIX_BITS)

void
node_list_grow(NodeList *list, size_t room)
{
    Assert(list->arena != NULL && list->count <= list->capacity);

    size_t capacity = Max(list->count + room, 2 * list->capacity);

    list->nodes = arena_grow(list->arena, list->nodes, list->capacity * sizeof(NodeId),
                             capacity * sizeof(NodeId));
    list->capacity = capacity;
}

/* One stable pass of the radix sort, on the RADIX_BITS bits from `shift` up. */
static void
distribute(const NodeId *from, NodeId *to, size_t count, int shift)
{
    size_t starts[RADIX_DIGITS + 1] = {0};

    CHECK_FOR_INTERRUPTS();
    for (size_t i = 0; i < count; i++)
        starts[(from[i] >> shift) % RADIX_DIGITS + 1]++;
    for (int digit = 1; digit < RADIX_DIGITS; digit++)
        starts[digit] += starts[digit - 1];
    for (size_t i = 0; i < count; i++)
        to[starts[(from[i] >> shift) % RADIX_DIGITS]++] = from[i];
}

/*
 * The pre and the ordinal tell nodes apart, unless the ordinal is the last, which leaves it to the
 * tag. Only the bits that vary need a pass.
 */
static void
radix_sort(NodeId *nodes, size_t count, Arena *arena)
{
    ArenaMark mark = arena_mark(arena);
    NodeId *from = nodes;
    NodeId *to = arena_alloc(arena, count * sizeof(NodeId));
    uint64 varying = 0;

    for (size_t i = 1; i < count; i++)
        varying |= nodes[i] ^ nodes[0];
    varying &= ~make_node_id(0, MAX_LEVEL,
                             (uint8) ((varying | nodes[0]) >> 24) == LAST_ID_ORDINAL ? 0 : TAG_MAX);
    while (varying != 0)
    {
        int shift = pg_rightmost_one_pos64(varying);
        NodeId *sorted = to;

        distribute(from, to, count, shift);
        to = from;
        from = sorted;
        varying &= ~((uint64) (RADIX_DIGITS - 1) << shift);
    }
    if (from != nodes)
        memcpy(nodes, from, count * sizeof(NodeId));
    arena_release(arena, mark);
}

/* Works in place, and the list can be added to afterward. */
NodeSet
node_list_sort(NodeList *list)
{
    NodeId *nodes = list->nodes;
    size_t ordered = 1;

    while (ordered < list->count && nodes[ordered - 1] < nodes[ordered])
        ordered++;
    if (ordered >= list->count)
        return node_list_set(list);

    size_t kept = 1;

    if (list->count < MIN_RADIX_COUNT)
        sort_node_ids(nodes, list->count);
    else
        radix_sort(nodes, list->count, list->arena);
    for (size_t i = 1; i < list->count; i++)
        if (nodes[i] != nodes[kept - 1])
            nodes[kept++] = nodes[i];
    list->count = kept;
    return node_list_set(list);
}

/* A binary search whose loop has no branch to mispredict. */
size_t
node_set_rank(NodeSet set, NodeId node)
{
    size_t low = 0;

    if (set.count == 0)
        return 0;
    for (size_t count = set.count; count > 1; count -= count / 2)
        low += set.nodes[low + count / 2] < node ? count / 2 : 0;
    return low + (set.nodes[low] < node);
}

NodeSet
node_set_copy(NodeSet set, Arena *arena)
{
    NodeList copy = {.arena = arena};

    node_list_add_set(&copy, set);
    return node_list_set(&copy);
}

NodeSet
node_set_keep_alone(NodeSet set, Arena *arena, ArenaMark mark)
{
    if (arena->slab == mark.slab)
        return set;

    NodeId *aside = MemoryContextAllocHuge(arena->memory, set.count * sizeof(NodeId));

    if (set.count > 0)
        memcpy(aside, set.nodes, set.count * sizeof(NodeId));
    arena_release(arena, mark);
    set = node_set_copy((NodeSet){aside, set.count}, arena);
    pfree(aside);
    return set;
}

NodeSet
node_set_union(NodeSet a, NodeSet b, Arena *arena)
{
    if (a.count == 0 || b.count == 0)
        return a.count == 0 ? b : a;

    size_t capacity = a.count + b.count;
    NodeList merged = {arena_alloc(arena, capacity * sizeof(NodeId)), 0, capacity, arena};
    size_t i = 0;
    size_t j = 0;

    while (i < a.count && j < b.count)
    {
        NodeId next = Min(a.nodes[i], b.nodes[j]);

        merged.nodes[merged.count++] = next;
        i += a.nodes[i] == next;
        j += b.nodes[j] == next;
    }
    node_list_add_set(&merged, node_set_range(a, i, a.count));
    node_list_add_set(&merged, node_set_range(b, j, b.count));
    return node_list_set(&merged);
}
