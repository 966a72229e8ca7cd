/* Counts the nodes at one level of a subtree, a block at a time. */
#include "postgres.h"

#include "miscadmin.h"

#include "xpath/axes.h"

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
    const Step *step = linitial(ev->path->root->steps);
    Selection selection = {ev, ev->doc, step, state_of(ev, step), NULL};
    int level = id_level(context) + step->depth;
    uint32 from = id_pre(context) + 1;
    uint32 to = subtree_end(ev->doc, context);

    if (selection.state->tags.is_empty || level > MAX_LEVEL || from >= to)
        return 0;
    selection.blocks = blocks_in_window(&selection, (NodeSet){&context, 1});
    return count_at_level(&selection, from, to, level);
}
