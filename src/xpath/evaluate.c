/*
 * The evaluator's entry points, and its recursion over terms.
 *
 * evaluate() starts at the root of a compiled path. eval_nodes(), eval_boolean(), eval_number() and
 * eval_string() each evaluate a term and convert it to their type, by XPath's rules. Steps,
 * comparisons and function calls are handed to steps.c, compare.c and functions.c, which call back
 * here for their operands.
 *
 * A boolean or a number needs no memory, so those two functions give back all the scratch memory
 * that their term used. That keeps a predicate's memory from growing with the number of nodes
 * tested.
 */
#include "postgres.h"

#include <libxml/xpath.h>
#include <math.h>

#include "common/shortest_dec.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "tree/navigate.h"
#include "util/number.h"
#include "xpath/memo.h"
#include "xpath/quirks.h"

/* The digits of a double, the zeros that its exponent stands for, a sign and a point. */
#define MAX_NUMERAL_SIZE 360

/* The set of the root needs an address that outlasts any evaluation. */
static const NodeId document_node_id = DOCUMENT_NODE;

static double
string_to_number(const Evaluator *ev, Slice string)
{
    return mimics_libxml(ev) ? libxml_number(string) : standard_number(string);
}

double
node_to_number(Evaluator *ev, NodeId node)
{
    ArenaMark mark = arena_mark(&ev->scratch);
    double number = string_to_number(ev, peek_string_value(ev->doc, node, &ev->scratch));

    arena_release(&ev->scratch, mark);
    return number;
}

/* The shortest digits that read back as the number, written without an exponent. */
static Slice
standard_numeral(double number, Arena *arena)
{
    char shortest[DOUBLE_SHORTEST_DECIMAL_LEN];
    size_t size = double_to_shortest_decimal_buf(number, shortest);
    const char *exponent_mark = strchr(shortest, 'e');

    if (exponent_mark == NULL)
        return arena_copy(arena, (Slice){shortest, size});

    char digits[DOUBLE_SHORTEST_DECIMAL_LEN];
    long digit_count = 0;
    long point = strtol(exponent_mark + 1, NULL, 10) + 1;
    char *out = arena_alloc(arena, MAX_NUMERAL_SIZE);

    for (const char *c = shortest; c < exponent_mark; c++)
        if (*c != '-' && *c != '.')
            digits[digit_count++] = *c;
    size = 0;
    if (number < 0)
        out[size++] = '-';

    /* i counts places from the first digit, and the decimal point comes before place `point`. */
    for (long i = Min(point - 1, 0); i < Max(point, digit_count); i++)
    {
        if (i == point)
            out[size++] = '.';
        out[size++] = (char) (i >= 0 && i < digit_count ? digits[i] : '0');
    }
    return (Slice){out, size};
}

Slice
number_to_string(double number, Dialect dialect, Arena *arena)
{
    if (number == 0)
        return LITERAL_SLICE("0");
    if (dialect == DIALECT_STANDARD)
        return standard_numeral(number, arena);

    char *out = arena_alloc(arena, MAX_NUMERAL_SIZE);
    xmlChar *numeral = xmlXPathCastNumberToString(number);

    if (numeral == NULL)
        ereport(ERROR, errcode(ERRCODE_OUT_OF_MEMORY), errmsg("out of memory"));
    strlcpy(out, (const char *) numeral, MAX_NUMERAL_SIZE);
    xmlFree(numeral);
    return slice_of(out);
}

static inline double
calculate(double left, XPathOperator op, double right)
{
    switch (op)
    {
        case OP_ADD:
            return left + right;
        case OP_SUBTRACT:
            return left - right;
        case OP_MULTIPLY:
            return left * right;
        case OP_DIVIDE:
            return left / right;
        default:
            return fmod(left, right);
    }
}

static double
eval_arithmetic(Evaluator *ev, const Term *term, const Focus *focus)
{
    double result = eval_number(ev, operand(term, 0), focus);

    for (int i = 1; i < list_length(term->operands); i++)
    {
        CHECK_FOR_INTERRUPTS();
        result =
            calculate(result, operator_before(term, i), eval_number(ev, operand(term, i), focus));
    }
    return result;
}

/* Stops at the first operand that decides. */
static bool
eval_logical(Evaluator *ev, const Term *term, const Focus *focus)
{
    bool decisive = term->kind == TERM_OR;

    for (int i = 0; i < list_length(term->operands); i++)
        if (eval_boolean(ev, operand(term, i), focus) == decisive)
            return decisive;
    return !decisive;
}

/* Merges halves, so that many branches cost n log n. */
static NodeSet
eval_union(Evaluator *ev, const Term *term, int from, int to, const Focus *focus, size_t wanted)
{
    if (to - from == 1)
        return eval_nodes(ev, operand(term, from), focus, wanted);

    ArenaMark mark = arena_mark(&ev->scratch);
    NodeSet left = eval_union(ev, term, from, (from + to) / 2, focus, wanted);
    NodeSet right = eval_union(ev, term, (from + to) / 2, to, focus, wanted);
    NodeSet both = node_set_union(left, right, &ev->scratch);

    CHECK_FOR_INTERRUPTS();
    return to - from > SHORT_CHAIN ? node_set_keep_alone(both, &ev->scratch, mark) : both;
}

/* For (//x)[1], only as many nodes are asked for as the first predicate can pass. */
static NodeSet
eval_filter(Evaluator *ev, const Term *term, const Focus *focus, size_t wanted)
{
    NodeSet input = eval_nodes(ev, operand(term, 0), focus, positions_needed(operand(term, 1)));

    return apply_predicates(ev, term->operands, 1, input, false, wanted);
}

/* The set of the context node points into the focus, and lasts only as long as that. */
static inline NodeSet
compute_nodes(Evaluator *ev, const Term *term, const Focus *focus, size_t wanted)
{
    switch (term->kind)
    {
        case TERM_CONTEXT:
            return (NodeSet){&focus->node, 1};
        case TERM_ROOT:
            return (NodeSet){&document_node_id, 1};
        case TERM_PATH:
            return eval_steps(ev, term->steps, eval_nodes(ev, operand(term, 0), focus, ALL_NODES),
                              wanted);
        case TERM_FILTER:
            return eval_filter(ev, term, focus, wanted);
        case TERM_UNION:
            return eval_union(ev, term, 0, list_length(term->operands), focus, wanted);
        default:
            Assert(is_call(term, FN_ID));
            return eval_id(ev, operand(term, 0), focus);
    }
}

/* All recursion over terms passes through here, but for the plain paths of eval_value(). */
static XPathValue
compute(Evaluator *ev, const Term *term, const Focus *focus, size_t wanted)
{
    check_stack_depth();
    if (term->type == VALUE_NODES)
        return (XPathValue){VALUE_NODES, .set = compute_nodes(ev, term, focus, wanted)};
    switch (term->kind)
    {
        case TERM_OR:
        case TERM_AND:
            return (XPathValue){VALUE_BOOLEAN, .boolean = eval_logical(ev, term, focus)};
        case TERM_COMPARE:
            return (XPathValue){VALUE_BOOLEAN, .boolean = eval_comparison(ev, term, focus)};
        case TERM_ARITHMETIC:
            return (XPathValue){VALUE_NUMBER, .number = eval_arithmetic(ev, term, focus)};
        case TERM_NEGATE:
            return (XPathValue){VALUE_NUMBER, .number = -eval_number(ev, operand(term, 0), focus)};
        case TERM_CALL:
            return eval_call(ev, term, focus);
        default:
            return term->constant;
    }
}

/*
 * Computes a term with a slot once for the document, and keeps a copy of the result in ev->known.
 */
static pg_noinline XPathValue
invariant_value(Evaluator *ev, const Term *term, const Focus *focus, size_t wanted)
{
    Invariant *invariant = &ev->invariants[term->slot];

    Assert(term->uses == 0 && term->slot < ev->path->slot_count);
    if (invariant->binding != ev->binding || invariant->wanted < wanted)
    {
        ArenaMark mark = arena_mark(&ev->scratch);
        XPathValue value = compute(ev, term, focus, wanted);

        if (value.type == VALUE_NODES)
            value.set = node_set_copy(value.set, &ev->known);
        else if (value.type == VALUE_STRING)
            value.string = arena_copy(&ev->known, value.string);
        *invariant = (Invariant){ev->binding, wanted, value, NULL};
        arena_release(&ev->scratch, mark);
    }
    return invariant->value;
}

/* The value of a shared term, where `key` decides it. Sets *holder to the memo that has it, if any.
 */
static XPathValue
recall(Evaluator *ev, const Term *term, const Focus *focus, NodeId key, size_t wanted,
       Memo **holder)
{
    const Sharing *sharing = term->sharing;
    Memo *memo = memo_for(ev, sharing->slot, key);

    if (memo == NULL || memo->wanted < wanted)
    {
        XPathValue value = {VALUE_NODES};

        if (sharing->rest != NIL)
            value.set = eval_steps(ev, sharing->rest, (NodeSet){&key, 1}, wanted);
        else
            value = compute(ev, term, focus, wanted);
        if (memo == NULL || !memo_keep(ev, memo, value, wanted))
            return value;
    }
    *holder = memo;
    return memo->value;
}

/* Whether the steps cannot lead from two nodes to the same one. */
static bool
keep_apart(const List *steps)
{
    for (int i = 0; i < list_length(steps); i++)
    {
        Axis axis = ((const Step *) list_nth(steps, i))->axis;

        if (axis != AXIS_CHILD && axis != AXIS_ATTRIBUTE)
            return false;
    }
    return true;
}

/* The rest of a path from several ancestors, of which the higher ones are shared more widely. */
static NodeSet
recall_each(Evaluator *ev, const Term *path, NodeSet ancestors, size_t wanted)
{
    NodeList found = {.arena = &ev->scratch};
    Memo *unused;

    if (ancestors.count > MAX_LEVEL || !keep_apart(path->sharing->rest))
        return eval_steps(ev, path->sharing->rest, ancestors, wanted);
    for (size_t i = 0; i < ancestors.count; i++)
    {
        NodeSet set = recall(ev, path, NULL, ancestors.nodes[i], wanted, &unused).set;

        node_list_add_set(&found, node_set_range(set, 0, Min(set.count, wanted)));
    }
    return node_list_sort(&found);
}

/* Evaluates a term that has a Sharing. */
static pg_noinline XPathValue
shared_value(Evaluator *ev, const Term *term, const Focus *focus, size_t wanted, Memo **holder)
{
    const Sharing *sharing = term->sharing;

    check_stack_depth();
    if (!memos_pay(ev, sharing->slot))
        return compute(ev, term, focus, wanted);
    if (sharing->climb == NIL)
        return recall(ev, term, focus, term->uses != 0 ? focus->node : DOCUMENT_NODE, wanted,
                      holder);
    if (sharing->rise > 0 && sharing->rise <= id_level(focus->node))
        return recall(
            ev, term, focus,
            ancestor_at_level(ev->doc, focus->node, id_level(focus->node) - sharing->rise), wanted,
            holder);

    NodeSet above = eval_steps(ev, sharing->climb, (NodeSet){&focus->node, 1}, ALL_NODES);

    if (above.count == 1)
        return recall(ev, term, focus, above.nodes[0], wanted, holder);
    if (sharing->rest == NIL)
        return compute(ev, term, focus, wanted);
    return (XPathValue){VALUE_NODES, .set = recall_each(ev, term, above, wanted)};
}

/* Whether the term is a path from the context node, of which nothing is kept. */
static inline bool
is_plain_path(const Term *term)
{
    return term->kind == TERM_PATH && term->sharing == NULL &&
           operand(term, 0)->kind == TERM_CONTEXT;
}

/* `wanted` matters only for a node set. Any conversion looks at one node at most. */
static inline XPathValue
eval_value(Evaluator *ev, const Term *term, const Focus *focus, size_t wanted)
{
    if (term->kind == TERM_CONSTANT)
        return term->constant;
    if (is_plain_path(term))
    {
        check_stack_depth();
        return (XPathValue){VALUE_NODES,
                            .set = eval_steps(ev, term->steps, (NodeSet){&focus->node, 1}, wanted)};
    }
    if (term->slot != NO_SLOT)
        return invariant_value(ev, term, focus, wanted);
    if (term->sharing != NULL)
    {
        Memo *unused;

        return shared_value(ev, term, focus, wanted, &unused);
    }
    return compute(ev, term, focus, wanted);
}

NodeSet
eval_shared_nodes(Evaluator *ev, const Term *term, const Focus *focus, Memo **memo)
{
    Assert(term->sharing != NULL && term->type == VALUE_NODES);
    *memo = NULL;
    return shared_value(ev, term, focus, ALL_NODES, memo).set;
}

NodeSet
eval_nodes(Evaluator *ev, const Term *term, const Focus *focus, size_t wanted)
{
    Assert(term->type == VALUE_NODES && wanted > 0);
    if (term->kind == TERM_CONTEXT)
        return (NodeSet){&focus->node, 1};
    return eval_value(ev, term, focus, wanted).set;
}

bool
eval_boolean(Evaluator *ev, const Term *term, const Focus *focus)
{
    ArenaMark mark = arena_mark(&ev->scratch);
    XPathValue value = eval_value(ev, term, focus, 1);

    /* Only the size of the set or string is read below. */
    arena_release(&ev->scratch, mark);
    switch (value.type)
    {
        case VALUE_NODES:
            return value.set.count > 0;
        case VALUE_NUMBER:
            return value.number != 0 && !isnan(value.number);
        case VALUE_STRING:
            return value.string.size > 0;
        default:
            return value.boolean;
    }
}

double
eval_number(Evaluator *ev, const Term *term, const Focus *focus)
{
    ArenaMark mark = arena_mark(&ev->scratch);
    double number;

    if (term->type == VALUE_NUMBER)
        number = eval_value(ev, term, focus, 1).number;
    else if (term->type == VALUE_BOOLEAN)
        number = eval_value(ev, term, focus, 1).boolean;
    else
        number = string_to_number(ev, peek_string(ev, term, focus));
    arena_release(&ev->scratch, mark);
    return number;
}

/* A node set gives the string value of its first node. */
static inline Slice
as_string(Evaluator *ev, XPathValue value, Slice (*read)(Document *, NodeId, Arena *))
{
    switch (value.type)
    {
        case VALUE_NODES:
            return value.set.count > 0 ? read(ev->doc, value.set.nodes[0], &ev->scratch)
                                       : EMPTY_SLICE;
        case VALUE_NUMBER:
            return number_to_string(value.number, ev->path->dialect, &ev->scratch);
        case VALUE_BOOLEAN:
            return slice_of(value.boolean ? "true" : "false");
        default:
            return value.string;
    }
}

Slice
eval_string(Evaluator *ev, const Term *term, const Focus *focus)
{
    return as_string(ev, eval_value(ev, term, focus, 1), string_value);
}

Slice
peek_string(Evaluator *ev, const Term *term, const Focus *focus)
{
    /* The call would make a copy, which only a value that is kept needs. */
    if (is_call(term, FN_STRING) && term->slot == NO_SLOT && term->sharing == NULL)
        term = operand(term, 0);
    if (term->kind == TERM_CONTEXT)
        return peek_string_value(ev->doc, focus->node, &ev->scratch);
    return as_string(ev, eval_value(ev, term, focus, 1), peek_string_value);
}

Evaluator *
evaluator_create(const XPath *path)
{
    Evaluator *ev = palloc0(sizeof(Evaluator));

    ev->path = path;
    ev->steps = palloc0(sizeof(StepState) * path->step_count);
    ev->invariants = palloc0(sizeof(Invariant) * path->slot_count);
    ev->memos = palloc0(sizeof(MemoSlot) * path->memo_count);
    arena_init(&ev->scratch, CurrentMemoryContext);
    arena_init(&ev->known, CurrentMemoryContext);
    ev->scratch_start = arena_mark(&ev->scratch);
    ev->known_start = arena_mark(&ev->known);
    return ev;
}

/* Counting the binding puts every StepState, Invariant and MemoSlot out of date at once. */
void
evaluator_bind(Evaluator *ev, Document *doc)
{
    ev->doc = doc;
    ev->binding++;
    ev->declined = mimics_libxml(ev) ? document_quirk(doc, ev->path) : NULL;
    ev->ids = NULL;
    if (ev->memo_memory != NULL)
        MemoryContextReset(ev->memo_memory);
    arena_release(&ev->known, ev->known_start);
}

const char *
evaluate(Evaluator *ev, NodeId context, size_t wanted, XPathValue *result)
{
    Assert(ev->doc != NULL);
    Assert(context != NO_NODE);

    /* A result may be the context node itself, so the focus must last as long. */
    ev->outermost = (Focus){context, 1, 1};
    arena_release(&ev->scratch, ev->scratch_start);
    *result = eval_value(ev, ev->path->root, &ev->outermost, Max(wanted, 1));
    return ev->declined;
}

const char *
evaluate_string(Evaluator *ev, NodeId context, Slice *result)
{
    Assert(ev->doc != NULL && context != NO_NODE);
    ev->outermost = (Focus){context, 1, 1};
    arena_release(&ev->scratch, ev->scratch_start);
    *result = peek_string(ev, ev->path->root, &ev->outermost);
    return ev->declined;
}

size_t
count_results(Evaluator *ev, NodeId context)
{
    Assert(ev->doc != NULL && ev->path->root->type == VALUE_NODES && !mimics_libxml(ev));
    ev->outermost = (Focus){context, 1, 1};
    arena_release(&ev->scratch, ev->scratch_start);
    return count_nodes(ev, ev->path->root, &ev->outermost);
}
