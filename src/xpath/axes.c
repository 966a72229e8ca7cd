/*
 * Finds the nodes on the axes that go straight down or up from one node.
 *
 * steps.c calls gather_below() and gather_above() for each context node. A subtree is a run of
 * pres, so going down is a scan of the blocks' tag and level arrays, in gather(), which sideways.c
 * uses too. The end of the file counts the nodes at one level of a subtree without listing them.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "xpath/axes.h"

/* Predicates run on a batch while its block is still at hand. */
#define MAX_BATCH 256
#define FIRST_BATCH 4

void
begin_state(Evaluator *ev, const Step *step)
{
    CHECK_FOR_INTERRUPTS();

    TagSet tags = step->same_test != NULL ? state_of(ev, step->same_test)->tags
                                          : resolve_test(ev->doc, &step->test, &ev->known);

    ev->steps[step->slot] = (StepState){ev->binding, tags};
}

/* Filters in place, and returns how many nodes are left. */
static size_t
keep_qualifying(const Selection *selection, NodeId *nodes, size_t count, size_t wanted)
{
    size_t kept = 0;

    for (size_t i = 0; i < count && kept < wanted; i++)
        if (node_qualifies(selection, nodes[i]))
            nodes[kept++] = nodes[i];
    return kept;
}

uint32
gather(const Selection *selection, ScanTest test, uint32 from, uint32 to, size_t wanted,
       NodeList *out)
{
    NodeScan scan = {selection->doc, test, from, to, selection->blocks};

    /* A scan knows only levels and one range of tags. Any other test takes a second look. */
    bool scan_decides = selection->step->plain_count == 0 && selection->state->tags.members == NULL;

    while (out->count < wanted && scan.next < scan.end)
    {
        node_list_reserve(out, FIRST_BATCH);

        NodeId *batch = out->nodes + out->count;
        size_t missing = wanted - out->count;
        size_t room = Min(out->capacity - out->count, scan_decides ? missing : MAX_BATCH);
        size_t found = node_scan_next(&scan, batch, room);

        out->count += scan_decides ? found : keep_qualifying(selection, batch, found, missing);
    }
    return scan.next;
}

bool
node_qualifies(const Selection *selection, NodeId node)
{
    const Step *step = selection->step;

    return (step->test.kind == TEST_NODE ||
            tag_set_contains(&selection->state->tags, id_tag(node))) &&
           (step->plain_count == 0 || passes_plain_predicates(selection->ev, step, node));
}

static inline void
add_if_qualifies(const Selection *selection, NodeId node, NodeList *out)
{
    if (node_qualifies(selection, node))
        node_list_add(out, node);
}

/* An element's attributes lie right after it, behind its namespace declarations. */
static void
gather_attributes(const Selection *selection, NodeId element, size_t wanted, NodeList *out)
{
    for (NodeId node = next_attached(selection->doc, element);
         node != NO_NODE && out->count < wanted; node = next_attached(selection->doc, node))
        if (tag_is_attribute(id_tag(node)))
            add_if_qualifies(selection, node, out);
}

/* Namespace nodes are not stored. They are made from the declarations that are in scope. */
static void
gather_namespaces(const Selection *selection, NodeId element, NodeList *out)
{
    Evaluator *ev = selection->ev;
    const NodeTest *test = &selection->step->test;
    int count;
    Tag *tags = namespaces_in_scope(selection->doc, element, mimics_libxml(ev), &count);

    if (count > LAST_ID_ORDINAL && mimics_libxml(ev))
        decline(ev, "an element has too many namespaces in scope");
    for (int i = 0; i < count; i++)
        if (!test->has_local ||
            slice_equal(document_name(selection->doc, tags[i]).local, test->local))
            add_if_qualifies(selection, make_namespace_id(element, i + 1, tags[i]), out);
    pfree(tags);
}

uint32
gather_below(const Selection *selection, NodeId node, size_t wanted, NodeList *out)
{
    Assert(!axis_is_reverse(selection->step->axis) && !axis_is_sideways(selection->step->axis));

    const Step *step = selection->step;
    uint32 next = id_pre(node) + 1;
    int level = id_level(node);

    if (step->axis == AXIS_SELF || step->axis == AXIS_DESCENDANT_OR_SELF)
        add_if_qualifies(selection, node, out);
    if (!tag_may_have_children(id_tag(node)) || level + step->depth > MAX_LEVEL)
        return next;

    uint8 below = level + step->depth;

    /* A scan needs no end: it stops at the first node that is no deeper than this one. */
    switch (step->axis)
    {
        case AXIS_CHILD:
        case AXIS_DESCENDANT:
        case AXIS_DESCENDANT_OR_SELF:
            return gather(
                selection,
                levels_test(selection, below, step->axis == AXIS_CHILD ? below : MAX_LEVEL, level),
                next, selection->doc->head.node_count, wanted, out);
        case AXIS_ATTRIBUTE:
            gather_attributes(selection, node, wanted, out);
            return next;
        case AXIS_NAMESPACE:
            if (level > 0)
                gather_namespaces(selection, node, out);
            return next;
        default:
            return next;
    }
}

void
gather_above(const Selection *selection, NodeId node, NodeId floor, NodeList *out)
{
    Axis axis = selection->step->axis;
    size_t first = out->count;

    Assert(axis_is_reverse(axis) && !axis_is_sideways(axis));
    if (axis != AXIS_ANCESTOR_OR_SELF)
        node = parent_of(selection->doc, node);
    for (; node != NO_NODE && node >= floor; node = parent_of(selection->doc, node))
    {
        add_if_qualifies(selection, node, out);
        if (axis == AXIS_PARENT)
            return;
    }

    /* They were found from the nearest outward, which is the reverse of document order. */
    for (size_t last = out->count; first + 1 < last; first++, last--)
    {
        NodeId outer = out->nodes[last - 1];

        out->nodes[last - 1] = out->nodes[first];
        out->nodes[first] = outer;
    }
}

/* `from` and `to` are places in the block. */
static uint32
count_in_block(const NodeBlock *block, uint32 from, uint32 to, const TagSet *tags, uint8 level)
{
    uint32 count = 0;

    if (tags->members == NULL)
        return kernels.count(block, from, to, tags->range, level);

    /* The tags of a test such as prefix:* need not be one range. */
    for (uint32 place = from; place < to; place++)
        count += block->levels[place] == level && tag_set_contains(tags, block->tags[place]);
    return count;
}

/* In the pres [from, to), of which there is at least one. */
static uint32
count_at_level(const Selection *selection, uint32 from, uint32 to, uint8 level)
{
    Assert(from < to);

    Document *doc = selection->doc;
    uint32 count = 0;

    for (uint32 i = document_block_index(doc, from);
         i < doc->head.block_count && doc->directory[i].first_pre < to; i++)
    {
        if (doc->directory[i].min_level > level || doc->directory[i].max_level < level ||
            (selection->blocks != NULL && !selection->blocks[i]))
            continue;

        const NodeBlock *block = document_block(doc, i);
        uint32 first = block->first_pre;

        CHECK_FOR_INTERRUPTS();
        count += count_in_block(block, Max(from, first) - first, Min(to - first, block->count),
                                &selection->state->tags, level);
    }
    return count;
}

uint32
count_child_step(Evaluator *ev, NodeId context)
{
    Assert(ev->path->root->kind == TERM_PATH && list_length(ev->path->root->steps) == 1);

    const Step *step = linitial(ev->path->root->steps);
    Selection selection = {ev, ev->doc, step, state_of(ev, step), NULL};
    int level = id_level(context) + step->depth;
    uint32 from = id_pre(context) + 1;
    uint32 to = subtree_end(ev->doc, context);

    Assert(step->axis == AXIS_CHILD && step->predicates == NIL);
    if (selection.state->tags.is_empty || level > MAX_LEVEL || from >= to)
        return 0;
    selection.blocks = blocks_in_window(&selection, (NodeSet){&context, 1});
    return count_at_level(&selection, from, to, level);
}
