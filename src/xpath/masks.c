/*
 * Runs predicates and chained steps for many nodes of one level at once.
 *
 * A scan from each node waits for its own result before the next can start. But where the nodes
 * lie close together, a set of nodes can be a mask, with one bit for each place of their stretch of
 * the block. A step is then a few operations on each word, without a branch: it spreads the bits of
 * its context over their subtrees, and keeps the places that pass its test. A predicate spreads
 * what its path has found back to the nodes that it started from.
 *
 * Every subtree lies whole inside the stretch. Values are compared, and other predicates evaluated,
 * node by node. That may take the block away, so nothing here keeps a pointer into it.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "xpath/axes.h"

#define MASK_WORDS 32
#define MAX_STRETCH (MASK_WORDS * MASK_WORD_BITS)

/* Each level of a predicate has a few masks on the stack. */
#define MAX_MASKED_NESTING 8

static const TagRange all_tags = {0, TAG_MAX};

/* Bit 0 stands for the first place of the stretch. Only the stretch's words count. */
typedef struct NodeMask
{
    uint64 words[MASK_WORDS];
} NodeMask;

/* The places [from, to) of a block, from the first of the nodes to the end of the last subtree. */
typedef struct Stretch
{
    Evaluator *ev;
    uint32 block_index;
    uint32 from;
    uint32 to;
    int words;
    int top_level; /* of those nodes */

    /* The last result of nodes_deeper(). */
    int deeper_than;
    NodeMask deeper;
} Stretch;

static inline const NodeBlock *
block_of(const Stretch *stretch)
{
    return document_block(stretch->ev->doc, stretch->block_index);
}

/* The place of the lowest of the bits of one word. */
static inline uint32
first_place(const Stretch *stretch, int word, uint64 bits)
{
    return stretch->from + word * MASK_WORD_BITS + pg_rightmost_one_pos64(bits);
}

static bool
is_empty(const Stretch *stretch, const NodeMask *mask)
{
    uint64 any = 0;

    for (int i = 0; i < stretch->words; i++)
        any |= mask->words[i];
    return any == 0;
}

static void
intersect(const Stretch *stretch, NodeMask *mask, const NodeMask *other)
{
    for (int i = 0; i < stretch->words; i++)
        mask->words[i] &= other->words[i];
}

static void
subtract(const Stretch *stretch, NodeMask *mask, const NodeMask *other)
{
    for (int i = 0; i < stretch->words; i++)
        mask->words[i] &= ~other->words[i];
}

/* The nodes at these levels that pass the step's node test. */
static void
select_nodes(const Stretch *stretch, const Step *step, int min_level, int max_level, NodeMask *out)
{
    const TagSet *tags = &state_of(stretch->ev, step)->tags;
    const NodeBlock *block = block_of(stretch);

    if (tags->is_empty || min_level > MAX_LEVEL)
    {
        *out = (NodeMask){0};
        return;
    }
    kernels.mask(block, stretch->from, stretch->to,
                 &(ScanTest){tags->range, min_level, Min(max_level, MAX_LEVEL)}, out->words);
    for (int i = 0; tags->members != NULL && i < stretch->words; i++)
        for (uint64 bits = out->words[i]; bits != 0; bits &= bits - 1)
            if (!tag_set_contains(tags, block->tags[first_place(stretch, i, bits)]))
                out->words[i] ^= bits & -bits;
}

/* All that a step down could find from any node at this level. */
static void
select_below(const Stretch *stretch, const Step *step, int level, NodeMask *out)
{
    int below = level + step->depth;

    select_nodes(stretch, step, below, step->axis == AXIS_DESCENDANT ? MAX_LEVEL : below, out);
}

static const uint64 *
nodes_deeper(Stretch *stretch, int level)
{
    Assert(level < MAX_LEVEL);
    if (stretch->deeper_than != level)
        kernels.mask(block_of(stretch), stretch->from, stretch->to,
                     &(ScanTest){all_tags, level + 1, MAX_LEVEL}, stretch->deeper.words);
    stretch->deeper_than = level;
    return stretch->deeper.words;
}

/*
 * Replaces each node by the run of nodes after it that are deeper than the level. With
 * `from_before`, a run also starts with the stretch. An addition carries a bit along a run.
 */
static void
spread_forward(Stretch *stretch, NodeMask *mask, int level, bool from_before)
{
    const uint64 *deeper = nodes_deeper(stretch, level);
    uint64 carry = from_before;

    for (int i = 0; i < stretch->words; i++)
    {
        uint64 open = deeper[i];
        uint64 starts = (mask->words[i] << 1 | carry) & open;
        uint64 runs = (((starts + open) ^ open) | starts) & open;

        carry = (runs | mask->words[i]) >> (MASK_WORD_BITS - 1);
        mask->words[i] = runs;
    }
}

/* The reverse: replaces nodes deeper than the level by all from which such a run leads to one. */
static void
spread_back(Stretch *stretch, NodeMask *mask, int level)
{
    const uint64 *deeper = nodes_deeper(stretch, level);
    uint64 carry = 0;

    for (int i = stretch->words - 1; i >= 0; i--)
    {
        uint64 open = deeper[i];
        uint64 runs = mask->words[i];

        /* The carry has a short way of its own, so that no word waits long for the one before. */
        uint64 last_run = ~open == 0 ? open : ~(~(uint64) 0 >> (63 - pg_leftmost_one_pos64(~open)));

#pragma GCC unroll 6
        for (int shift = 1; shift < MASK_WORD_BITS; shift *= 2)
        {
            runs |= open & runs >> shift;
            open &= open >> shift;
        }
        runs |= last_run & -carry;
        mask->words[i] = runs >> 1 | carry << (MASK_WORD_BITS - 1);
        carry = runs & 1;
    }
}

static bool is_masked_term(const Term *term, bool has_parent, int nesting);

/* Whether a step of a predicate's path can run on masks, with its own predicates. */
static bool
is_masked_step(const Step *step, bool is_last, int nesting)
{
    if (step->axis == AXIS_CHILD && step->test.kind != TEST_ATTRIBUTE)
    {
        for (int i = 0; i < list_length(step->predicates); i++)
            if (!is_masked_term(list_nth(step->predicates, i), true, nesting + 1))
                return false;
        return true;
    }
    return is_last && step->predicates == NIL &&
           (step->axis == AXIS_DESCENDANT ||
            (step->axis == AXIS_ATTRIBUTE && step->test.kind == TEST_ATTRIBUTE));
}

static inline bool
is_sibling_axis(Axis axis)
{
    return axis == AXIS_FOLLOWING_SIBLING || axis == AXIS_PRECEDING_SIBLING;
}

/*
 * Whether a predicate asks only which nodes of the stretch exist, or compares them with constants.
 * Siblings all lie there only if their parent does.
 */
static bool
is_masked_term(const Term *term, bool has_parent, int nesting)
{
    if (nesting > MAX_MASKED_NESTING)
        return false;
    if (term->kind == TERM_AND || term->kind == TERM_OR || is_call(term, FN_NOT) ||
        is_call(term, FN_BOOLEAN))
    {
        for (int i = 0; i < list_length(term->operands); i++)
            if (!is_masked_term(operand(term, i), has_parent, nesting + 1))
                return false;
        return true;
    }

    bool compares = term->kind == TERM_COMPARE && operand(term, 1)->kind == TERM_CONSTANT &&
                    operand(term, 1)->type != VALUE_BOOLEAN;

    if (compares)
        term = operand(term, 0);
    if (term->kind != TERM_PATH || operand(term, 0)->kind != TERM_CONTEXT)
        return false;

    int count = list_length(term->steps);
    const Step *first = linitial(term->steps);

    if (first->axis == AXIS_PARENT || is_sibling_axis(first->axis))
        return !compares && count == 1 && first->predicates == NIL &&
               (has_parent || first->axis == AXIS_PARENT);
    for (int i = 0; i < count; i++)
        if (!is_masked_step(list_nth(term->steps, i), i + 1 == count, nesting))
            return false;
    return true;
}

static void keep_passing(Stretch *stretch, const Step *step, int level, NodeMask *mask);

/* Replaces the nodes, which are at this level, by those of a step down. Returns their level. */
static int
step_down(Stretch *stretch, const Step *step, int level, NodeMask *mask)
{
    int below = level + step->depth;
    NodeMask found;

    select_below(stretch, step, level, &found);
    if (below <= MAX_LEVEL)
        spread_forward(stretch, mask, level, false);
    intersect(stretch, mask, &found);
    keep_passing(stretch, step, below, mask);
    return below;
}

/* The first nodes of the stretch have a parent that starts before it. */
static bool
first_parent_passes(const Stretch *stretch, const Step *step)
{
    NodeId parent = parent_of(stretch->ev->doc, block_node(block_of(stretch), stretch->from));

    return tag_set_contains(&state_of(stretch->ev, step)->tags, id_tag(parent));
}

static inline NodeId
first_node(const Stretch *stretch, int word, uint64 bits)
{
    return block_node(block_of(stretch), first_place(stretch, word, bits));
}

/*
 * Below each node of this level, drops the nodes before the first that passes. That one decides, so
 * the later ones stay untested. The first values are fetched together, so that the waits overlap.
 */
static void
keep_comparing(Stretch *stretch, const Term *comparison, int level, NodeMask *mask)
{
    Document *doc = stretch->ev->doc;
    NodeMask later = *mask;
    bool passes = false;

    spread_forward(stretch, &later, level, false);
    for (int i = 0; can_prefetch(doc) && i < stretch->words; i++)
        for (uint64 bits = mask->words[i] & ~later.words[i]; bits != 0; bits &= bits - 1)
            prefetch_value(doc, first_node(stretch, i, bits));
    for (int i = 0; i < stretch->words; i++)
        for (uint64 bits = mask->words[i]; bits != 0; bits &= bits - 1)
        {
            passes = (passes && (later.words[i] & bits & -bits) != 0) ||
                     node_compares(stretch->ev, first_node(stretch, i, bits), comparison);
            if (!passes)
                mask->words[i] ^= bits & -bits;
        }
}

/* Keeps the nodes from which the path finds any, or any that passes the comparison if given. */
static void
keep_with_path(Stretch *stretch, const List *steps, const Term *comparison, int level,
               NodeMask *mask)
{
    const Step *first = linitial(steps);
    NodeMask found;

    if (first->axis == AXIS_PARENT)
    {
        select_nodes(stretch, first, level - 1, level - 1, &found);
        spread_forward(stretch, &found, level - 1,
                       level == stretch->top_level && first_parent_passes(stretch, first));
    }
    else if (is_sibling_axis(first->axis))
    {
        select_nodes(stretch, first, level, level, &found);
        if (first->axis == AXIS_FOLLOWING_SIBLING)
            spread_back(stretch, &found, level - 1);
        else
            spread_forward(stretch, &found, level - 1, false);
    }
    else
    {
        /* What a lone step finds from other nodes costs nothing, and drops out at the end. */
        if (list_length(steps) == 1 && first->predicates == NIL && comparison == NULL)
            select_below(stretch, first, level, &found);
        else
        {
            found = *mask;
            for (int i = 0, at = level; i < list_length(steps) && !is_empty(stretch, &found); i++)
                at = step_down(stretch, list_nth(steps, i), at, &found);
        }
        if (comparison != NULL && !is_empty(stretch, &found))
            keep_comparing(stretch, comparison, level, &found);
        if (!is_empty(stretch, &found))
            spread_back(stretch, &found, level);
    }
    intersect(stretch, mask, &found);
}

/* Keeps the nodes for which a term holds that is_masked_term() accepts. */
static void
keep_with_term(Stretch *stretch, const Term *term, int level, NodeMask *mask)
{
    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    if (is_empty(stretch, mask))
        return;
    if (term->kind == TERM_PATH)
        keep_with_path(stretch, term->steps, NULL, level, mask);
    else if (term->kind == TERM_COMPARE)
        keep_with_path(stretch, operand(term, 0)->steps, term, level, mask);
    else if (term->kind == TERM_AND || is_call(term, FN_BOOLEAN))
        for (int i = 0; i < list_length(term->operands); i++)
            keep_with_term(stretch, operand(term, i), level, mask);
    else
    {
        /* Both "or" and not() start from the nodes for which no operand holds. */
        NodeMask failing = *mask;

        for (int i = 0; i < list_length(term->operands); i++)
        {
            NodeMask passing = failing;

            keep_with_term(stretch, operand(term, i), level, &passing);
            subtract(stretch, &failing, &passing);
        }
        if (term->kind == TERM_OR)
            subtract(stretch, mask, &failing);
        else
            *mask = failing;
    }
}

static void
keep_one_by_one(const Stretch *stretch, const Term *predicate, NodeMask *mask)
{
    for (int i = 0; i < stretch->words; i++)
        for (uint64 bits = mask->words[i]; bits != 0; bits &= bits - 1)
        {
            Focus focus = {.node = first_node(stretch, i, bits)};

            CHECK_FOR_INTERRUPTS();
            if (!eval_boolean(stretch->ev, predicate, &focus))
                mask->words[i] ^= bits & -bits;
        }
}

/* An attribute has no siblings, though it lies at the level of its element's children. */
static inline bool
may_find_attributes(const Step *step)
{
    return step->axis == AXIS_ATTRIBUTE || step->test.kind == TEST_ATTRIBUTE;
}

/* Keeps the nodes that pass the step's plain predicates. */
static void
keep_passing(Stretch *stretch, const Step *step, int level, NodeMask *mask)
{
    for (int i = 0; i < step->plain_count && !is_empty(stretch, mask); i++)
    {
        const Term *predicate = list_nth(step->predicates, i);

        if (!may_find_attributes(step) && is_masked_term(predicate, level > stretch->top_level, 0))
            keep_with_term(stretch, predicate, level, mask);
        else
            keep_one_by_one(stretch, predicate, mask);
    }
}

static bool
masks_pay(const Selection *selection)
{
    const Step *step = selection->step;

    if (may_find_attributes(step))
        return false;
    if (selection->chain_length > 0)
        return true;
    for (int i = 0; i < step->plain_count; i++)
        if (is_masked_term(list_nth(step->predicates, i), false, 0))
            return true;
    return false;
}

/* Takes the leading nodes that have one level and end inside the block. Returns how many. */
static size_t
open_stretch(Stretch *stretch, Evaluator *ev, const NodeId *nodes, size_t count)
{
    const NodeBlock *block = document_block_at(ev->doc, id_pre(nodes[0]));
    uint32 from = id_pre(nodes[0]) - block->first_pre;
    uint8 level = id_level(nodes[0]);
    size_t taken = 1;

    while (taken < count && id_level(nodes[taken]) == level)
        taken++;
    for (; taken >= MIN_MASKED_NODES; taken--)
    {
        uint32 to =
            kernels.next_at_most(block, id_pre(nodes[taken - 1]) + 1 - block->first_pre, level);

        if (to < block->count && to - from <= MAX_STRETCH)
        {
            int words = (int) (to - from + MASK_WORD_BITS - 1) / MASK_WORD_BITS;

            *stretch = (Stretch){ev, ev->doc->block_index, from, to, words, level, -1};
            return taken;
        }
    }
    return 0;
}

static void
add_nodes(const Stretch *stretch, const NodeMask *mask, NodeList *out)
{
    const NodeBlock *block = block_of(stretch);

    for (int i = 0; i < stretch->words; i++)
        for (uint64 bits = mask->words[i]; bits != 0; bits &= bits - 1)
            node_list_add(out, block_node(block, first_place(stretch, i, bits)));
}

size_t
gather_by_masks(const Selection *selection, const NodeId *nodes, size_t count, NodeList *out)
{
    Stretch stretch;
    size_t taken = masks_pay(selection) ? open_stretch(&stretch, selection->ev, nodes, count) : 0;

    if (taken == 0)
        return 0;

    NodeMask mask = {0};
    int level = stretch.top_level;

    for (size_t i = 0; i < taken; i++)
    {
        uint32 bit = id_pre(nodes[i]) - id_pre(nodes[0]);

        if (tag_set_contains(&selection->state->tags, id_tag(nodes[i])))
            mask.words[bit / MASK_WORD_BITS] |= (uint64) 1 << bit % MASK_WORD_BITS;
    }
    keep_passing(&stretch, selection->step, level, &mask);
    for (int i = 0; i < selection->chain_length && !is_empty(&stretch, &mask); i++)
        level = step_down(&stretch, lfirst(&selection->chain[i]), level, &mask);
    add_nodes(&stretch, &mask, out);
    return taken;
}
