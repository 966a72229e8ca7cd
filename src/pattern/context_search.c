/* Two distinct nodes lie on exactly one of the four axes, so nearness is a union of four queries.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "pattern/context_notation.h"

typedef struct Union
{
    const ContextSearch *search;
    Document *doc;
    ContextGraph graph;
    MemoryContext scratch;
    NodeId *nodes;
    size_t count;
} Union;

static void
add_matches(Union *all)
{
    MemoryContext caller = MemoryContextSwitchTo(all->scratch);
    NodeSet more = context_evaluate(&all->graph, all->doc);
    NodeId *merged = MemoryContextAllocHuge(caller, (all->count + more.count) * sizeof(NodeId));
    size_t count = 0;

    for (size_t i = 0, j = 0; i < all->count || j < more.count;)
    {
        NodeId left = i < all->count ? all->nodes[i] : NO_NODE;
        NodeId right = j < more.count ? more.nodes[j] : NO_NODE;

        merged[count++] = Min(left, right);
        i += left <= right;
        j += right <= left;
    }
    if (all->nodes != NULL)
        pfree(all->nodes);
    all->nodes = merged;
    all->count = count;
    MemoryContextSwitchTo(caller);
    MemoryContextReset(all->scratch);
    CHECK_FOR_INTERRUPTS();
}

static void
choose_axes(Union *all, int chosen)
{
    static const Axis axes[] = {AXIS_FOLLOWING, AXIS_PRECEDING, AXIS_DESCENDANT, AXIS_ANCESTOR};

    if (chosen == all->search->proximity_count)
    {
        add_matches(all);
        return;
    }

    ContextEdge *edge = &all->graph.edges[all->search->proximities[chosen]];

    for (size_t i = 0; i < lengthof(axes); i++)
    {
        /* Nothing lies inside a word. */
        if ((axes[i] == AXIS_DESCENDANT && all->graph.nodes[edge->from].is_word) ||
            (axes[i] == AXIS_ANCESTOR && all->graph.nodes[edge->to].is_word))
            continue;
        edge->axis = axes[i];
        choose_axes(all, chosen + 1);
    }
}

NodeSet
context_search(const ContextSearch *search, Document *doc)
{
    if (search->proximity_count == 0)
        return context_evaluate(&search->graph, doc);

    Union all = {search, doc, search->graph,
                 AllocSetContextCreate(CurrentMemoryContext, "prelevel context search",
                                       ALLOCSET_DEFAULT_SIZES)};

    choose_axes(&all, 0);
    MemoryContextDelete(all.scratch);
    return (NodeSet){all.nodes, all.count};
}
