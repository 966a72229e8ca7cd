/*
 * Derives probes from a syntax tree: the names and values that a document must contain for a path
 * to find something.
 *
 * xpath_probe() is for the scan, which searches a store for documents. step_probe() is for the
 * evaluator, which skips blocks within one document. For //book[@id = "b1"]/title, the first gives:
 * book AND @id = "b1" AND title.
 *
 * A probe is a necessary condition and no more, since the path is still evaluated on whatever
 * passes. So NULL, which rules nothing out, is always a right answer, and is given for any term
 * that is not understood here, such as not(). A probe that asks for too much loses results.
 */
#include "postgres.h"

#include <math.h>

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "util/number.h"
#include "xpath/probe.h"
#include "xpath/syntax.h"

/* Further conditions would cost more to weigh than they can save. Leaving one out is safe. */
#define MAX_CONJUNCTS 16

/* What is known of the place where a term stands. */
typedef struct Scope
{
    Dialect dialect;
    bool below_only;      /* only what lies in the context node's subtree may be required */
    const NodeTest *self; /* the test that the context node has passed, or NULL */
} Scope;

/* What one of a term's nodes must compare with: nothing if the value is NULL. */
typedef struct Requirement
{
    XPathOperator op;
    const XPathValue *value;
    bool is_unknown; /* it must equal a value that is known only later */
} Requirement;

#define ANY_VALUE ((Requirement){0})

static Probe *truth_probe(Scope scope, const Term *term);
static Probe *nodes_probe(Scope scope, const Term *term, Requirement requirement);

static List *
operands_as(ProbeKind kind, Probe *probe)
{
    return probe->kind == kind ? probe->operands : list_make1(probe);
}

static Probe *
combine(ProbeKind kind, List *operands)
{
    Assert(operands != NIL);
    if (list_length(operands) == 1)
        return linitial(operands);

    Probe *probe = palloc0(sizeof(Probe));

    probe->kind = kind;
    probe->operands = operands;
    return probe;
}

/* Whether `name` asks only for a name, and the probe already requires that name. */
static bool
implies_name(const Probe *probe, const Probe *name)
{
    return name->kind == PROBE_NAME && probe_is_leaf(probe) && probe->name == name->name;
}

/* Adds a probe unless it says nothing new, and drops a name that it makes needless. */
static List *
add_conjunct(List *conjuncts, Probe *probe)
{
    for (int i = 0; i < list_length(conjuncts); i++)
    {
        if (implies_name(list_nth(conjuncts, i), probe))
            return conjuncts;
        if (implies_name(probe, list_nth(conjuncts, i)))
            return lappend(list_delete_nth_cell(conjuncts, i), probe);
    }
    if (list_length(conjuncts) < MAX_CONJUNCTS)
        return lappend(conjuncts, probe);

    /* Values and later names tend to say more than the first names of a path. */
    for (int i = 0; i < list_length(conjuncts); i++)
        if (((const Probe *) list_nth(conjuncts, i))->kind == PROBE_NAME)
            return lappend(list_delete_nth_cell(conjuncts, i), probe);
    return conjuncts;
}

Probe *
probe_and(Probe *a, Probe *b)
{
    if (a == NULL || b == NULL)
        return a == NULL ? b : a;

    List *conjuncts = operands_as(PROBE_AND, a);
    List *more = operands_as(PROBE_AND, b);

    for (int i = 0; i < list_length(more); i++)
        conjuncts = add_conjunct(conjuncts, list_nth(more, i));
    return combine(PROBE_AND, conjuncts);
}

/* If either side rules nothing out, neither does the whole. */
Probe *
probe_or(Probe *a, Probe *b)
{
    if (a == NULL || b == NULL)
        return NULL;

    Probe *probe =
        combine(PROBE_OR, list_concat(operands_as(PROBE_OR, a), operands_as(PROBE_OR, b)));

    probe->unlisted = a->unlisted + b->unlisted;
    return probe;
}

/* The indexes know the local names of elements and attributes, and no namespaces. */
static bool
is_indexed_name(const NodeTest *test)
{
    return test != NULL && test->has_local &&
           (test->kind == TEST_ELEMENT || test->kind == TEST_ATTRIBUTE);
}

static Probe *
make_leaf(ProbeKind kind, const NodeTest *test, const char *comparison)
{
    Assert(is_indexed_name(test));

    Probe *probe = palloc0(sizeof(Probe));

    probe->kind = kind;
    probe->name = test->hash;
    probe->label = psprintf("%s%.*s%s", test->kind == TEST_ATTRIBUTE ? "@" : "",
                            (int) test->local.size, test->local.data, comparison);
    return probe;
}

static Probe *
string_probe(const NodeTest *test, Slice value)
{
    Probe *probe =
        make_leaf(PROBE_KEYS, test, psprintf(" = \"%.*s\"", (int) value.size, value.data));

    probe->keys.low = probe->keys.high = string_key(test->hash, value);
    return probe;
}

/* Keys are rounded, so the range includes its bound even for < and >. */
static Probe *
number_probe(Dialect dialect, const NodeTest *test, XPathOperator op, double number)
{
    Assert(!isnan(number) && op != OP_NOT_EQUAL);

    Probe *probe = make_leaf(PROBE_KEYS, test, psprintf(" %s %.15g", operator_symbols[op], number));
    bool is_below = op == OP_LESS || op == OP_LESS_OR_EQUAL;
    bool is_above = op == OP_GREATER || op == OP_GREATER_OR_EQUAL;

    /* Keys hold libxml2's reading of a number, which may round to the standard one's neighbour. */
    int slack = dialect == DIALECT_STANDARD ? 1 : 0;

    probe->keys.low = number_key(test->hash, is_below ? -INFINITY : number) - slack;
    probe->keys.high = number_key(test->hash, is_above ? INFINITY : number) + slack;
    return probe;
}

/* What a node that passes the test needs to meet the requirement. No key can answer !=. */
static Probe *
value_probe(Scope scope, const NodeTest *test, Requirement requirement)
{
    const XPathValue *value = requirement.value;

    if (!is_indexed_name(test))
        return NULL;
    if (requirement.is_unknown)
        return make_leaf(PROBE_SOME_VALUE, test, " = ?");
    if (value == NULL || requirement.op == OP_NOT_EQUAL)
        return NULL;
    if (value->type == VALUE_STRING && requirement.op == OP_EQUAL)
        return string_probe(test, value->string);

    double number = value->type == VALUE_NUMBER        ? value->number
                    : scope.dialect == DIALECT_BUILTIN ? libxml_number(value->string)
                                                       : standard_number(value->string);

    return isnan(number) ? NULL : number_probe(scope.dialect, test, requirement.op, number);
}

/* For the predicates at indexes [from, to). A number is a position, which requires nothing. */
static Probe *
predicates_probe(Scope scope, const NodeTest *self, const List *predicates, int from, int to)
{
    Probe *probe = NULL;

    scope.self = self;
    for (int i = from; i < to; i++)
        if (((const Term *) list_nth(predicates, i))->type != VALUE_NUMBER)
            probe = probe_and(probe, truth_probe(scope, list_nth(predicates, i)));
    return probe;
}

static bool
stays_below(const Step *step)
{
    return !axis_is_reverse(step->axis) && !axis_is_sideways(step->axis);
}

/*
 * An element's key is its text node's too: one that has any other child has an opaque key, which
 * every search looks for.
 */
static bool
selects_own_text(const Step *step)
{
    return step->axis == AXIS_CHILD && step->depth == 1 && step->test.kind == TEST_TEXT;
}

/* Every step from `first` on must find a node, and the last one's must meet the requirement. */
static Probe *
steps_probe(Scope scope, const List *steps, int first, Requirement requirement)
{
    /* The test whose name goes into the key of the current node's value. */
    const NodeTest *keyed_as = scope.self;
    Probe *probe = NULL;

    for (int i = first; i < list_length(steps); i++)
    {
        const Step *step = list_nth(steps, i);

        CHECK_FOR_INTERRUPTS();
        if (scope.below_only && !stays_below(step))
            return probe;
        if (!selects_own_text(step))
            keyed_as = &step->test;
        if (is_indexed_name(&step->test) && !scope.below_only)
            probe = probe_and(probe, make_leaf(PROBE_NAME, &step->test, ""));
        probe = probe_and(probe, predicates_probe(scope, keyed_as, step->predicates, 0,
                                                  list_length(step->predicates)));
    }
    return probe_and(probe, value_probe(scope, keyed_as, requirement));
}

/* A path that does not start at the context node may lead anywhere in the document. */
static Probe *
path_probe(Scope scope, const Term *path, Requirement requirement)
{
    Assert(path->kind == TERM_PATH);

    const Term *start = operand(path, 0);

    if (start->kind == TERM_CONTEXT)
        return steps_probe(scope, path->steps, 0, requirement);
    if (scope.below_only)
        return NULL;

    Probe *probe = nodes_probe(scope, start, ANY_VALUE);

    scope.self = NULL;
    return probe_and(probe, steps_probe(scope, path->steps, 0, requirement));
}

/* What is needed for the term to have a node that meets the requirement. */
static Probe *
nodes_probe(Scope scope, const Term *term, Requirement requirement)
{
    Probe *probe = NULL;

    check_stack_depth();
    switch (term->kind)
    {
        case TERM_CONTEXT:
            return value_probe(scope, scope.self, requirement);
        case TERM_PATH:
            return path_probe(scope, term, requirement);
        case TERM_FILTER:
            if (!scope.below_only)
                probe =
                    predicates_probe(scope, NULL, term->operands, 1, list_length(term->operands));
            return probe_and(nodes_probe(scope, operand(term, 0), requirement), probe);
        case TERM_UNION:
            probe = nodes_probe(scope, operand(term, 0), requirement);
            for (int i = 1; i < list_length(term->operands) && probe != NULL; i++)
                probe = probe_or(probe, nodes_probe(scope, operand(term, i), requirement));
            return probe;
        default:
            return NULL;
    }
}

/* For a term that gives a string other than the empty one, which is what no node would give. */
static Probe *
nonempty_string_probe(Scope scope, const Term *term, Requirement requirement)
{
    if (term->type == VALUE_NODES)
        return nodes_probe(scope, term, requirement);
    if (is_call(term, FN_STRING))
        return nonempty_string_probe(scope, operand(term, 0), requirement);
    if (is_call(term, FN_NORMALIZE_SPACE) || is_call(term, FN_TRANSLATE) ||
        is_call(term, FN_SUBSTRING))
        return nonempty_string_probe(scope, operand(term, 0), ANY_VALUE);
    return NULL;
}

static bool
is_nonempty_string(const Term *term)
{
    return term->kind == TERM_CONSTANT && term->type == VALUE_STRING &&
           term->constant.string.size > 0;
}

/* Whether `count op number` is false for a count of 0. */
static bool
excludes_zero(XPathOperator op, double number)
{
    if (op == OP_NOT_EQUAL)
        return number == 0;
    return op == OP_GREATER ? number >= 0
                            : (op == OP_EQUAL || op == OP_GREATER_OR_EQUAL) && number > 0;
}

/* The rewrites have put a constant second. */
static Probe *
comparison_probe(Scope scope, const Term *comparison)
{
    const Term *left = operand(comparison, 0);
    const Term *right = operand(comparison, 1);
    bool is_constant = right->kind == TERM_CONSTANT;
    Requirement requirement = {comparison->op, is_constant ? &right->constant : NULL, false};

    /* An empty set can equal false(), so a comparison with a boolean requires no node. */
    if (left->type == VALUE_BOOLEAN || right->type == VALUE_BOOLEAN)
        return NULL;
    if (left->type == VALUE_NODES || right->type == VALUE_NODES)
        return probe_and(nodes_probe(scope, left, requirement),
                         nodes_probe(scope, right, ANY_VALUE));
    if (left->type == VALUE_STRING && comparison->op == OP_EQUAL && is_nonempty_string(right))
        return nonempty_string_probe(scope, left, requirement);
    if (!is_constant || right->type != VALUE_NUMBER)
        return NULL;

    /* number() of no node is NaN, for which only != holds. */
    if (is_call(left, FN_NUMBER) && comparison->op != OP_NOT_EQUAL)
        return nodes_probe(scope, operand(left, 0), requirement);
    if (is_call(left, FN_COUNT) && excludes_zero(comparison->op, right->constant.number))
        return nodes_probe(scope, operand(left, 0), ANY_VALUE);
    return NULL;
}

/* What is needed for boolean() of the term to be true. */
static Probe *
truth_probe(Scope scope, const Term *term)
{
    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    if (term->kind == TERM_AND || term->kind == TERM_OR)
    {
        Probe *probe = truth_probe(scope, operand(term, 0));

        for (int i = 1; i < list_length(term->operands); i++)
            probe = (term->kind == TERM_AND ? probe_and : probe_or)(
                probe, truth_probe(scope, operand(term, i)));
        return probe;
    }
    if (term->kind == TERM_COMPARE)
        return comparison_probe(scope, term);
    if (is_call(term, FN_BOOLEAN))
        return truth_probe(scope, operand(term, 0));
    if (is_call(term, FN_CONTAINS) || is_call(term, FN_STARTS_WITH))
        return is_nonempty_string(operand(term, 1))
                   ? nonempty_string_probe(scope, operand(term, 0), ANY_VALUE)
                   : NULL;
    return nonempty_string_probe(scope, term, ANY_VALUE);
}

Probe *
xpath_probe(const XPath *path, ProbeGoal goal, Slice value)
{
    Scope scope = {path->dialect, false, NULL};
    XPathValue string = {VALUE_STRING, .string = value};
    Requirement requirement = {OP_EQUAL, goal == GOAL_VALUE ? &string : NULL,
                               goal == GOAL_SOME_VALUE};
    const Term *root = path->root;

    if (root->type == VALUE_NODES)
        return nodes_probe(scope, root, requirement);
    if (goal == GOAL_TRUE)
        return truth_probe(scope, root);

    /* Any other type always has a result, and a missing node gives the empty string. */
    if (goal == GOAL_ANY_RESULT || (goal == GOAL_VALUE && value.size == 0))
        return NULL;
    if (root->type == VALUE_BOOLEAN)
        return goal == GOAL_VALUE && slice_equal(value, LITERAL_SLICE("true"))
                   ? truth_probe(scope, root)
                   : NULL;
    return nonempty_string_probe(scope, root, requirement);
}

Probe *
step_probe(Dialect dialect, const List *steps, int index)
{
    const Step *step = list_nth(steps, index);
    Scope scope = {dialect, true, &step->test};
    Probe *probe = predicates_probe(scope, &step->test, step->predicates, 0, step->plain_count);

    /* Leaving out nodes that lead nowhere would change the positions of the others. */
    if (step->plain_count < list_length(step->predicates))
        return probe;
    return probe_and(probe, steps_probe(scope, steps, index + 1, ANY_VALUE));
}

static void
describe(StringInfo out, const Probe *probe, bool is_nested)
{
    check_stack_depth();
    if (probe_is_leaf(probe))
    {
        appendStringInfoString(out, probe->label);
        return;
    }
    appendStringInfoString(out, is_nested ? "(" : "");
    for (int i = 0; i < list_length(probe->operands); i++)
    {
        if (i > 0)
            appendStringInfoString(out, probe->kind == PROBE_AND ? " AND " : " OR ");
        describe(out, list_nth(probe->operands, i), true);
    }
    appendStringInfoString(out, is_nested ? ")" : "");
}

char *
probe_describe(const Probe *probe)
{
    StringInfoData out;

    initStringInfo(&out);
    describe(&out, probe, false);
    return out.data;
}
