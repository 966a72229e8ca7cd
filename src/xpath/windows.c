/*
 * Narrows a step's search of one large document by more than its own name and levels, which
 * tree/window.c takes care of.
 *
 * The value index knows which blocks hold the values that the step's probe requires, and the block
 * index which hold the names that it needs below its nodes. Either answer is a flag for each block,
 * which the step's sieve obeys. It may flag too many blocks but never too few, and the step still
 * tests every node. A document in memory has neither index, and just goes without.
 *
 * The end of the file counts a step's nodes, or goes straight to a far position, through the Level
 * index.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "xpath/axes.h"
#include "xpath/probe.h"

/* An index scan costs about as much as reading so many blocks. */
#define MIN_WINDOW_BLOCKS 8

/* A nearer position is found as fast by listing. */
#define MIN_SKIPPED_NODES 2048

/* More context nodes do better with one list that they share. */
#define MAX_WINDOW_USES 64

/* The bounding box of what the step can reach from the context nodes. */
static BlockWindow
window_below(const Selection *selection, NodeSet context)
{
    Assert(context.count > 0);

    const Step *step = selection->step;
    NodeId last = context.nodes[context.count - 1];
    int top = MAX_LEVEL;
    int bottom = 0;

    /* Predicates read what lies below the step's own level too. */
    bool reads_one_level = step->axis == AXIS_CHILD && step->plain_count == 0;

    for (size_t i = 0; i < context.count; i++)
    {
        top = Min(top, id_level(context.nodes[i]));
        bottom = Max(bottom, id_level(context.nodes[i]));
    }

    /* Any context node that reaches further than the last one lies on its way up. */
    NodeId outermost = top < id_level(last) ? ancestor_at_level(selection->doc, last, top) : last;

    return (BlockWindow){id_pre(context.nodes[0]), subtree_end(selection->doc, outermost) - 1,
                         Min(top + step->depth, MAX_LEVEL),
                         reads_one_level ? Min(bottom + step->depth, MAX_LEVEL) : MAX_LEVEL,
                         step->test.hash};
}

/* How many blocks the directory alone leaves to be read. */
static uint32
blocks_to_read(const Document *doc, const BlockWindow *window)
{
    uint32 count = 0;
    uint32 last = document_block_index(doc, window->last_pre);

    for (uint32 i = document_block_index(doc, window->first_pre); i <= last; i++)
        count += (doc->directory[i].min_level <= window->max_level) &
                 (doc->directory[i].max_level >= window->min_level);
    return count;
}

/* A value's block is marked already. The step's node may also be one that is open at its start. */
static void
mark_open_elements(const Selection *selection, bool *blocks)
{
    Document *doc = selection->doc;

    for (uint32 i = 1; i < doc->head.block_count; i++)
    {
        if (!blocks[i])
            continue;
        for (NodeId node = block_node(document_block(doc, i), 0); id_level(node) > 1;)
        {
            node = parent_of(doc, node);
            if (tag_set_contains(&selection->state->tags, id_tag(node)))
                blocks[document_block_index(doc, id_pre(node))] = true;
        }
    }
}

/* Sets the blocks where a node that passes can start. False if the index finds too many. */
static bool
run_probe(const Selection *selection, const Probe *probe, uint32 max_blocks, bool *blocks)
{
    Document *doc = selection->doc;
    uint32 count = doc->head.block_count;

    check_stack_depth();
    memset(blocks, probe->kind == PROBE_AND, count);

    if (probe_is_leaf(probe))
    {
        if (!doc->source->find_values(doc->source, probe, max_blocks, mark_block,
                                      &(MarkedBlocks){doc, blocks}))
            return false;
        mark_open_elements(selection, blocks);
        return true;
    }

    bool *of_operand = arena_alloc(&selection->ev->scratch, count);
    bool narrowed = false;

    /* An AND can do without an operand that the index gave up on. An OR cannot. */
    for (int i = 0; i < list_length(probe->operands); i++)
    {
        if (!run_probe(selection, list_nth(probe->operands, i), max_blocks, of_operand))
        {
            if (probe->kind == PROBE_OR)
                return false;
            continue;
        }
        narrowed = true;
        for (uint32 j = 0; j < count; j++)
            blocks[j] =
                probe->kind == PROBE_AND ? blocks[j] && of_operand[j] : blocks[j] || of_operand[j];
    }
    return narrowed;
}

/* The answer is for the whole document, so the index is asked once. */
static void
probe_values(const Selection *selection, uint32 max_blocks)
{
    Assert(selection->step->probe != NULL && !selection->state->is_probed);

    Evaluator *ev = selection->ev;
    bool *blocks = arena_alloc(&ev->known, selection->doc->head.block_count);
    ArenaMark mark = arena_mark(&ev->scratch);

    if (run_probe(selection, selection->step->probe, max_blocks, blocks))
        selection->state->sieve.only = blocks;
    selection->state->is_probed = true;
    arena_release(&ev->scratch, mark);
}

void
narrow_by_values(const Selection *selection, NodeSet context)
{
    const Document *doc = selection->doc;

    if (!skip_blocks || doc->head.block_count < MIN_WINDOW_BLOCKS || selection->state->is_probed ||
        doc->source == NULL || doc->source->find_values == NULL)
        return;

    BlockWindow window = window_below(selection, context);
    uint32 count = blocks_to_read(doc, &window);

    /* A value is worth having if it rules out half of the blocks. */
    if (count >= MIN_WINDOW_BLOCKS)
        probe_values(selection, count / 2);
}

void
narrow_by_needs(const Selection *selection)
{
    Document *doc = selection->doc;
    Sieve *sieve = &selection->state->sieve;
    const List *needs = selection->step->needs;

    selection->state->has_weighed_needs = true;

    /* libxml2 may find a name inside an entity, and the step that asks for it must get to decline.
     */
    if (!skip_blocks || sieve->only != NULL || (doc->head.flags & DOC_HAS_REFERENCES))
        return;
    for (int i = list_length(needs) - 1; i >= 0; i--)
    {
        const TagSet *tags = &state_of(selection->ev, list_nth(needs, i))->tags;

        if (!tags->is_empty && !tags_are_rare(doc, tags))
            continue;

        bool *blocks = arena_alloc_zeroed(&selection->ev->known, doc->head.block_count);

        if (!tags->is_empty && !find_named_blocks(doc, tags, blocks))
            return;
        mark_open_elements(selection, blocks);
        for (uint32 j = 0; sieve->only != NULL && j < doc->head.block_count; j++)
            blocks[j] &= sieve->only[j];
        sieve->only = blocks;
    }
}

/* The nodes that pass the test in the pres [from, to). */
typedef struct AxisWindow
{
    ScanTest test;
    uint32 from;
    uint32 to;
} AxisWindow;

/* False unless the step's axis from this node is just one window, and worth the Level index. */
static bool
find_axis_window(const Selection *selection, NodeId node, AxisWindow *window)
{
    Document *doc = selection->doc;
    Axis axis = selection->step->axis;
    uint8 level = id_level(node);
    bool has_siblings = level > 0 && !tag_is_attached(id_tag(node));

    if (!skip_blocks || doc->head.block_count < MIN_LEVEL_INDEX_BLOCKS ||
        selection->state->window_uses++ >= MAX_WINDOW_USES)
        return false;
    if ((axis == AXIS_CHILD || axis == AXIS_DESCENDANT) && has_levels_below(selection->step, node))
        *window =
            (AxisWindow){test_below(selection, node), id_pre(node) + 1, subtree_end(doc, node)};
    else if (axis == AXIS_FOLLOWING)
        *window = (AxisWindow){levels_test(selection, 1, MAX_LEVEL, 0),
                               first_following(selection, node), doc->head.node_count};
    else if (axis == AXIS_FOLLOWING_SIBLING && has_siblings)
        *window = (AxisWindow){levels_test(selection, level, level, level - 1), id_pre(node) + 1,
                               subtree_end(doc, parent_of(doc, node))};
    else if (axis == AXIS_PRECEDING_SIBLING && has_siblings)
        *window = (AxisWindow){levels_test(selection, level, level, level - 1),
                               id_pre(parent_of(doc, node)) + 1, id_pre(node)};
    else
        return false;
    return true;
}

bool
count_on_axis(const Selection *selection, NodeId node, size_t *count)
{
    AxisWindow window;

    Assert(selection->step->predicates == NIL);
    if (!find_axis_window(selection, node, &window))
        return false;
    *count = count_in_window(&selection->state->sieve, &window.test, window.from, window.to);
    return true;
}

bool
select_nth(const Selection *selection, NodeId node, NodeSet *result)
{
    const Step *step = selection->step;
    Sieve *sieve = &selection->state->sieve;
    size_t position = step->nearest;
    AxisWindow window;

    Assert(step->only_nth);
    if (position <= MIN_SKIPPED_NODES || position > MAX_NODES || step->plain_count > 0 ||
        !find_axis_window(selection, node, &window))
        return false;
    *result = NO_NODES;
    if (axis_is_reverse(step->axis))
    {
        uint32 count = count_in_window(sieve, &window.test, window.from, window.to);

        if (count < position)
            return true;
        position = count - position + 1;
    }

    NodeList found = {.arena = &selection->ev->scratch};

    position -= skip_in_window(sieve, &window.test, &window.from, window.to, position - 1);
    gather(selection, window.test, window.from, window.to, position, &found);
    if (found.count == position)
        *result = node_set_range(node_list_set(&found), position - 1, position);
    return true;
}
