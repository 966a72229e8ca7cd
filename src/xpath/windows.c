/*
 * Asks a store's indexes which blocks of one large document a step must read.
 *
 * blocks_in_window() is the entry. The value index knows which blocks hold the values that the
 * step's probe requires. The block index knows which blocks have the step's name in a window, that
 * is, in a range of pres and levels. The answer is a flag for each block, which the scans obey.
 *
 * It may flag too many blocks but never too few, and the step still tests every node. The indexes
 * are reached through the document's source, so a document in memory just goes without.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "xpath/axes.h"
#include "xpath/probe.h"

/* An index scan costs about as much as reading so many blocks. */
#define MIN_WINDOW_BLOCKS 8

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

    for (uint32 i = document_block_index(doc, window->first_pre);
         i < doc->head.block_count && doc->directory[i].first_pre <= window->last_pre; i++)
        count += doc->directory[i].min_level <= window->max_level &&
                 doc->directory[i].max_level >= window->min_level;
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
        selection->state->probed_blocks = blocks;
    selection->state->is_probed = true;
    arena_release(&ev->scratch, mark);
}

/* The last answer serves again for any window that lies inside its own. */
static const bool *
blocks_with_name(const Selection *selection, const BlockWindow *window)
{
    Document *doc = selection->doc;
    StepState *state = selection->state;

    if (state->blocks != NULL && state->window.first_pre <= window->first_pre &&
        state->window.last_pre >= window->last_pre &&
        state->window.min_level <= window->min_level &&
        state->window.max_level >= window->max_level)
        return state->blocks;
    if (state->blocks == NULL)
        state->blocks = arena_alloc(&selection->ev->known, doc->head.block_count);
    memset(state->blocks, false, doc->head.block_count);
    state->window = *window;
    doc->source->find_names(doc->source, window, mark_block, &(MarkedBlocks){doc, state->blocks});
    return state->blocks;
}

const bool *
blocks_in_window(const Selection *selection, NodeSet context)
{
    const Document *doc = selection->doc;
    const Step *step = selection->step;
    const StepState *state = selection->state;

    if (!skip_blocks)
        return NULL;
    if (doc->head.block_count < MIN_WINDOW_BLOCKS || state->probed_blocks != NULL)
        return state->probed_blocks;

    bool by_value = step->probe != NULL && !state->is_probed && doc->source->find_values != NULL;
    bool by_name = (step->axis == AXIS_DESCENDANT || step->axis == AXIS_DESCENDANT_OR_SELF ||
                    step->depth > 1) &&
                   step->test.has_local && step->test.kind != TEST_INSTRUCTION &&
                   doc->source->find_names != NULL;

    if (!by_value && !by_name)
        return NULL;

    BlockWindow window = window_below(selection, context);
    uint32 count = blocks_to_read(doc, &window);

    if (count < MIN_WINDOW_BLOCKS)
        return NULL;

    /* A value is tried first, and is worth having if it rules out half of the blocks. */
    if (by_value)
        probe_values(selection, count / 2);
    if (state->probed_blocks != NULL || !by_name)
        return state->probed_blocks;
    return blocks_with_name(selection, &window);
}
