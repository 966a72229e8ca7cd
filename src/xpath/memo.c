/*
 * Keeps values that many context nodes share, like that of ../z for all the children of one parent.
 *
 * A memo holds one term's value for one node, its key. Keys are ancestors of the context node, and
 * context nodes come mostly in document order. So a term needs one memo for each level: by the time
 * another key takes its place, the walk has left the old key's subtree.
 *
 * A memo only saves time, and every caller can do without. That bounds their memory: past a share
 * that follows the document's size, nothing more is kept.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "xpath/memo.h"

/* Room for a set of all the document's nodes and its summary. */
#define MEMO_BYTES_PER_NODE 64
#define MIN_MEMO_BYTES ((uint64) 4 * 1024 * 1024)

static bool
has_room(Evaluator *ev)
{
    if (ev->memo_memory == NULL)
        ev->memo_memory =
            AllocSetContextCreate(ev->known.memory, "prelevel memos", ALLOCSET_DEFAULT_SIZES);
    return MemoryContextMemAllocated(ev->memo_memory, false) <
           MIN_MEMO_BYTES + (uint64) MEMO_BYTES_PER_NODE * ev->doc->head.node_count;
}

static bool
add_memo(Evaluator *ev, MemoSlot *slot, int level)
{
    if (!has_room(ev))
        return false;
    if (level >= slot->levels)
    {
        int levels = 2 * level + 8;
        Memo **by_level = MemoryContextAllocZero(ev->memo_memory, levels * sizeof(Memo *));

        for (int i = 0; i < slot->levels; i++)
            by_level[i] = slot->by_level[i];
        slot->by_level = by_level;
        slot->levels = levels;
    }
    slot->by_level[level] = MemoryContextAllocZero(ev->memo_memory, sizeof(Memo));
    slot->by_level[level]->key = NO_NODE;
    return true;
}

static void
forget_value(Memo *memo)
{
    memo->wanted = 0;
    memo->summary = NULL;
    if (memo->arena.memory != NULL)
        arena_release(&memo->arena, memo->arena_start);
}

Memo *
memo_for(Evaluator *ev, int index, NodeId key)
{
    MemoSlot *slot = &ev->memos[index];
    int level = id_level(key);

    Assert(slot->binding == ev->binding && key != NO_NODE);
    if ((level >= slot->levels || slot->by_level[level] == NULL) && !add_memo(ev, slot, level))
        return NULL;

    Memo *memo = slot->by_level[level];

    if (memo->key != key)
    {
        forget_value(memo);
        memo->key = key;
        memo->visits = 0;
    }
    memo->visits++;
    return memo;
}

Arena *
memo_arena(Evaluator *ev, Memo *memo)
{
    if (!has_room(ev))
        return NULL;
    if (memo->arena.memory == NULL)
    {
        Arena arena;

        arena_init(&arena, ev->memo_memory);
        memo->arena = arena;
        memo->arena_start = arena_mark(&arena);
    }
    return &memo->arena;
}

/* A string or a larger set is copied only once its key has come up again. */
bool
memo_keep(Evaluator *ev, Memo *memo, XPathValue value, size_t wanted)
{
    forget_value(memo);
    if (value.type == VALUE_NODES)
        value.set.count = Min(value.set.count, wanted);
    if (value.type == VALUE_NODES && value.set.count <= lengthof(memo->few))
    {
        for (size_t i = 0; i < value.set.count; i++)
            memo->few[i] = value.set.nodes[i];
        value.set.nodes = memo->few;
    }
    else if (value.type == VALUE_NODES || value.type == VALUE_STRING)
    {
        Arena *arena = memo->visits > 1 ? memo_arena(ev, memo) : NULL;

        if (arena == NULL)
            return false;
        if (value.type == VALUE_NODES)
            value.set = node_set_copy(value.set, arena);
        else
            value.string = arena_copy(arena, value.string);
    }
    memo->value = value;
    memo->wanted = wanted;
    return true;
}
