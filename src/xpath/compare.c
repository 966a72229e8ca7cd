/*
 * Evaluates =, !=, <, <=, > and >=. The entry is eval_comparison().
 *
 * A comparison with a node set holds if it holds for any node, so two sets could cost the product
 * of their sizes. One set is therefore reduced to a summary, which answers for one value at once.
 * The summary of a set that is kept, for the document or in a memo, is kept with it. That makes
 * a[@x = //b] and a[@x = ../b] hash joins.
 *
 * A summary can also answer for any prefix of its nodes. So one serves all the context nodes of
 * a[@g = preceding-sibling::a/@g], whose sets are the prefixes of one list.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "xpath/axes.h"
#include "xpath/memo.h"
#include "xpath/quirks.h"

/* Below this, comparing with each node is cheaper than a summary. */
#define FEW_NODES 4

/* A node's number, and the node's index in its set. */
typedef struct PlacedNumber
{
    double number;
    size_t place;
} PlacedNumber;

#define ST_SORT sort_numbers
#define ST_ELEMENT_TYPE PlacedNumber
#define ST_COMPARE(a, b)                                                                           \
    ((a)->number != (b)->number ? ((a)->number < (b)->number ? -1 : 1)                             \
                                : ((a)->place > (b)->place) - ((a)->place < (b)->place))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/*
 * Takes the place of the nodes of a right-hand side, under one operator and for one type of value.
 * It finds the first node for which `value op node` holds.
 */
struct ValueSummary
{
    XPathOperator op;
    StringIndex *strings; /* for = on strings */

    /* For !=, a value differs from the first node, or else from the first that is unlike that. */
    NodeId first;
    double first_number;
    size_t first_unlike;

    /*
     * For = on numbers, all but NaN. For < and its like, each that is a better bound than all
     * before it, negated for > and >=. Either way they ascend.
     */
    PlacedNumber *numbers;
    size_t number_count;
};

/* The right side of a comparison: the first `count` nodes of a set, with or without its summary. */
typedef struct Comparand
{
    NodeSet set;
    size_t count;
    const ValueSummary *summary;
} Comparand;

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

/* Whether nodes are compared with this operand as strings, and not as numbers. */
static bool
compares_strings(const Term *left, XPathOperator op)
{
    return is_equality(op) && left->type != VALUE_NUMBER;
}

static void
summarize_strings(Evaluator *ev, NodeSet set, ValueSummary *summary, Arena *arena)
{
    for (size_t i = 0; i < set.count; i++)
    {
        CHECK_FOR_INTERRUPTS();
        vouch_for_equality(ev, set.nodes[i]);
    }
    if (summary->op == OP_EQUAL)
    {
        summary->strings = string_index_build(ev->doc, set, arena, &ev->scratch);
        return;
    }

    ArenaMark mark = arena_mark(&ev->scratch);
    Slice first = string_value(ev->doc, summary->first, &ev->scratch);

    while (summary->first_unlike < set.count &&
           any_string_passes(ev, (NodeSet){&set.nodes[summary->first_unlike], 1}, OP_EQUAL, first))
        summary->first_unlike++;
    arena_release(&ev->scratch, mark);
}

static inline bool
wants_least(XPathOperator op)
{
    return op == OP_GREATER || op == OP_GREATER_OR_EQUAL;
}

static void
summarize_numbers(Evaluator *ev, NodeSet set, ValueSummary *summary, Arena *arena)
{
    XPathOperator op = summary->op;
    size_t count = 0;

    if (op == OP_NOT_EQUAL)
    {
        summary->first_number = node_to_number(ev, summary->first);
        while (summary->first_unlike < set.count &&
               any_number_passes(ev, (NodeSet){&set.nodes[summary->first_unlike], 1}, OP_EQUAL,
                                 summary->first_number))
            summary->first_unlike++;
        return;
    }

    PlacedNumber *numbers = arena_alloc(arena, set.count * sizeof(PlacedNumber));

    for (size_t i = 0; i < set.count; i++)
    {
        double number = node_to_number(ev, set.nodes[i]);

        CHECK_FOR_INTERRUPTS();
        number = wants_least(op) ? -number : number;
        if (!isnan(number) && (op == OP_EQUAL || count == 0 || number > numbers[count - 1].number))
            numbers[count++] = (PlacedNumber){number, i};
    }
    if (op == OP_EQUAL)
        sort_numbers(numbers, count);
    summary->numbers = numbers;
    summary->number_count = count;
}

static ValueSummary *
summarize(Evaluator *ev, NodeSet set, XPathOperator op, bool as_strings, Arena *arena)
{
    Assert(set.count > 0);

    ValueSummary *summary = arena_alloc(arena, sizeof(ValueSummary));

    *summary = (ValueSummary){.op = op, .first = set.nodes[0], .first_unlike = 1};
    if (as_strings)
        summarize_strings(ev, set, summary, arena);
    else
        summarize_numbers(ev, set, summary, arena);
    return summary;
}

/* The index of the first node for which `number op node` holds. Past the set if there is none. */
static size_t
first_passing_number(const ValueSummary *summary, double number)
{
    XPathOperator op = summary->op;

    if (op == OP_NOT_EQUAL)
        return number != summary->first_number ? 0 : summary->first_unlike;

    XPathOperator below = op == OP_LESS || op == OP_GREATER ? OP_LESS : OP_LESS_OR_EQUAL;
    size_t low = 0;
    size_t high = summary->number_count;

    number = wants_least(op) ? -number : number;
    while (low < high)
    {
        size_t middle = low + (high - low) / 2;

        if (compare_numbers(below, number, summary->numbers[middle].number))
            high = middle;
        else
            low = middle + 1;
    }
    if (low == summary->number_count || (op == OP_EQUAL && summary->numbers[low].number != number))
        return SIZE_MAX;
    return summary->numbers[low].place;
}

static inline bool
number_passes(Evaluator *ev, double number, XPathOperator op, const Comparand *right)
{
    if (right->summary != NULL)
        return first_passing_number(right->summary, number) < right->count;
    return any_number_passes(ev, node_set_range(right->set, 0, right->count), mirrored(op), number);
}

/* The string must survive reads of the document. */
static pg_attribute_always_inline bool
string_passes(Evaluator *ev, Slice string, XPathOperator op, const Comparand *right)
{
    const ValueSummary *summary = right->summary;

    if (summary == NULL)
        return any_string_passes(ev, node_set_range(right->set, 0, right->count), op, string);
    if (op == OP_EQUAL)
        return string_index_place(summary->strings, string, &ev->scratch) < right->count;
    return summary->first_unlike < right->count ||
           !string_value_equals(ev->doc, summary->first, string, &ev->scratch);
}

static pg_attribute_always_inline bool
any_node_passes(Evaluator *ev, NodeSet left, XPathOperator op, const Comparand *right)
{
    for (size_t i = 0; i < left.count; i++)
    {
        NodeId node = left.nodes[i];
        ArenaMark mark = arena_mark(&ev->scratch);
        bool passes = is_equality(op)
                          ? string_passes(ev, string_value(ev->doc, node, &ev->scratch), op, right)
                          : number_passes(ev, node_to_number(ev, node), op, right);

        CHECK_FOR_INTERRUPTS();
        arena_release(&ev->scratch, mark);
        if (passes == (op == OP_EQUAL) && is_equality(op))
            vouch_for_equality(ev, node);
        if (passes)
            return true;
    }
    return false;
}

/* For sets of which nothing is kept. The larger one is only read, and only until a node passes. */
static bool
compare_sets(Evaluator *ev, NodeSet left, XPathOperator op, NodeSet right)
{
    bool is_summarized = Min(left.count, right.count) >= FEW_NODES;

    /* A summary is made of the right side. Without one, that side is read for each left node. */
    if (is_summarized ? left.count < right.count : left.count > right.count)
    {
        NodeSet other = left;

        left = right;
        right = other;
        op = mirrored(op);
    }

    Comparand comparand = {right, right.count, NULL};

    if (is_summarized)
        comparand.summary = summarize(ev, right, op, is_equality(op), &ev->scratch);
    return any_node_passes(ev, left, op, &comparand);
}

/* `left` is anything but a boolean. */
static pg_attribute_always_inline bool
compare_with(Evaluator *ev, const Term *left, XPathOperator op, const Comparand *right,
             const Focus *focus)
{
    if (right->count == 0)
        return false;
    if (left->type == VALUE_NODES)
    {
        NodeSet set = eval_nodes(ev, left, focus, ALL_NODES);

        return right->summary != NULL
                   ? any_node_passes(ev, set, op, right)
                   : compare_sets(ev, set, op, node_set_range(right->set, 0, right->count));
    }
    if (compares_strings(left, op))
        return string_passes(ev, eval_string(ev, left, focus), op, right);
    return number_passes(ev, eval_number(ev, left, focus), op, right);
}

/*
 * `right` is a node set, and `left` is anything but a boolean. A term belongs to one comparison, so
 * a summary that was kept is of the right kind.
 */
static bool
compare_with_set(Evaluator *ev, const Term *left, XPathOperator op, const Term *right,
                 const Focus *focus)
{
    Memo *memo = NULL;
    NodeSet set = right->sharing != NULL ? eval_shared_nodes(ev, right, focus, &memo)
                                         : eval_nodes(ev, right, focus, ALL_NODES);
    ValueSummary **kept = NULL;

    if (set.count >= FEW_NODES && (right->slot != NO_SLOT || memo != NULL))
    {
        kept = memo != NULL ? &memo->summary : &ev->invariants[right->slot].summary;

        Arena *arena = *kept != NULL ? NULL : memo != NULL ? memo_arena(ev, memo) : &ev->known;

        if (arena != NULL)
            *kept = summarize(ev, set, op, compares_strings(left, op), arena);
    }
    return compare_with(ev, left, op, &(Comparand){set, set.count, kept ? *kept : NULL}, focus);
}

/* Lists and summarizes a scope's values once it has come up often enough. False until then. */
static bool
prepare_join(const Selection *selection, const Term *comparison, NodeId node, Memo *memo)
{
    Evaluator *ev = selection->ev;

    if (memo->wanted != 0)
        return true;

    Arena *arena = memo->visits > VISITS_WITHOUT_MEMO ? memo_arena(ev, memo) : NULL;

    if (arena == NULL)
        return false;

    SidewaysValues values = list_sideways_values(selection, node, comparison->join->rest, arena);

    if (values.set.count > 0)
        memo->summary = summarize(ev, values.set, comparison->op,
                                  compares_strings(operand(comparison, 0), comparison->op), arena);
    memo->value = (XPathValue){VALUE_NODES, .set = values.set};
    memo->ranks = values.ranks;
    memo->wanted = ALL_NODES;
    return true;
}

/* Finds the right side of a comparison that has a join. False if it must be evaluated instead. */
static pg_noinline bool
find_joined(Evaluator *ev, const Term *comparison, const Focus *focus, Comparand *right)
{
    const SidewaysJoin *join = comparison->join;

    if (!memos_pay(ev, join->slot))
        return false;

    NodeSet from = eval_steps(ev, join->climb, (NodeSet){&focus->node, 1}, ALL_NODES);

    if (from.count != 1)
        return false;

    NodeId node = from.nodes[0];
    Selection selection = {ev, ev->doc, join->step, state_of(ev, join->step)};
    NodeId scope = sideways_scope(&selection, node);
    Memo *memo = scope != NO_NODE ? memo_for(ev, join->slot, scope) : NULL;

    if (mimics_libxml(ev))
        decline(ev, step_quirk(ev->doc, join->step, from));
    if (memo == NULL || ev->declined != NULL || !prepare_join(&selection, comparison, node, memo))
        return false;

    SidewaysValues values = {memo->value.set, memo->ranks};

    *right =
        (Comparand){values.set, count_sideways_values(&selection, node, values), memo->summary};
    return true;
}

/* Beside a boolean, a node set counts as one too. */
static double
number_beside_boolean(Evaluator *ev, const Term *term, const Focus *focus)
{
    return term->type == VALUE_NODES ? eval_boolean(ev, term, focus) : eval_number(ev, term, focus);
}

bool
node_compares(Evaluator *ev, NodeId node, const Term *comparison)
{
    const Term *value = operand(comparison, 1);
    NodeSet set = {&node, 1};

    Assert(value->kind == TERM_CONSTANT && value->type != VALUE_BOOLEAN);
    if (compares_strings(value, comparison->op))
        return any_string_passes(ev, set, comparison->op, value->constant.string);
    return any_number_passes(ev, set, comparison->op, eval_number(ev, value, &ev->outermost));
}

/* The cases are those of section 3.4 of XPath 1.0. */
bool
eval_comparison(Evaluator *ev, const Term *term, const Focus *focus)
{
    const Term *left = operand(term, 0);
    const Term *right = operand(term, 1);
    XPathOperator op = term->op;
    Comparand joined;

    if (term->join != NULL && find_joined(ev, term, focus, &joined))
        return compare_with(ev, left, op, &joined, focus);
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
