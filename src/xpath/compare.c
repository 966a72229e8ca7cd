/*
 * Evaluates =, !=, <, <=, > and >=. The entry is eval_comparison().
 *
 * A comparison with a node set holds if it holds for any node, so two sets could cost the product
 * of their sizes. The right-hand set is therefore reduced to a summary: a hash table of its strings
 * for = and !=, or its least and greatest number for the others. The summary of a set that is the
 * same for every focus is kept for the whole document, which makes a[@x = //b] a hash join.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "tree/navigate.h"
#include "xpath/evaluator.h"
#include "xpath/quirks.h"

/* Below this, comparing with each node is cheaper than a summary. */
#define FEW_NODES 4

/* Takes the place of all the nodes of a right-hand side, under one kind of comparison. */
struct ValueSummary
{
    StringIndex *strings;
    double least; /* NaN if no node is a number */
    double greatest;
};

/* C treats NaN as XPath does: only != holds for it. */
static inline bool
compare_numbers(XPathOperator op, double left, double right)
{
    switch (op)
    {
        case OP_EQUAL:
            return left == right;
        case OP_NOT_EQUAL:
            return left != right;
        case OP_LESS:
            return left < right;
        case OP_LESS_OR_EQUAL:
            return left <= right;
        case OP_GREATER:
            return left > right;
        default:
            return left >= right;
    }
}

static inline bool
is_equality(XPathOperator op)
{
    return op == OP_EQUAL || op == OP_NOT_EQUAL;
}

static bool
any_number_passes(Evaluator *ev, NodeSet set, XPathOperator op, double number)
{
    for (size_t i = 0; i < set.count; i++)
    {
        CHECK_FOR_INTERRUPTS();
        if (compare_numbers(op, node_to_number(ev, set.nodes[i]), number))
            return true;
    }
    return false;
}

/* Declines if libxml2 might not agree that this node equals a string. */
static inline void
vouch_for_equality(Evaluator *ev, NodeId node)
{
    if (mimics_libxml(ev))
        decline(ev, equality_quirk(ev->doc, node));
}

/* For = and != only. Each node's string is given back before the next is read. */
static bool
any_string_passes(Evaluator *ev, NodeSet set, XPathOperator op, Slice string)
{
    for (size_t i = 0; i < set.count; i++)
    {
        ArenaMark mark = arena_mark(&ev->scratch);
        bool equal = string_value_equals(ev->doc, set.nodes[i], string, &ev->scratch);

        CHECK_FOR_INTERRUPTS();
        arena_release(&ev->scratch, mark);
        if (equal)
            vouch_for_equality(ev, set.nodes[i]);
        if (equal == (op == OP_EQUAL))
            return true;
    }
    return false;
}

static ValueSummary *
summarize(Evaluator *ev, NodeSet set, XPathOperator op, Arena *arena)
{
    ValueSummary *summary = arena_alloc(arena, sizeof(ValueSummary));

    *summary = (ValueSummary){NULL, NAN, NAN};
    if (is_equality(op))
        summary->strings = string_index_build(ev->doc, set, arena, &ev->scratch);
    for (size_t i = 0; i < set.count; i++)
    {
        CHECK_FOR_INTERRUPTS();
        if (is_equality(op))
            vouch_for_equality(ev, set.nodes[i]);
        else
        {
            double number = node_to_number(ev, set.nodes[i]);

            summary->least = fmin(summary->least, number);
            summary->greatest = fmax(summary->greatest, number);
        }
    }
    return summary;
}

/* A term belongs to one comparison, so a summary that was kept is of the right kind. */
static const ValueSummary *
summary_of(Evaluator *ev, const Term *term, NodeSet set, XPathOperator op)
{
    if (term->slot == NO_SLOT)
        return summarize(ev, set, op, &ev->scratch);

    Invariant *invariant = &ev->invariants[term->slot];

    Assert(invariant->binding == ev->binding && invariant->wanted == ALL_NODES);
    if (invariant->summary == NULL)
        invariant->summary = summarize(ev, set, op, &ev->known);
    return invariant->summary;
}

/* The one number of the set that is likeliest to make `x op it` true. */
static double
easiest_bound(Evaluator *ev, const Term *term, NodeSet set, XPathOperator op)
{
    Assert(!is_equality(op));

    const ValueSummary *summary = summary_of(ev, term, set, op);

    return op == OP_LESS || op == OP_LESS_OR_EQUAL ? summary->greatest : summary->least;
}

/* Whether `string op node` holds for a node of the set, which the term gave and is not empty. */
static bool
string_passes_any(Evaluator *ev, Slice string, XPathOperator op, const Term *term, NodeSet set,
                  const ValueSummary **summary)
{
    Assert(is_equality(op) && set.count > 0);
    if (set.count < FEW_NODES)
        return any_string_passes(ev, set, op, string);
    if (*summary == NULL)
        *summary = summary_of(ev, term, set, op);

    const StringIndex *strings = (*summary)->strings;
    bool found = string_index_find(strings, string, &ev->scratch) != NO_NODE;

    /* Of two different strings, at least one differs from ours. */
    return op == OP_EQUAL ? found : !found || string_index_count(strings) > 1;
}

/* `right_term` is the term that gave `right`, and says whether its summary can be kept. */
static bool
compare_sets(Evaluator *ev, NodeSet left, XPathOperator op, const Term *right_term, NodeSet right)
{
    if (!is_equality(op))
        return any_number_passes(ev, left, op, easiest_bound(ev, right_term, right, op));

    /* Made before the loop, which releases what it allocates. */
    const ValueSummary *summary =
        right.count >= FEW_NODES ? summary_of(ev, right_term, right, op) : NULL;

    for (size_t i = 0; i < left.count; i++)
    {
        ArenaMark mark = arena_mark(&ev->scratch);
        Slice string = string_value(ev->doc, left.nodes[i], &ev->scratch);
        bool passes = string_passes_any(ev, string, op, right_term, right, &summary);

        arena_release(&ev->scratch, mark);
        if (passes == (op == OP_EQUAL))
            vouch_for_equality(ev, left.nodes[i]);
        if (passes)
            return true;
    }
    return false;
}

/* `right` is a node set, and `left` is anything but a boolean. */
static bool
compare_with_set(Evaluator *ev, const Term *left, XPathOperator op, const Term *right,
                 const Focus *focus)
{
    NodeSet set = eval_nodes(ev, right, focus, ALL_NODES);

    if (set.count == 0)
        return false;
    if (left->type == VALUE_NODES)
        return compare_sets(ev, eval_nodes(ev, left, focus, ALL_NODES), op, right, set);

    /* Against one value, a summary pays only if it is kept. */
    bool is_summarized = right->slot != NO_SLOT;

    if (left->type == VALUE_STRING && is_equality(op))
    {
        const ValueSummary *summary = NULL;
        Slice string = eval_string(ev, left, focus);

        return is_summarized ? string_passes_any(ev, string, op, right, set, &summary)
                             : any_string_passes(ev, set, op, string);
    }

    double number = eval_number(ev, left, focus);

    if (is_summarized && !is_equality(op))
        return compare_numbers(op, number, easiest_bound(ev, right, set, op));
    return any_number_passes(ev, set, mirrored(op), number);
}

/* Beside a boolean, a node set counts as one too. */
static double
number_beside_boolean(Evaluator *ev, const Term *term, const Focus *focus)
{
    return term->type == VALUE_NODES ? eval_boolean(ev, term, focus) : eval_number(ev, term, focus);
}

/* The cases are those of section 3.4 of XPath 1.0. */
bool
eval_comparison(Evaluator *ev, const Term *term, const Focus *focus)
{
    const Term *left = operand(term, 0);
    const Term *right = operand(term, 1);
    XPathOperator op = term->op;

    if (left->type == VALUE_BOOLEAN || right->type == VALUE_BOOLEAN)
    {
        if (is_equality(op))
            return compare_numbers(op, eval_boolean(ev, left, focus),
                                   eval_boolean(ev, right, focus));
        return compare_numbers(op, number_beside_boolean(ev, left, focus),
                               number_beside_boolean(ev, right, focus));
    }
    if (right->type == VALUE_NODES)
        return compare_with_set(ev, left, op, right, focus);
    if (left->type == VALUE_NODES)
        return compare_with_set(ev, right, mirrored(op), left, focus);
    if (is_equality(op) && left->type == VALUE_STRING && right->type == VALUE_STRING)
    {
        Slice first = eval_string(ev, left, focus);

        return slice_equal(first, eval_string(ev, right, focus)) == (op == OP_EQUAL);
    }
    return compare_numbers(op, eval_number(ev, left, focus), eval_number(ev, right, focus));
}
