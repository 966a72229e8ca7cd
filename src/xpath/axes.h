/* Finds the nodes on a step's axis that pass its node test and its plain predicates. */
#ifndef PRELEVEL_XPATH_AXES_H
#define PRELEVEL_XPATH_AXES_H

#include "tree/navigate.h"
#include "xpath/evaluator.h"

/* One run of one step. If later steps are chained to it, it finds the nodes of the last. */
typedef struct Selection
{
    Evaluator *ev;
    Document *doc;
    const Step *step;
    StepState *state;
    const ListCell *chain; /* of Step */
    int chain_length;
} Selection;

/* axes.c */

/* Only for state_of(). */
extern void begin_state(Evaluator *ev, const Step *step);

/* Adds the matches in [from, to) until the list has `wanted` nodes. Returns the pre reached. */
extern uint32 gather(const Selection *selection, ScanTest test, uint32 from, uint32 to,
                     size_t wanted, NodeList *out);

/*
 * Adds the last `wanted` matches in [from, to) to an empty list, in document order. Returns the pre
 * reached. The test must not stop inside the range.
 */
extern uint32 gather_last(const Selection *selection, ScanTest test, uint32 from, uint32 to,
                          size_t wanted, NodeList *out);

/* Whether a node that lies on the axis passes the node test and the plain predicates. */
extern bool node_qualifies(const Selection *selection, NodeId node);

/* For the child, descendant, attribute, namespace and self axes. Returns the pre reached. */
extern uint32 gather_below(const Selection *selection, NodeId node, size_t wanted, NodeList *out);

/* The same for the last `wanted` nodes, into an empty list. It may add earlier ones too. */
extern void gather_last_below(const Selection *selection, NodeId node, size_t wanted,
                              NodeList *out);

/* For the parent and ancestor axes. Leaves out the nodes that come before `floor`. */
extern void gather_above(const Selection *selection, NodeId node, NodeId floor, NodeList *out);

/* masks.c */

/* Fewer nodes are faster one by one. */
#define MIN_MASKED_NODES 4

/*
 * For nodes that a scan has found in one block: adds all that the step and its chain make of the
 * leading ones, and returns how many those are. It may take none.
 */
extern size_t gather_by_masks(const Selection *selection, const NodeId *nodes, size_t count,
                              NodeList *out);

/* sideways.c */

/* Right in its first `wanted` nodes, or else in its `last` ones; one of the two is ALL_NODES. */
extern NodeSet select_sideways(const Selection *selection, NodeId node, size_t wanted, size_t last);

/* The pre at which the node's following axis starts. */
extern uint32 first_following(const Selection *selection, NodeId node);

/* For a step that ignores positions. */
extern NodeSet select_sideways_from_set(const Selection *selection, NodeSet context, size_t wanted);

/*
 * What a join's path finds from any node of one scope, which is a parent's children or the whole
 * document. The nodes are not in document order but by rank, so that what the path finds from one
 * context node is a prefix of them.
 */
typedef struct SidewaysValues
{
    NodeSet set;
    const uint32 *ranks;
} SidewaysValues;

/* The parent or the document node. NO_NODE if the step finds nothing from this node. */
extern NodeId sideways_scope(const Selection *selection, NodeId node);

/* For the node's scope. The result lies in the arena, which is not the scratch arena. */
extern SidewaysValues list_sideways_values(const Selection *selection, NodeId node,
                                           const List *rest, Arena *arena);

/* How many of them the path finds from this node of their scope. */
extern size_t count_sideways_values(const Selection *selection, NodeId node, SidewaysValues values);

/* windows.c */

/* For a step with a probe: asks the value index for its blocks, if the context has many. */
extern void narrow_by_values(const Selection *selection, NodeSet context);

/* For a step with needs: asks the block index for the blocks of those that are rare. */
extern void narrow_by_needs(const Selection *selection);

/* For a step with only_nth. False if the node is better found by listing those before it. */
extern bool select_nth(const Selection *selection, NodeId node, NodeSet *result);

/* For a step without predicates. False if its nodes are better listed. */
extern bool count_on_axis(const Selection *selection, NodeId node, size_t *count);

/* The step's state, which is made anew on its first use with each document. */
static inline StepState *
state_of(Evaluator *ev, const Step *step)
{
    Assert(ev->doc != NULL && step->slot < ev->path->step_count);

    StepState *state = &ev->steps[step->slot];

    if (state->binding != ev->binding)
        begin_state(ev, step);
    return state;
}

/* A scan for the step's tags at these levels, which ends at a node of `stop_level` or less. */
static inline ScanTest
levels_test(const Selection *selection, uint8 min_level, uint8 max_level, uint8 stop_level)
{
    return (ScanTest){selection->state->tags.range, min_level, max_level, stop_level};
}

/* The scan of a child or descendant step. It needs no end: it stops after the node's subtree. */
static inline ScanTest
test_below(const Selection *selection, NodeId node)
{
    const Step *step = selection->step;
    uint8 below = id_level(node) + step->depth;

    return levels_test(selection, below, step->axis == AXIS_CHILD ? below : MAX_LEVEL,
                       id_level(node));
}

/* Whether such a step can find anything below the node. */
static inline bool
has_levels_below(const Step *step, NodeId node)
{
    return tag_may_have_children(id_tag(node)) && id_level(node) + step->depth <= MAX_LEVEL;
}

#endif
