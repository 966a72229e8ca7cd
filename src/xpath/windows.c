/* Turns a descendant step into a window query on the index of block boxes. */
#include "postgres.h"

#include "xpath/axes.h"

/* An index scan costs about as much as reading so many blocks. */
#define MIN_WINDOW_BLOCKS 8

typedef struct FoundBlocks
{
    const Document *doc;
    bool *found;
} FoundBlocks;

static void
note_block(void *arg, uint32 first_pre)
{
    FoundBlocks *blocks = arg;

    if (first_pre < blocks->doc->head.node_count)
        blocks->found[document_block_index(blocks->doc, first_pre)] = true;
}

/* The bounding box of everything below the context nodes. */
static BlockWindow
window_below(Document *doc, NodeSet context, uint32 name)
{
    NodeId last = context.nodes[context.count - 1];
    uint8 top = MAX_LEVEL;

    for (size_t i = 0; i < context.count; i++)
        top = Min(top, id_level(context.nodes[i]));

    /* Any context node that reaches further than the last one lies on its way up. */
    NodeId outermost = top < id_level(last) ? ancestor_at_level(doc, last, top) : last;

    return (BlockWindow){id_pre(context.nodes[0]), subtree_end(doc, outermost) - 1,
                         Min(top + 1, MAX_LEVEL), MAX_LEVEL, name};
}

const bool *
blocks_in_window(const Selection *selection, NodeSet context)
{
    Document *doc = selection->doc;
    const Step *step = selection->step;

    if (doc->head.block_count < MIN_WINDOW_BLOCKS || doc->source->find_names == NULL ||
        (step->axis != AXIS_DESCENDANT && step->axis != AXIS_DESCENDANT_OR_SELF) ||
        !step->test.has_local || step->test.kind == TEST_INSTRUCTION)
        return NULL;

    StepState *state = selection->state;
    BlockWindow window = window_below(doc, context, step->test.hash);

    if (state->blocks != NULL && state->window.first_pre <= window.first_pre &&
        state->window.last_pre >= window.last_pre && state->window.min_level <= window.min_level)
        return state->blocks;
    if (window.last_pre - window.first_pre <
        MIN_WINDOW_BLOCKS * (doc->head.node_count / doc->head.block_count))
        return NULL;

    if (state->blocks == NULL)
        state->blocks = arena_alloc(&selection->ev->known, doc->head.block_count);
    memset(state->blocks, false, doc->head.block_count);
    state->window = window;
    doc->source->find_names(doc->source, &window, note_block, &(FoundBlocks){doc, state->blocks});
    return state->blocks;
}
