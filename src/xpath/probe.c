/*
 * Derives probes from a syntax tree: the nodes and values that a document must contain for a path
 * to find something. For //book[@id = "b1"]/title that is: //book/@id = "b1" AND //book/title.
 *
 * The entry points are at the end. Most are for the scan, which searches an index for documents.
 * step_probe() is for the evaluator, which skips blocks within one document.
 *
 * A probe is a necessary condition and no more, since the path is still evaluated on whatever
 * passes. So NULL, which rules nothing out, is always a right answer, and is given for any term
 * that is not understood here, such as not(). A probe that asks for too much loses results.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "util/number.h"
#include "xpath/probe.h"
#include "xpath/value_term.h"

/* Of a longer path only the first steps are followed, so that no location lies deeper. */
#define MAX_FOLLOWED_STEPS 256

/* A path has many step probes, and each looks at all that comes after its step. */
#define STEPS_PER_STEP_PROBE 1024

/* What is known of the place where a term stands. */
typedef struct Scope
{
    Dialect dialect;
    bool below_only; /* only values that lie in the context node's subtree may be required */
    const Location *self;
    int *steps_left; /* with below_only */
} Scope;

/* What one of a term's nodes must be like. */
typedef struct Requirement
{
    ValueFilter filter;
    bool sees_markup; /* so the filter says nothing of an element */
} Requirement;

/* Tries a term, a goal or the one after the other on a node's value. */
typedef struct TermTest
{
    ValueTest test;
    const ValueTerm *term; /* or NULL for the value itself */
    ValueType type;        /* of the result that the goal sees */
    const Goal *goal;      /* or NULL if the term must be true */
} TermTest;

static const Requirement any_value = {0};

static Probe *term_probe(Scope scope, const Term *term);
static Probe *nodes_probe(Scope scope, const Term *term, const Requirement *requirement,
                          const Location **end);

/*
 * The element whose key stands for a text node. One that has anything but that node below it has an
 * opaque key, which every search looks for. So any ancestor will do.
 */
static const Location *
holder_of_text(const Location *text)
{
    const Location *holder = text->above;

    while (holder != NULL && holder->names == NIL)
        holder = holder->above;
    return holder != NULL && holder->kind == AT_ELEMENT ? holder : NULL;
}

/* What is needed for a node at the location to meet the requirement. */
static Probe *
value_probe(Scope scope, const Location *location, const Requirement *requirement)
{
    bool is_text = location->kind == AT_TEXT;
    bool says_nothing = filter_is_open(&requirement->filter) ||
                        (requirement->sees_markup && location->kind == AT_ELEMENT);

    if (is_text)
        location = holder_of_text(location);
    if (location == NULL || (scope.below_only && (says_nothing || is_text)))
        return NULL;

    Probe *probe = location_probe(location);

    if (probe == NULL || says_nothing)
        return probe;
    if (probe_is_leaf(probe))
        probe->filter = requirement->filter;
    for (int i = 0; i < list_length(probe->operands); i++)
        ((Probe *) list_nth(probe->operands, i))->filter = requirement->filter;
    return probe;
}

/* For the predicates at indexes [from, to). A number is a position, which requires nothing. */
static Probe *
predicates_probe(Scope scope, const List *predicates, int from, int to)
{
    Probe *probe = NULL;

    for (int i = from; i < to; i++)
        if (((const Term *) list_nth(predicates, i))->type != VALUE_NUMBER)
            probe = probe_and(probe, term_probe(scope, list_nth(predicates, i)));
    return probe;
}

static bool
stays_below(const Step *step)
{
    return !axis_is_reverse(step->axis) && !axis_is_sideways(step->axis);
}

/* Then the element's key lies in the subtree, and stands for the text. */
static bool
selects_own_text(Scope scope, const Step *step)
{
    return step->test.kind == TEST_TEXT && step->axis == AXIS_CHILD && step->depth == 1 &&
           scope.self->kind == AT_ELEMENT;
}

/* Every step from `first` on must find a node, and the last one's must meet the requirement. */
static Probe *
steps_probe(Scope scope, const List *steps, int first, const Requirement *requirement,
            const Location **end)
{
    Probe *probe = NULL;

    for (int i = first; i < list_length(steps); i++)
    {
        const Step *step = list_nth(steps, i);

        CHECK_FOR_INTERRUPTS();
        if (i == MAX_FOLLOWED_STEPS ||
            (scope.below_only && (!stays_below(step) || --*scope.steps_left < 0)))
        {
            *end = unknown_location();
            return probe;
        }
        if (!scope.below_only || !selects_own_text(scope, step))
            scope.self = location_after(scope.self, step);
        probe = probe_and(probe, value_probe(scope, scope.self, &any_value));
        probe = probe_and(
            probe, predicates_probe(scope, step->predicates, 0, list_length(step->predicates)));
    }
    *end = scope.self;
    return probe_and(probe, value_probe(scope, scope.self, requirement));
}

/* What is needed for the term to have a node that meets the requirement. */
static Probe *
nodes_probe(Scope scope, const Term *term, const Requirement *requirement, const Location **end)
{
    Probe *probe;

    check_stack_depth();
    switch (term->kind)
    {
        case TERM_CONTEXT:
            *end = scope.self;
            return filter_is_open(&requirement->filter)
                       ? NULL
                       : value_probe(scope, scope.self, requirement);
        case TERM_ROOT:
            *end = document_location();
            return NULL;
        case TERM_PATH:
            if (scope.below_only && operand(term, 0)->kind != TERM_CONTEXT)
                break;
            probe = nodes_probe(scope, operand(term, 0), &any_value, &scope.self);
            return probe_and(probe, steps_probe(scope, term->steps, 0, requirement, end));
        case TERM_FILTER:
            probe = nodes_probe(scope, operand(term, 0), requirement, end);
            scope.self = *end;
            return scope.below_only
                       ? probe
                       : probe_and(probe, predicates_probe(scope, term->operands, 1,
                                                           list_length(term->operands)));
        case TERM_UNION:
            probe = nodes_probe(scope, operand(term, 0), requirement, end);
            for (int i = 1; i < list_length(term->operands) && probe != NULL; i++)
                probe = probe_or(probe, nodes_probe(scope, operand(term, i), requirement, end));
            *end = unknown_location();
            return probe;
        default:
            break;
    }
    *end = unknown_location();
    return NULL;
}

static Probe *
filtered_probe(Scope scope, const Term *nodes, ValueFilter filter)
{
    return nodes_probe(scope, nodes, &(Requirement){filter}, &(const Location *){NULL});
}

static Probe *
existence_probe(Scope scope, const Term *nodes)
{
    return filtered_probe(scope, nodes, any_value.filter);
}

static bool
result_meets_goal(const Goal *goal, const XPathValue *result)
{
    if (goal->passes != NULL)
        return goal->passes(goal->arg, result);
    if (goal->bound.kind != BOUND_EQUAL || result->type == VALUE_NUMBER)
        return true;
    return slice_equal(goal->bound.text, result->type == VALUE_STRING ? result->string
                                         : result->boolean            ? LITERAL_SLICE("true")
                                                                      : LITERAL_SLICE("false"));
}

static bool
value_passes(const ValueTest *test, Slice value, bool is_cdata)
{
    const TermTest *own = (const TermTest *) test;

    if (own->term == NULL)
        return (is_cdata && own->goal->sees_markup) ||
               result_meets_goal(own->goal, &(XPathValue){VALUE_STRING, .string = value});

    XPathValue result = value_term_evaluate(own->term, value, own->type);

    return own->goal != NULL ? result_meets_goal(own->goal, &result) : result.boolean;
}

static const ValueTest *
make_test(const ValueTerm *term, ValueType type, const Goal *goal)
{
    TermTest *test = palloc(sizeof(TermTest));

    *test = (TermTest){{value_passes}, term, type, goal};
    return &test->test;
}

/*
 * The general way, for any term that reads the value of one node: the term is tried on the values
 * that the index has. That finds nothing where the node is missing, so the term must then fail.
 */
static Probe *
tested_probe(Scope scope, const Term *term, ValueType type, const Goal *goal)
{
    const ValueTerm *tried = scope.below_only ? NULL : value_term_of(term, scope.dialect);

    /* A comparison may be false for several nodes together, which no one of them shows. */
    if (tried == NULL || (tried->reads_each && goal != NULL))
        return NULL;
    if (goal != NULL && goal->guess != GUESS_NOTHING)
        return filtered_probe(scope, tried->nodes, (ValueFilter){.guess = GUESS_A_TEST});

    const ValueTest *test = make_test(tried, type, goal);

    if (!tried->reads_each && value_passes(test, EMPTY_SLICE, false))
        return NULL;
    return filtered_probe(scope, tried->nodes, (ValueFilter){.test = test});
}

/* The nodes of `path` or `string(path)`, or NULL. */
static const Term *
nodes_read_as_string(const Term *term)
{
    while (is_call(term, FN_STRING))
        term = operand(term, 0);
    return term->type == VALUE_NODES ? term : NULL;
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

/* Keys are rounded, so a bound includes its ends even for < and >. */
static Bound
bound_of_comparison(Dialect dialect, XPathOperator op, const XPathValue *value)
{
    if (op == OP_NOT_EQUAL)
        return (Bound){BOUND_NONE};
    if (value->type == VALUE_STRING && op == OP_EQUAL)
        return (Bound){BOUND_EQUAL, value->string};

    double number = value->type == VALUE_NUMBER  ? value->number
                    : dialect == DIALECT_BUILTIN ? libxml_number(value->string)
                                                 : standard_number(value->string);

    return (Bound){isnan(number) ? BOUND_NONE : BOUND_NUMBERS,
                   .low = op == OP_LESS || op == OP_LESS_OR_EQUAL ? -INFINITY : number,
                   .high = op == OP_GREATER || op == OP_GREATER_OR_EQUAL ? INFINITY : number};
}

/* The comparisons that are seeks. The rewrites have put a constant second. */
static Probe *
bounded_probe(Scope scope, const Term *comparison)
{
    const Term *left = operand(comparison, 0);
    const Term *right = operand(comparison, 1);

    if (right->kind != TERM_CONSTANT)
        return NULL;
    if (is_call(left, FN_COUNT) && right->type == VALUE_NUMBER)
        return excludes_zero(comparison->op, right->constant.number)
                   ? existence_probe(scope, operand(left, 0))
                   : NULL;

    /* Of no node, number() is NaN and string() is empty, and neither lies within such a bound. */
    bool is_number = is_call(left, FN_NUMBER) && right->type == VALUE_NUMBER;
    const Term *nodes = nodes_read_as_string(is_number ? operand(left, 0) : left);
    Bound bound = bound_of_comparison(scope.dialect, comparison->op, &right->constant);

    if (nodes == NULL || bound.kind == BOUND_NONE ||
        (nodes != left && bound.kind == BOUND_EQUAL && bound.text.size == 0))
        return NULL;
    return filtered_probe(scope, nodes, (ValueFilter){bound});
}

static Probe *
comparison_probe(Scope scope, const Term *comparison)
{
    const Term *left = operand(comparison, 0);
    const Term *right = operand(comparison, 1);

    /* An empty set can equal false(), so a comparison with a boolean requires no node. */
    bool needs_nodes = left->type != VALUE_BOOLEAN && right->type != VALUE_BOOLEAN;
    Probe *probe = needs_nodes ? bounded_probe(scope, comparison) : NULL;

    if (probe == NULL)
        probe = tested_probe(scope, comparison, VALUE_BOOLEAN, NULL);
    if (probe == NULL && needs_nodes)
        probe = probe_and(existence_probe(scope, left), existence_probe(scope, right));
    return probe;
}

/* What is needed for boolean() of the term to be true. */
static Probe *
term_probe(Scope scope, const Term *term)
{
    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    if (term->type == VALUE_NODES)
        return existence_probe(scope, term);
    if (term->kind == TERM_AND || term->kind == TERM_OR)
    {
        Probe *probe = term_probe(scope, operand(term, 0));

        for (int i = 1; i < list_length(term->operands); i++)
            probe = (term->kind == TERM_AND ? probe_and
                                            : probe_or)(probe, term_probe(scope, operand(term, i)));
        return probe;
    }
    if (term->kind == TERM_COMPARE)
        return comparison_probe(scope, term);
    if (is_call(term, FN_BOOLEAN))
        return term_probe(scope, operand(term, 0));
    if (is_call(term, FN_STARTS_WITH) && nodes_read_as_string(operand(term, 0)) != NULL &&
        is_nonempty_string(operand(term, 1)))
        return filtered_probe(scope, nodes_read_as_string(operand(term, 0)),
                              (ValueFilter){{BOUND_PREFIX, operand(term, 1)->constant.string}});
    return tested_probe(scope, term, VALUE_BOOLEAN, NULL);
}

static Scope
scope_of(PathFrom from)
{
    return (Scope){from.path->dialect, false, from.context};
}

Probe *
result_probe(PathFrom from, const Location **end)
{
    return nodes_probe(scope_of(from), from.path->root, &any_value,
                       end != NULL ? end : &(const Location *){NULL});
}

Probe *
truth_probe(PathFrom from)
{
    return term_probe(scope_of(from), from.path->root);
}

/* For nodes of which the goal sees each one's string value, or else its markup. */
static Probe *
nodes_goal_probe(Scope scope, const Term *nodes, const Goal *goal)
{
    Requirement requirement = {
        {goal->bound, goal->passes ? make_test(NULL, VALUE_STRING, goal) : NULL, goal->guess},
        goal->sees_markup};

    return nodes_probe(scope, nodes, &requirement, &(const Location *){NULL});
}

Probe *
goal_probe(PathFrom from, const Goal *goal)
{
    Scope scope = scope_of(from);
    Term *root = from.path->root;

    if (goal->conversion != VALUE_NODES)
        root =
            make_call(goal->conversion == VALUE_STRING ? FN_STRING : FN_NUMBER, list_make1(root));
    if (root->type == VALUE_NODES)
        return nodes_goal_probe(scope, root, goal);
    if (root->type == VALUE_BOOLEAN)
        return result_meets_goal(goal, &(XPathValue){VALUE_BOOLEAN, .boolean = false})
                   ? NULL
                   : term_probe(scope, root);
    if (nodes_read_as_string(root) == NULL)
        return tested_probe(scope, root, root->type, goal);

    /* string(path) keeps the goal's bound, but is the empty string where the node is missing. */
    if (goal->guess == GUESS_NOTHING &&
        result_meets_goal(goal, &(XPathValue){VALUE_STRING, .string = EMPTY_SLICE}))
        return NULL;

    Goal *of_text = memcpy(palloc(sizeof(Goal)), goal, sizeof(Goal));

    of_text->sees_markup = false;
    return nodes_goal_probe(scope, nodes_read_as_string(root), of_text);
}

static bool
has_predicates_from(const List *steps, int first)
{
    for (int i = first; i < Min(list_length(steps), MAX_FOLLOWED_STEPS); i++)
        if (((const Step *) list_nth(steps, i))->predicates != NIL)
            return true;
    return false;
}

Probe *
step_probe(Dialect dialect, const Term *path, int index)
{
    if (!has_predicates_from(path->steps, index))
        return NULL;

    const Step *step = list_nth(path->steps, index);
    Scope scope = {dialect, true,
                   operand(path, 0)->kind == TERM_ROOT ? document_location() : unknown_location(),
                   &(int){STEPS_PER_STEP_PROBE}};

    for (int i = 0; i <= index; i++)
        scope.self = location_after(scope.self, list_nth(path->steps, i));

    Probe *probe = predicates_probe(scope, step->predicates, 0, step->plain_count);

    /* Leaving out nodes that lead nowhere would change the positions of the others. */
    if (step->plain_count < list_length(step->predicates))
        return probe;
    return probe_and(
        probe, steps_probe(scope, path->steps, index + 1, &any_value, &(const Location *){NULL}));
}
