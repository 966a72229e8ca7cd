/* Filters node sets by predicates. */
#include "postgres.h"

#include "miscadmin.h"

#include "xpath/evaluator.h"

bool
passes_plain_predicates(Evaluator *ev, const Step *step, NodeId node)
{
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

NodeSet
apply_predicates(Evaluator *ev, const List *predicates, int first, NodeSet set, bool is_reverse,
                 size_t wanted)
{
    int count = list_length(predicates);

    for (int i = first; i < count && set.count > 0; i++)
        set = apply_predicate(ev, list_nth(predicates, i), set, is_reverse,
                              i + 1 == count ? wanted : ALL_NODES);
    return set;
}
