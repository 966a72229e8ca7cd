/*
 * Finds the nodes on the axes that go straight down or up from one node.
 *
 * steps.c calls gather_below() and gather_above() for each context node. A subtree is a run of
 * pres, so going down is a scan of the blocks' tag and level arrays, in gather(), or from the far
 * end in gather_last(). sideways.c uses both too.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "xpath/axes.h"

/* Predicates and chained steps run on a batch while its block is still at hand. */
#define MAX_BATCH 64

/* A step that has read so many blocks is worth a search for its needs. */
#define BLOCKS_BEFORE_NEEDS 4

void
begin_state(Evaluator *ev, const Step *step)
{
    CHECK_FOR_INTERRUPTS();

    TagSet tags = step->same_test != NULL ? state_of(ev, step->same_test)->tags
                                          : resolve_test(ev->doc, &step->test, &ev->known);

    StepState *state = &ev->steps[step->slot];

    *state = (StepState){ev->binding, tags, {ev->doc, &state->tags, &ev->known}};
}

static inline void
consider_needs(const Selection *selection)
{
    if (selection->step->needs != NIL && !selection->state->has_weighed_needs &&
        selection->state->sieve.blocks_read >= BLOCKS_BEFORE_NEEDS)
        narrow_by_needs(selection);
}

/* The next step of a chain. */
static inline Selection
chained_selection(const Selection *selection)
{
    const Step *step = lfirst(selection->chain);

    return (Selection){selection->ev,
                       selection->doc,
                       step,
                       state_of(selection->ev, step),
                       selection->chain + 1,
                       selection->chain_length - 1};
}

static inline void
follow_chain(const Selection *selection, NodeId node, size_t wanted, NodeList *out)
{
    Selection next = chained_selection(selection);

    if (next.state->tags.is_empty || !has_levels_below(next.step, node))
        return;
    if (next.step->axis == AXIS_CHILD)
        gather(&next, test_below(&next, node), id_pre(node) + 1, next.doc->head.node_count, wanted,
               out);
    else
        gather_below(&next, node, wanted, out);
}

uint32
gather(const Selection *selection, ScanTest test, uint32 from, uint32 to, size_t wanted,
       NodeList *out)
{
    NodeScan scan = {selection->doc, test, from, to, &selection->state->sieve};
    NodeId batch[MAX_BATCH];

    /* A scan knows only levels and one range of tags. Any other test takes a second look. */
    bool scan_decides = selection->step->plain_count == 0 && selection->state->tags.members == NULL;

    while (out->count < wanted && scan.next < scan.end)
    {
        size_t missing = wanted - out->count;

        consider_needs(selection);
        if (scan_decides && selection->chain_length == 0)
        {
            node_list_reserve(out, 1);
            out->count += node_scan_block(&scan, out->nodes + out->count,
                                          Min(Min(out->capacity - out->count, missing), PART_SIZE));
            continue;
        }

        size_t found = node_scan_block(&scan, batch, scan_decides && missing == 1 ? 1 : MAX_BATCH);
        size_t done = found >= MIN_MASKED_NODES && wanted == ALL_NODES
                          ? gather_by_masks(selection, batch, found, out)
                          : 0;

        for (size_t i = done; i < found && out->count < wanted; i++)
        {
            if (!scan_decides && !node_qualifies(selection, batch[i]))
                continue;
            if (selection->chain_length > 0)
                follow_chain(selection, batch[i], wanted, out);
            else
                node_list_add(out, batch[i]);
        }
    }
    return scan.next;
}

static void
reverse_from(NodeList *list, size_t first)
{
    for (size_t last = list->count; first + 1 < last; first++, last--)
    {
        NodeId later = list->nodes[last - 1];

        list->nodes[last - 1] = list->nodes[first];
        list->nodes[first] = later;
    }
}

uint32
gather_last(const Selection *selection, ScanTest test, uint32 from, uint32 to, size_t wanted,
            NodeList *out)
{
    NodeScan scan = {selection->doc, test, from, to, &selection->state->sieve};
    NodeId piece[MAX_SCAN_PIECE];

    Assert(out->count == 0);
    while (out->count < wanted && scan.next < scan.end)
    {
        consider_needs(selection);
        for (size_t i = node_scan_previous(&scan, piece); i > 0 && out->count < wanted; i--)
            if (node_qualifies(selection, piece[i - 1]))
                node_list_add(out, piece[i - 1]);
    }
    reverse_from(out, 0);
    return scan.end;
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
    if (!has_levels_below(step, node))
        return next;
    switch (step->axis)
    {
        case AXIS_CHILD:
        case AXIS_DESCENDANT:
        case AXIS_DESCENDANT_OR_SELF:
            return gather(selection, test_below(selection, node), next,
                          selection->doc->head.node_count, wanted, out);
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
gather_last_below(const Selection *selection, NodeId node, size_t wanted, NodeList *out)
{
    Axis axis = selection->step->axis;

    if ((axis != AXIS_CHILD && axis != AXIS_DESCENDANT && axis != AXIS_DESCENDANT_OR_SELF) ||
        !has_levels_below(selection->step, node))
    {
        gather_below(selection, node, ALL_NODES, out);
        return;
    }
    gather_last(selection, test_below(selection, node), id_pre(node) + 1,
                subtree_end(selection->doc, node), wanted, out);
    if (axis == AXIS_DESCENDANT_OR_SELF && out->count < wanted)
    {
        reverse_from(out, 0);
        add_if_qualifies(selection, node, out);
        reverse_from(out, 0);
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
    reverse_from(out, first);
}

uint32
count_child_step(Evaluator *ev, NodeId context)
{
    Assert(ev->path->root->kind == TERM_PATH && list_length(ev->path->root->steps) == 1);

    const Step *step = linitial(ev->path->root->steps);
    Selection selection = {ev, ev->doc, step, state_of(ev, step)};

    Assert(step->axis == AXIS_CHILD && step->predicates == NIL);
    if (selection.state->tags.is_empty || !has_levels_below(step, context))
        return 0;

    ScanTest test = test_below(&selection, context);

    return count_in_window(&selection.state->sieve, &test, id_pre(context) + 1,
                           subtree_end(ev->doc, context));
}
