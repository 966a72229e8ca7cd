/*
 * Runs the steps of a location path, and applies predicates.
 *
 * eval_steps() is the entry. Each step takes a whole sorted set of context nodes and gives another,
 * so work that context nodes share is done once. eval_step() chooses a method by the axis, and
 * axes.c and sideways.c read the nodes.
 *
 * A step's leading predicates that ignore positions are called plain. They are tested as nodes are
 * found. From the first positional predicate on, each context node needs a list of its own, since
 * positions count within that list.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "xpath/axes.h"
#include "xpath/evaluator.h"
#include "xpath/quirks.h"

/* A search for the first results starts with so many nodes from each step, and widens as often. */
#define FIRST_BUDGET 32
#define BUDGET_GROWTH 32

bool
passes_plain_predicates(Evaluator *ev, const Step *step, NodeId node)
{
    /* A plain predicate reads neither the position nor the size. */
    Focus focus = {.node = node};

    CHECK_FOR_INTERRUPTS();
    for (int i = 0; i < step->plain_count; i++)
        if (!eval_boolean(ev, list_nth(step->predicates, i), &focus))
            return false;
    return true;
}

/* For a number that is the same at every position, like 3 or last() - 1. */
static NodeSet
pick_position(Evaluator *ev, const Term *predicate, NodeSet set, bool is_reverse)
{
    Focus focus = {set.nodes[0], 1, set.count};
    double position = eval_number(ev, predicate, &focus);

    if (!(position >= 1 && position <= (double) set.count) ||
        position != (double) (size_t) position)
        return NO_NODES;

    size_t index = is_reverse ? set.count - (size_t) position : (size_t) position - 1;

    return node_set_range(set, index, index + 1);
}

static NodeSet
apply_predicate(Evaluator *ev, const Term *predicate, NodeSet set, bool is_reverse, size_t wanted)
{
    Assert(set.count > 0);

    bool is_number = predicate->type == VALUE_NUMBER;
    NodeList kept = {.arena = &ev->scratch};

    if (is_number && !(predicate->uses & (USES_NODE | USES_POSITION)))
        return pick_position(ev, predicate, set, is_reverse);
    for (size_t i = 0; i < set.count && kept.count < wanted; i++)
    {
        Focus focus = {set.nodes[i], is_reverse ? set.count - i : i + 1, set.count};

        CHECK_FOR_INTERRUPTS();
        if (is_number ? eval_number(ev, predicate, &focus) == (double) focus.position
                      : eval_boolean(ev, predicate, &focus))
            node_list_add(&kept, focus.node);
    }
    return node_list_set(&kept);
}

/*
 * Only the last predicate may stop early: an earlier one decides the size that the next one sees.
 */
NodeSet
apply_predicates(Evaluator *ev, const List *predicates, int first, NodeSet set, bool is_reverse,
                 size_t wanted)
{
    Assert(first <= list_length(predicates));

    int count = list_length(predicates);
    ArenaMark mark = arena_mark(&ev->scratch);

    for (int i = first; i < count && set.count > 0; i++)
    {
        if (i - first >= SHORT_CHAIN)
            set = node_set_keep_alone(set, &ev->scratch, mark);
        set = apply_predicate(ev, list_nth(predicates, i), set, is_reverse,
                              i + 1 == count ? wanted : ALL_NODES);
    }
    return set;
}

/* On a forward axis, no context node from `next` on can add to the first `wanted` results. */
static inline bool
has_first_results(NodeList *found, size_t wanted, NodeId next)
{
    return found->count >= wanted && found->nodes[wanted - 1] < next &&
           node_list_sort(found).count >= wanted && found->nodes[wanted - 1] < next;
}

/*
 * For the axes that go down, and self. A descendant scan covers the context nodes that lie inside
 * it, so those are passed over. Children of nested context nodes come out of order, hence the sort.
 */
static pg_noinline NodeSet
select_below(const Selection *selection, NodeSet context, size_t wanted)
{
    Axis axis = selection->step->axis;
    bool covers = axis == AXIS_DESCENDANT || axis == AXIS_DESCENDANT_OR_SELF;
    NodeList found = {.arena = &selection->ev->scratch};
    uint32 covered_until = 0;

    for (size_t i = 0; i < context.count && !has_first_results(&found, wanted, context.nodes[i]);
         i++)
    {
        NodeId node = context.nodes[i];

        CHECK_FOR_INTERRUPTS();
        if (covers && id_pre(node) < covered_until && !tag_is_attached(id_tag(node)))
            continue;

        uint32 reached = gather_below(
            selection, node, wanted == ALL_NODES ? ALL_NODES : found.count + wanted, &found);

        covered_until = Max(covered_until, reached);
    }
    return node_list_sort(&found);
}

/* A parent comes up again after each child's subtree, but is tested only the first time. */
static pg_noinline NodeSet
select_parents(const Selection *selection, NodeSet context)
{
    NodeList found = {.arena = &selection->ev->scratch};
    NodeId last_at_level[MAX_LEVEL + 1];
    int levels = 0;

    for (size_t i = 0; i < context.count; i++)
    {
        NodeId parent = parent_of(selection->doc, context.nodes[i]);

        CHECK_FOR_INTERRUPTS();
        if (parent == NO_NODE)
            continue;
        while (levels <= id_level(parent))
            last_at_level[levels++] = NO_NODE;
        if (parent != last_at_level[id_level(parent)] && node_qualifies(selection, parent))
            node_list_add(&found, parent);
        last_at_level[id_level(parent)] = parent;
    }
    return node_list_sort(&found);
}

/* Each climb stops at the context node before, so no ancestor is tested twice. */
static pg_noinline NodeSet
select_ancestors(const Selection *selection, NodeSet context)
{
    Axis axis = selection->step->axis;
    NodeList found = {.arena = &selection->ev->scratch};
    NodeId floor = 0;

    for (size_t i = 0; i < context.count; i++)
    {
        NodeId node = context.nodes[i];

        CHECK_FOR_INTERRUPTS();

        /* An ancestor that comes before this node is one of its own, and will have been found. */
        gather_above(selection, node, floor, &found);
        floor = axis == AXIS_ANCESTOR_OR_SELF ? node + 1 : node;
    }
    return node_list_sort(&found);
}

/* The `first` or the `last` of the step's matches in document order. The other is ALL_NODES. */
static NodeSet
nodes_at_end(const Selection *selection, NodeId node, size_t first, size_t last)
{
    const Step *step = selection->step;
    bool is_reverse = axis_is_reverse(step->axis);
    NodeList found = {.arena = &selection->ev->scratch};
    NodeSet set;

    if (axis_is_sideways(step->axis))
        set = select_sideways(selection, node, first, last);
    else
    {
        if (is_reverse)
            gather_above(selection, node, 0, &found);
        else if (last != ALL_NODES)
            gather_last_below(selection, node, last, &found);
        else
            gather_below(selection, node, first, &found);
        set = node_list_set(&found);
    }
    if (last < set.count)
        return node_set_range(set, set.count - last, set.count);
    return node_set_range(set, 0, Min(set.count, first));
}

static NodeSet
select_positions_of(const Selection *selection, NodeId node, size_t wanted)
{
    const Step *step = selection->step;
    bool is_reverse = axis_is_reverse(step->axis);
    NodeSet set;

    if (step->only_nth && select_nth(selection, node, &set))
        return apply_predicates(selection->ev, step->predicates, step->plain_count + 1, set,
                                is_reverse, wanted);

    /* The first positional predicate gets to see only the nodes that it can pass. */
    set = is_reverse ? nodes_at_end(selection, node, step->farthest, step->nearest)
                     : nodes_at_end(selection, node, step->nearest, step->farthest);
    return apply_predicates(selection->ev, step->predicates, step->plain_count, set, is_reverse,
                            wanted);
}

/* For a step with a positional predicate, on any axis. */
static pg_noinline NodeSet
select_by_position(const Selection *selection, NodeSet context, size_t wanted)
{
    Assert(selection->step->plain_count < list_length(selection->step->predicates));

    Arena *scratch = &selection->ev->scratch;
    NodeList found = {.arena = scratch};
    size_t tidy_count = FIRST_BUDGET * BUDGET_GROWTH;
    bool is_forward = !axis_is_reverse(selection->step->axis);

    if (context.count == 1)
        return select_positions_of(selection, context.nodes[0], wanted);
    for (size_t i = 0; i < context.count; i++)
    {
        CHECK_FOR_INTERRUPTS();
        if (is_forward && has_first_results(&found, wanted, context.nodes[i]))
            break;

        ArenaMark mark = arena_mark(scratch);
        NodeSet chosen = select_positions_of(selection, context.nodes[i], wanted);
        NodeId *before = found.nodes;
        size_t capacity = found.capacity;

        /* The list's own memory must stay, when it has grown past the mark. */
        node_list_add_set(&found, chosen);
        if (found.nodes == before && found.capacity == capacity)
            arena_release(scratch, mark);

        /* Context nodes can share most of their results, which must not pile up. */
        if (found.count > tidy_count)
            tidy_count = 2 * node_list_sort(&found).count + tidy_count / 2;
    }
    return node_list_sort(&found);
}

/* Once the evaluator has declined, every step gives nothing, so that the evaluation soon ends. */
static inline bool
may_find_nodes(const Selection *selection, NodeSet context)
{
    Evaluator *ev = selection->ev;

    if (mimics_libxml(ev) && selection->step->axis != AXIS_CHILD)
        decline(ev, step_quirk(ev->doc, selection->step, context));
    return !selection->state->tags.is_empty && ev->declined == NULL;
}

/* One context node needs no merging. Only a chain after nested descendants comes out of order. */
static inline NodeSet
select_from_one(const Selection *selection, NodeId node, size_t wanted)
{
    const Step *step = selection->step;
    NodeList found = {.arena = &selection->ev->scratch};

    if (step->axis == AXIS_CHILD && has_levels_below(step, node))
        gather(selection, test_below(selection, node), id_pre(node) + 1,
               selection->doc->head.node_count, wanted, &found);
    else if (axis_is_sideways(step->axis))
        return select_sideways(selection, node, wanted, ALL_NODES);
    else if (axis_is_reverse(step->axis))
        gather_above(selection, node, 0, &found);
    else
    {
        gather_below(selection, node, wanted, &found);
        if (selection->chain_length > 0)
            return node_list_sort(&found);
    }
    return node_list_set(&found);
}

/* Runs the step in the cell, and so many after it as its chain. */
static pg_attribute_always_inline NodeSet
eval_chain(Evaluator *ev, const ListCell *cell, int chained, NodeSet context, size_t wanted)
{
    Assert(context.count > 0 && wanted > 0);

    const Step *step = lfirst(cell);
    Selection selection = {ev, ev->doc, step, state_of(ev, step), cell + 1, chained};

    if (!may_find_nodes(&selection, context))
        return NO_NODES;

    if (step->probe != NULL && !selection.state->is_probed)
        narrow_by_values(&selection, context);
    if (step->plain_count < list_length(step->predicates))
        return select_by_position(&selection, context, wanted);
    if (step->last_wanted > 0 && context.count == 1)
        return nodes_at_end(&selection, context.nodes[0], ALL_NODES, step->last_wanted);
    if (context.count == 1)
        return select_from_one(&selection, context.nodes[0], wanted);
    if (axis_is_sideways(step->axis))
        return select_sideways_from_set(&selection, context, wanted);
    if (step->axis == AXIS_PARENT)
        return select_parents(&selection, context);
    if (axis_is_reverse(step->axis))
        return select_ancestors(&selection, context);
    return select_below(&selection, context, wanted);
}

NodeSet
eval_step_within(Evaluator *ev, const Step *step, NodeId node, uint32 from, uint32 to,
                 size_t wanted)
{
    Assert(step->axis == AXIS_CHILD || step->axis == AXIS_DESCENDANT);
    Assert(step->plain_count == list_length(step->predicates) && !mimics_libxml(ev));

    Selection selection = {ev, ev->doc, step, state_of(ev, step)};
    NodeList found = {.arena = &ev->scratch};

    if (selection.state->tags.is_empty || !has_levels_below(step, node))
        return NO_NODES;
    if (step->probe != NULL)
        narrow_by_values(&selection, (NodeSet){&node, 1});
    gather(&selection, test_below(&selection, node), from, to, wanted, &found);
    return node_list_set(&found);
}

/*
 * How many of the steps after the one at `index` are to run as its chain. A step that asks an index
 * or starts from its far end needs its whole context. After a descendant step, a chain finds its
 * nodes out of order, and so cannot stop early.
 */
static inline int
chain_length(const Evaluator *ev, const List *steps, int index, size_t wanted)
{
    const Step *step = list_nth(steps, index);
    int length = ev->doc->head.block_count > 1 ? step->chained_unprobed : step->chained;

    if (length == 0 || (step->axis != AXIS_CHILD && wanted != ALL_NODES))
        return 0;
    length = Min(length, list_length(steps) - index - 1);
    return length -
           (length > 0 && ((const Step *) list_nth(steps, index + length))->last_wanted > 0);
}

/*
 * Takes no more than `budget` nodes from a step where later steps only go forward. What was left
 * out then leads only to nodes after *horizon, which stays NO_NODE if nothing was.
 */
static NodeSet
run_steps(Evaluator *ev, const List *steps, NodeSet set, size_t wanted, size_t budget,
          NodeId *horizon)
{
    int count = list_length(steps);
    ArenaMark mark = arena_mark(&ev->scratch);

    for (int first = 0; first < count && set.count > 0;)
    {
        int last = first + chain_length(ev, steps, first, Min(wanted, budget));

        /* A chain would search on until its last step had filled the budget. */
        if (budget != ALL_NODES && last + 1 < count)
            last = first;

        const Step *step = list_nth(steps, last);
        size_t limit = last + 1 == count ? wanted : step->rest_is_forward ? budget : ALL_NODES;

        if (first >= SHORT_CHAIN)
            set = node_set_keep_alone(set, &ev->scratch, mark);
        set = eval_chain(ev, list_nth_cell(steps, first), last - first, set, limit);
        if (set.count >= limit)
        {
            set.count = limit;
            if (last + 1 < count)
                *horizon = Min(*horizon, set.nodes[limit - 1]);
        }
        first = last + 1;
    }
    return set;
}

/*
 * When few nodes of a large document are wanted, tries the path with a small budget for each step.
 * The result stands if nothing was left out, or if all the wanted nodes come no later than the
 * horizon. Otherwise the path runs again with a larger budget.
 */
static pg_noinline NodeSet
run_with_budgets(Evaluator *ev, const List *steps, NodeSet context, size_t wanted)
{
    bool stops_early = wanted < FIRST_BUDGET && ev->doc->head.block_count > 1;

    for (size_t budget = stops_early ? FIRST_BUDGET : ALL_NODES;; budget *= BUDGET_GROWTH)
    {
        ArenaMark mark = arena_mark(&ev->scratch);
        NodeId horizon = NO_NODE;
        NodeSet found = run_steps(ev, steps, context, wanted, budget, &horizon);

        if (horizon == NO_NODE || (found.count == wanted && found.nodes[wanted - 1] <= horizon))
            return found;
        arena_release(&ev->scratch, mark);
    }
}

/* Most paths in predicates and columns are one chain, and run many times. */
NodeSet
eval_steps(Evaluator *ev, const List *steps, NodeSet context, size_t wanted)
{
    if (list_length(steps) == 0 || context.count == 0)
        return context;

    int chained = chain_length(ev, steps, 0, wanted);

    if (chained + 1 < list_length(steps))
        return run_with_budgets(ev, steps, context, wanted);

    NodeSet found = eval_chain(ev, list_head(steps), chained, context, wanted);

    return (NodeSet){found.nodes, Min(found.count, wanted)};
}

size_t
count_nodes(Evaluator *ev, const Term *term, const Focus *focus)
{
    /* A set that is kept between context nodes is counted at no cost. */
    if (ev->doc->head.block_count < MIN_LEVEL_INDEX_BLOCKS || term->kind != TERM_PATH ||
        (term != ev->path->root && (term->sharing != NULL || term->slot != NO_SLOT)) ||
        term->steps == NIL || ((const Step *) llast(term->steps))->predicates != NIL)
        return eval_nodes(ev, term, focus, ALL_NODES).count;

    const Step *step = llast(term->steps);
    List leading = *term->steps;

    leading.length--;

    NodeSet context =
        eval_steps(ev, &leading, eval_nodes(ev, operand(term, 0), focus, ALL_NODES), ALL_NODES);
    Selection selection = {ev, ev->doc, step, state_of(ev, step)};
    size_t count;

    if (context.count == 0 || !may_find_nodes(&selection, context))
        return 0;
    if (context.count == 1 && count_on_axis(&selection, context.nodes[0], &count))
        return count;
    return eval_chain(ev, list_last_cell(term->steps), 0, context, ALL_NODES).count;
}
