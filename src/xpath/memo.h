/* Values that are kept for as long as the context nodes share the ancestor that decides them. */
#ifndef PRELEVEL_XPATH_MEMO_H
#define PRELEVEL_XPATH_MEMO_H

#include "xpath/evaluator.h"

/* So many evaluations of a term on each document go without a memo, which would seldom pay. */
#define VISITS_WITHOUT_MEMO 3

/* What a term gave for one node. It lasts until the term's next evaluation, at least. */
struct Memo
{
    NodeId key;
    uint64 visits; /* with this key, the present one included */
    size_t wanted; /* as in an Invariant; 0 while there is no value */
    XPathValue value;
    ValueSummary *summary; /* made by compare.c */
    const uint32 *ranks;   /* for a sideways join: see SidewaysValues */
    NodeId few[2];         /* holds a small set, which then needs no arena */
    Arena arena;           /* see memo_arena() */
    ArenaMark arena_start;
};

/* Counts an evaluation, and says whether the term has run often enough to use memos. */
static inline bool
memos_pay(Evaluator *ev, int index)
{
    Assert(index < ev->path->memo_count);

    MemoSlot *slot = &ev->memos[index];

    if (slot->binding != ev->binding)
        *slot = (MemoSlot){.binding = ev->binding};
    if (slot->visits == VISITS_WITHOUT_MEMO)
        return true;
    slot->visits++;
    return false;
}

/* Call memos_pay() first. The memo is empty if the key is new, and NULL if memory is short. */
extern Memo *memo_for(Evaluator *ev, int index, NodeId key);

/* Memory that lasts as long as the memo's key. NULL if the memos have used up their share. */
extern Arena *memo_arena(Evaluator *ev, Memo *memo);

/* Makes a copy of the value the memo's, if that is worth its cost. Returns whether it did. */
extern bool memo_keep(Evaluator *ev, Memo *memo, XPathValue value, size_t wanted);

#endif
