/*
 * Finds the nodes on the following, preceding and sibling axes, for steps.c.
 *
 * Scanning afresh from each of many nodes would be quadratic, so a step's matches are listed once,
 * for the document or for a group of siblings, and each node then takes a range of the list.
 *
 * Listing is wasted on a step that runs once or finds its node close by. So a step scans, from
 * whichever end its positions ask for, until it has covered as many nodes as the document has, and
 * only then lists.
 *
 * The end of the file serves comparisons with such a step, as in a[@g = preceding-sibling::a/@g].
 */
#include "postgres.h"

#include "miscadmin.h"

#include "xpath/axes.h"

/* Finding the end of a subtree passes over so many nodes for the cost of scanning one. */
#define DIRECTORY_SPEED 256

/* The matching children of the parent that was last asked about at one level. */
struct SiblingGroup
{
    bool is_listed;
    NodeId parent;
    NodeList children;
};

static bool
has_siblings(NodeId node)
{
    return id_level(node) > 0 && !tag_is_attached(id_tag(node));
}

/* Finds the nodes at this one's level, until their parent ends. */
static ScanTest
sibling_test(const Selection *selection, NodeId node)
{
    return levels_test(selection, id_level(node), id_level(node), id_level(node) - 1);
}

/*
 * The first `wanted` matches in [from, to), or else the `last` ones. The result is in the scratch
 * arena. The distance counts toward listing_pays().
 */
static NodeSet
scan_range(const Selection *selection, ScanTest test, uint32 from, uint32 to, size_t wanted,
           size_t last)
{
    NodeList found = {.arena = &selection->ev->scratch};

    if (from >= to)
        return NO_NODES;

    uint32 distance = last == ALL_NODES ? gather(selection, test, from, to, wanted, &found) - from
                                        : to - gather_last(selection, test, from, to, last, &found);

    selection->state->distance_scanned += distance;
    return node_list_set(&found);
}

/* All the matches from this pre on, until the test stops. */
static NodeSet
scan_rest(const Selection *selection, ScanTest test, uint32 from)
{
    return scan_range(selection, test, from, selection->doc->head.node_count, ALL_NODES, ALL_NODES);
}

/* Scans have by now cost as much as listing the matches will. */
static bool
listing_pays(const Selection *selection)
{
    return selection->state->distance_scanned >= selection->doc->head.node_count;
}

/* The result lasts until the next document. */
static NodeSet
matches_in_document(const Selection *selection)
{
    StepState *state = selection->state;

    if (!state->has_matches)
    {
        NodeSet found = scan_rest(selection, levels_test(selection, 1, MAX_LEVEL, 0), 1);

        state->matches = node_set_copy(found, &selection->ev->known);
        state->has_matches = true;
    }
    return state->matches;
}

/*
 * All the matching children of the node's parent. The result lasts until this step asks about
 * another parent at the same level.
 */
static NodeSet
matching_siblings(const Selection *selection, NodeId node)
{
    Assert(has_siblings(node));

    Evaluator *ev = selection->ev;
    StepState *state = selection->state;
    NodeId parent = parent_of(selection->doc, node);

    /* The groups that a new array loses are listed again when they are needed. */
    if (id_level(node) >= state->sibling_levels)
    {
        state->sibling_levels = 2 * id_level(node) + 8;
        state->siblings =
            arena_alloc_zeroed(&ev->known, sizeof(SiblingGroup) * state->sibling_levels);
    }

    SiblingGroup *group = &state->siblings[id_level(node)];

    if (!group->is_listed || group->parent != parent)
    {
        NodeSet found = scan_rest(selection, sibling_test(selection, node), id_pre(parent) + 1);

        group->children.arena = &ev->known;
        group->children.count = 0;
        node_list_add_set(&group->children, found);
        group->parent = parent;
        group->is_listed = true;
    }
    return node_list_set(&group->children);
}

uint32
first_following(const Selection *selection, NodeId node)
{
    if (!tag_is_attached(id_tag(node)))
        return subtree_end(selection->doc, node);

    /* libxml2 goes on from the element, and so misses its descendants. */
    if (mimics_libxml(selection->ev))
        return subtree_end(selection->doc, parent_of(selection->doc, node));
    return id_pre(node) + 1;
}

static NodeSet
nodes_from(NodeSet set, uint32 pre)
{
    return node_set_range(set, node_set_rank(set, make_node_id(pre, 0, 0)), set.count);
}

static NodeSet
nodes_before(NodeSet set, NodeId node)
{
    return node_set_range(set, 0, node_set_rank(set, node));
}

static NodeSet
following_from(const Selection *selection, uint32 pre, size_t wanted, size_t last)
{
    if (listing_pays(selection))
        return nodes_from(matches_in_document(selection), pre);
    return scan_range(selection, levels_test(selection, 1, MAX_LEVEL, 0), pre,
                      selection->doc->head.node_count, wanted, last);
}

static NodeSet
following_siblings(const Selection *selection, NodeId node, size_t wanted, size_t last)
{
    Document *doc = selection->doc;
    uint32 end = doc->head.node_count;

    if (listing_pays(selection))
        return nodes_from(matching_siblings(selection, node), id_pre(node) + 1);
    if (last != ALL_NODES)
    {
        end = subtree_end(doc, parent_of(doc, node));
        selection->state->distance_scanned += (end - id_pre(node)) / DIRECTORY_SPEED;
    }
    return scan_range(selection, sibling_test(selection, node), id_pre(node) + 1, end, wanted,
                      last);
}

static NodeSet
preceding_siblings(const Selection *selection, NodeId node, size_t wanted, size_t last)
{
    if (listing_pays(selection))
        return nodes_before(matching_siblings(selection, node), node);
    return scan_range(selection, sibling_test(selection, node),
                      id_pre(parent_of(selection->doc, node)) + 1, id_pre(node), wanted, last);
}

static size_t
more_by(size_t wanted, size_t count)
{
    return wanted > ALL_NODES - count ? ALL_NODES : wanted + count;
}

/* The matches that start before the node, without its ancestors. */
static NodeSet
preceding_nodes(const Selection *selection, NodeId node, size_t wanted, size_t last)
{
    NodeId ancestors[MAX_LEVEL];
    size_t count = 0;

    for (NodeId above = node; id_level(above) > 1;)
    {
        above = parent_of(selection->doc, above);
        if (tag_set_contains(&selection->state->tags, id_tag(above)))
            ancestors[count++] = above;
    }

    /* Take only the end that is asked for, and enough more to make up for the ancestors. */
    wanted = more_by(wanted, count);
    last = more_by(last, count);

    NodeSet before = listing_pays(selection)
                         ? nodes_before(matches_in_document(selection), node)
                         : scan_range(selection, levels_test(selection, 1, MAX_LEVEL, 0), 1,
                                      id_pre(node), wanted, last);

    if (count == 0)
        return before;
    before =
        node_set_range(before, before.count - Min(before.count, last), Min(before.count, wanted));

    NodeList kept = {.arena = &selection->ev->scratch};

    node_list_reserve(&kept, before.count);
    for (size_t i = 0; i < before.count; i++)
    {
        while (count > 0 && ancestors[count - 1] < before.nodes[i])
            count--;
        if (count == 0 || ancestors[count - 1] != before.nodes[i])
            kept.nodes[kept.count++] = before.nodes[i];
    }
    return node_list_set(&kept);
}

NodeSet
select_sideways(const Selection *selection, NodeId node, size_t wanted, size_t last)
{
    Axis axis = selection->step->axis;

    Assert(axis_is_sideways(axis));
    Assert(wanted == ALL_NODES || last == ALL_NODES);
    if (axis == AXIS_FOLLOWING)
        return following_from(selection, first_following(selection, node), wanted, last);
    if (axis == AXIS_PRECEDING)
        return preceding_nodes(selection, node, wanted, last);
    if (!has_siblings(node))
        return NO_NODES;
    if (axis == AXIS_FOLLOWING_SIBLING)
        return following_siblings(selection, node, wanted, last);
    return preceding_siblings(selection, node, wanted, last);
}

/* What follows the node whose subtree ends first includes what follows all the others. */
static uint32
first_following_any(const Selection *selection, NodeSet context)
{
    uint32 first = selection->doc->head.node_count;

    for (size_t i = 0; i < context.count && id_pre(context.nodes[i]) < first; i++)
    {
        uint32 pre = first_following(selection, context.nodes[i]);

        first = Min(first, pre);
    }
    return first;
}

/* How far the siblings at one level have been searched. */
typedef struct SiblingProgress
{
    NodeId parent;
    uint32 reached;
} SiblingProgress;

/* Searches each group of siblings once, however many of them are in the context. */
static NodeSet
siblings_of_set(const Selection *selection, NodeSet context)
{
    SiblingProgress progress[MAX_LEVEL + 1];
    NodeList found = {.arena = &selection->ev->scratch};
    int levels = 0;

    for (size_t i = 0; i < context.count; i++)
    {
        NodeId node = context.nodes[i];

        CHECK_FOR_INTERRUPTS();
        if (!has_siblings(node))
            continue;
        while (levels <= id_level(node))
            progress[levels++] = (SiblingProgress){NO_NODE, 0};

        SiblingProgress *group = &progress[id_level(node)];
        NodeId parent = parent_of(selection->doc, node);
        ScanTest test = sibling_test(selection, node);

        if (selection->step->axis == AXIS_PRECEDING_SIBLING)
            gather(selection, test, parent == group->parent ? group->reached : id_pre(parent) + 1,
                   id_pre(node), ALL_NODES, &found);
        else if (parent != group->parent)
            gather(selection, test, id_pre(node) + 1, selection->doc->head.node_count, ALL_NODES,
                   &found);
        *group = (SiblingProgress){parent, id_pre(node)};
    }
    return node_list_sort(&found);
}

NodeSet
select_sideways_from_set(const Selection *selection, NodeSet context, size_t wanted)
{
    Assert(context.count > 0);

    Axis axis = selection->step->axis;

    if (axis == AXIS_FOLLOWING)
        return following_from(selection, first_following_any(selection, context), wanted,
                              ALL_NODES);

    /* What precedes the last node includes what precedes all the others. */
    if (axis == AXIS_PRECEDING || context.count == 1)
        return select_sideways(selection, context.nodes[context.count - 1], wanted, ALL_NODES);
    return siblings_of_set(selection, context);
}

NodeId
sideways_scope(const Selection *selection, NodeId node)
{
    Axis axis = selection->step->axis;

    if (selection->state->tags.is_empty)
        return NO_NODE;
    if (axis == AXIS_FOLLOWING || axis == AXIS_PRECEDING)
        return DOCUMENT_NODE;
    return has_siblings(node) ? parent_of(selection->doc, node) : NO_NODE;
}

/*
 * A match lies on a node's axis if its rank is at most the node's reach. One that precedes must
 * have ended, which leaves out the ancestors. On the forward axes both count from the end.
 */
static uint32
rank_of(const Selection *selection, NodeId match)
{
    if (!axis_is_reverse(selection->step->axis))
        return MAX_NODES - id_pre(match);
    return selection->step->axis == AXIS_PRECEDING ? subtree_end(selection->doc, match)
                                                   : id_pre(match) + 1;
}

static uint32
reach_of(const Selection *selection, NodeId node)
{
    if (axis_is_reverse(selection->step->axis))
        return id_pre(node);
    return MAX_NODES - (selection->step->axis == AXIS_FOLLOWING ? first_following(selection, node)
                                                                : id_pre(node) + 1);
}

typedef struct RankedNode
{
    uint32 rank;
    NodeId node;
} RankedNode;

#define ST_SORT sort_by_rank
#define ST_ELEMENT_TYPE RankedNode
#define ST_COMPARE(a, b) ((a)->rank < (b)->rank ? -1 : (a)->rank > (b)->rank)
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* In the scratch arena. They are listed in the axis's order, which mostly leaves nothing to sort.
 */
static const RankedNode *
rank_matches(const Selection *selection, NodeSet matches)
{
    RankedNode *ranked = arena_alloc(&selection->ev->scratch, matches.count * sizeof(RankedNode));
    bool is_reverse = axis_is_reverse(selection->step->axis);

    for (size_t i = 0; i < matches.count; i++)
    {
        CHECK_FOR_INTERRUPTS();
        ranked[is_reverse ? i : matches.count - 1 - i] =
            (RankedNode){rank_of(selection, matches.nodes[i]), matches.nodes[i]};
    }
    sort_by_rank(ranked, matches.count);
    return ranked;
}

SidewaysValues
list_sideways_values(const Selection *selection, NodeId node, const List *rest, Arena *arena)
{
    Evaluator *ev = selection->ev;
    Axis axis = selection->step->axis;
    ArenaMark start = arena_mark(&ev->scratch);
    NodeSet matches = axis == AXIS_FOLLOWING || axis == AXIS_PRECEDING
                          ? matches_in_document(selection)
                          : matching_siblings(selection, node);
    const RankedNode *ranked = rank_matches(selection, matches);
    size_t *ends = arena_alloc(&ev->scratch, matches.count * sizeof(size_t));
    NodeList found = {.arena = arena};

    node_list_reserve(&found, matches.count);
    for (size_t i = 0; i < matches.count; i++)
    {
        ArenaMark mark = arena_mark(&ev->scratch);

        CHECK_FOR_INTERRUPTS();
        node_list_add_set(&found, eval_steps(ev, rest, (NodeSet){&ranked[i].node, 1}, ALL_NODES));
        ends[i] = found.count;
        arena_release(&ev->scratch, mark);
    }

    uint32 *ranks = arena_alloc(arena, found.count * sizeof(uint32));

    for (size_t i = 0, next = 0; i < matches.count; i++)
        while (next < ends[i])
            ranks[next++] = ranked[i].rank;
    arena_release(&ev->scratch, start);
    return (SidewaysValues){node_list_set(&found), ranks};
}

size_t
count_sideways_values(const Selection *selection, NodeId node, SidewaysValues values)
{
    uint32 reach = reach_of(selection, node);
    size_t low = 0;
    size_t high = values.set.count;

    while (low < high)
    {
        size_t middle = low + (high - low) / 2;

        if (values.ranks[middle] <= reach)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
