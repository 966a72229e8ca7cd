/*
 * Turns the text of a path into an XPath that is ready to evaluate.
 *
 * xpath_compile(), at the end of the file, runs the passes. It parses, asks quirks.c whether the
 * built-in must keep the path, and then runs the two passes that are here:
 *
 * rewrite_path() makes the path cheaper without changing its value. Each rewrite states its
 * precondition. Rewrites change the tree in place, and return what now stands for their term.
 *
 * annotate_path() works out the facts about steps and terms that the evaluator uses.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/hsearch.h"

#include "xpath/probe.h"
#include "xpath/quirks.h"
#include "xpath/syntax.h"

/* A semi-join nests the steps after it, so their number bounds the depth that it adds. */
#define MAX_JOINED_STEPS 32

/* Each probe looks at all that comes after its step, so their number is bounded. */
#define MAX_PROBED_STEPS 64

/* The most names that a step looks for below its nodes. */
#define MAX_NEEDS 8

/* Each step of a chain takes a frame on the stack. */
#define MAX_CHAINED_STEPS 6

/* URIs differ mostly at their ends. */
#define HASHED_URI_BYTES 64

/* How a term comes to be evaluated more than once on a document. */
typedef enum Repetition
{
    REPEATS_NEVER,        /* it is part of a term that ignores the focus */
    REPEATS_WITH_CALLER,  /* it is the whole path, which XMLTABLE evaluates for each row */
    REPEATS_WITH_NODES,   /* once for each of many context nodes */
    REPEATS_ON_ANCESTORS, /* it is a predicate of an upward step, and meets the same nodes again */
    REPEATS_WITH_SHARED   /* it is part of a term that is shared by the same climb */
} Repetition;

static Term *rewrite_path(Term *term);
static void annotate_term(XPath *path, Term *term, Repetition repetition);

/* Such a step finds much the same nodes from every context node; see sideways.c. */
static bool
starts_sideways_join(const Step *step)
{
    return axis_is_sideways(step->axis) && !has_positions(step);
}

/*
 * following::a/b  ->  following::a[b], where only the existence of a result matters. The step's
 * nodes then no longer depend on the context, and are found once for the document.
 */
static Term *
as_semi_join(Term *term)
{
    if (term->kind != TERM_PATH || list_length(term->steps) > MAX_JOINED_STEPS)
        return term;
    for (int i = list_length(term->steps) - 2; i >= 0; i--)
    {
        Step *step = list_nth(term->steps, i);

        if (!starts_sideways_join(step))
            continue;
        step->predicates = lappend(step->predicates,
                                   make_path(make_context(), list_copy_tail(term->steps, i + 1)));
        term->steps = list_truncate(term->steps, i + 1);
    }
    return term;
}

static bool
has_sideways_join(const Term *term)
{
    for (int i = 0; term->kind == TERM_PATH && i < list_length(term->steps); i++)
        if (starts_sideways_join(list_nth(term->steps, i)))
            return true;
    return false;
}

/*
 * following::a = v  ->  boolean(following::a[. = v]), where v is the same for every focus and is
 * no boolean, which would be compared with the set as a whole.
 */
static Term *
comparison_as_semi_join(Term *comparison)
{
    Assert(comparison->kind == TERM_COMPARE);

    Term *path = operand(comparison, 0);
    Term *value = operand(comparison, 1);

    if (!has_sideways_join(path) || value->uses != 0 || value->type == VALUE_BOOLEAN)
        return comparison;

    Step *last = llast(path->steps);

    last->predicates =
        lappend(last->predicates, make_operation(comparison->op, make_context(), value));
    return make_call(FN_BOOLEAN, list_make1(as_semi_join(path)));
}

/*
 * A path's climb is its steps up to the end of its first run of upward ones: ../.. or @x/../.. .
 * 0 unless the path starts at the context node. One that first searches descendants has no climb
 * either, since it comes back up to many nodes.
 */
static int
climb_length(const Term *term)
{
    int length = 0;

    if (term->kind != TERM_PATH || operand(term, 0)->kind != TERM_CONTEXT)
        return 0;
    for (int i = 0; i < list_length(term->steps); i++)
    {
        Axis axis = ((const Step *) list_nth(term->steps, i))->axis;

        if (axis_is_upward(axis))
            length = i + 1;
        else if (length > 0 || axis == AXIS_DESCENDANT || axis == AXIS_DESCENDANT_OR_SELF)
            break;
    }
    return length;
}

/* Whether the term is a path that climbs, and then reads more than attributes: like ../z. */
static bool
climbs_and_searches(const Term *term)
{
    int length = climb_length(term);

    for (int i = length; length > 0 && i < list_length(term->steps); i++)
    {
        const Step *step = list_nth(term->steps, i);

        if (step->axis != AXIS_ATTRIBUTE || step->predicates != NIL)
            return true;
    }
    return false;
}

/* Whether the term has the shape of a SidewaysJoin. */
static bool
is_joinable(const Term *term)
{
    int length = climb_length(term);

    if (term->kind != TERM_PATH || operand(term, 0)->kind != TERM_CONTEXT ||
        length == list_length(term->steps) || !starts_sideways_join(list_nth(term->steps, length)))
        return false;

    /* Siblings have no descendants in common, but the nodes of the other two axes can nest. */
    Axis sideways = ((const Step *) list_nth(term->steps, length))->axis;
    bool may_descend = sideways == AXIS_FOLLOWING_SIBLING || sideways == AXIS_PRECEDING_SIBLING;

    for (int i = length + 1; i < list_length(term->steps); i++)
    {
        Axis axis = ((const Step *) list_nth(term->steps, i))->axis;

        if (axis != AXIS_CHILD && axis != AXIS_ATTRIBUTE && axis != AXIS_SELF &&
            !(axis == AXIS_DESCENDANT && may_descend))
            return false;
    }
    return true;
}

/* Greater for an operand of which more can be kept from one focus to the next. */
static int
steadiness(const Term *term)
{
    return term->uses == 0 ? 3 : is_joinable(term) ? 2 : climbs_and_searches(term) ? 1 : 0;
}

/* Puts a constant or the steadier operand second, so that later passes have one shape to match. */
static Term *
rewrite_comparison(Term *term)
{
    Term *left = operand(term, 0);
    Term *right = operand(term, 1);

    if (left->kind == TERM_CONSTANT || steadiness(left) > steadiness(right))
        term = make_operation(mirrored(term->op), right, left);
    return comparison_as_semi_join(term);
}

/* [a and b]  ->  [a][b], where neither looks at positions. */
static List *
split_conjunctions(List *into, Term *predicate)
{
    if (predicate->kind != TERM_AND || is_positional(predicate))
        return lappend(into, as_semi_join(predicate));
    for (int i = 0; i < list_length(predicate->operands); i++)
    {
        Term *conjunct = operand(predicate, i);

        /* By itself in brackets, a number would become a position. */
        into = split_conjunctions(into, conjunct->type == VALUE_NUMBER
                                            ? make_call(FN_BOOLEAN, list_make1(conjunct))
                                            : conjunct);
    }
    return into;
}

/* Whether the predicate is `function() = "name"`, on the context node. */
static bool
compares_own_name(const Term *predicate, FunctionId function, Slice *name)
{
    if (predicate->kind != TERM_COMPARE || predicate->op != OP_EQUAL)
        return false;

    const Term *call = operand(predicate, 0);
    const Term *value = operand(predicate, 1);

    if (!is_call(call, function) || operand(call, 0)->kind != TERM_CONTEXT ||
        value->kind != TERM_CONSTANT || value->type != VALUE_STRING)
        return false;
    *name = value->constant.string;
    return true;
}

/* Returns whether the test now says all that the predicate does. */
static bool
narrow_test(NodeTest *test, const Term *predicate)
{
    Slice name;

    if (!test->has_uri && compares_own_name(predicate, FN_NAMESPACE_URI, &name))
    {
        test->has_uri = true;
        test->uri = name;
        return true;
    }
    if (!test->has_local && compares_own_name(predicate, FN_LOCAL_NAME, &name))
    {
        test_set_local(test, name);
        return true;
    }

    /* name() also compares the prefix, which a test cannot, so the predicate stays. */
    if (!test->has_local && compares_own_name(predicate, FN_NAME, &name))
    {
        const char *colon = memchr(name.data, ':', name.size);

        test_set_local(test, colon ? slice_from(name, colon + 1 - name.data) : name);
    }
    return false;
}

/* *[local-name() = "x"]  ->  *:x, where no positional predicate comes first. */
static void
absorb_name_predicates(Step *step)
{
    if (step->test.kind != TEST_ELEMENT && step->test.kind != TEST_ATTRIBUTE)
        return;
    for (int i = 0; i < list_length(step->predicates);)
    {
        const Term *predicate = list_nth(step->predicates, i);

        if (is_positional(predicate))
            return;
        if (narrow_test(&step->test, predicate))
            step->predicates = list_delete_nth_cell(step->predicates, i);
        else
            i++;
    }
}

static void
rewrite_predicates(Step *step)
{
    List *rewritten = NIL;

    for (int i = 0; i < list_length(step->predicates); i++)
        rewritten = split_conjunctions(rewritten, rewrite_path(list_nth(step->predicates, i)));
    list_free(step->predicates);
    step->predicates = rewritten;
    absorb_name_predicates(step);
}

/* Whether the step has this axis and kind of test, with no name and no predicate. */
static bool
is_bare(const Step *step, Axis axis, TestKind kind)
{
    return step->axis == axis && step->test.kind == kind && !step->test.has_local &&
           !step->test.has_uri && step->predicates == NIL;
}

/* Whether the step finds children or attributes, and its node test alone says which. */
static bool
goes_to_own(const Step *step)
{
    return (step->axis == AXIS_CHILD && step->test.kind != TEST_ATTRIBUTE) ||
           (step->axis == AXIS_ATTRIBUTE && step->test.kind == TEST_ATTRIBUTE);
}

/*
 * The step that follows "//", which is the last of `steps`:
 *
 *   //x     ->  descendant::x                 where x has no positional predicate
 *   //x[1]  ->  descendant::x/parent::node()/x[1], which never lists every node
 */
static List *
join_double_slash(List *steps, Step *step)
{
    Assert(is_bare(llast(steps), AXIS_DESCENDANT_OR_SELF, TEST_NODE));

    if (!has_positions(step) && (goes_to_own(step) || step->axis == AXIS_DESCENDANT))
    {
        step->axis = AXIS_DESCENDANT;
        return lappend(list_delete_last(steps), step);
    }
    if (goes_to_own(step))
    {
        steps = lappend(list_delete_last(steps), make_step(AXIS_DESCENDANT, step->test));
        steps = lappend(steps, make_step(AXIS_PARENT, (NodeTest){.kind = TEST_NODE}));
    }
    return lappend(steps, step);
}

/* Appends a step, dropping it or folding it into the one before where that is possible. */
static List *
add_step(List *steps, Step *step)
{
    Step *previous = steps != NIL ? llast(steps) : NULL;

    if (is_bare(step, AXIS_SELF, TEST_NODE))
        return steps;
    if (previous != NULL && is_bare(previous, AXIS_DESCENDANT_OR_SELF, TEST_NODE))
        return join_double_slash(steps, step);

    /* A wildcard before a child step that ignores positions: only elements have children. */
    if (previous != NULL && is_bare(previous, AXIS_CHILD, TEST_ELEMENT) &&
        step->axis == AXIS_CHILD && !has_positions(step))
    {
        step->depth += previous->depth;
        steps = list_delete_last(steps);
    }
    return lappend(steps, step);
}

static Term *
rewrite_steps(Term *path)
{
    Term *start = operand(path, 0);
    List *steps = NIL;

    /* (a/b)/c  ->  a/b/c */
    if (start->kind == TERM_PATH)
    {
        steps = start->steps;
        start = operand(start, 0);
    }
    for (int i = 0; i < list_length(path->steps); i++)
    {
        Step *step = list_nth(path->steps, i);

        rewrite_predicates(step);
        steps = add_step(steps, step);
    }
    list_free(path->steps);
    path->steps = steps;
    return start == operand(path, 0) && steps != NIL ? path : make_path(start, steps);
}

/* Whether a node set in this operand matters only by being empty or not. */
static bool
takes_boolean(const Term *term, int index)
{
    return term->kind == TERM_OR || term->kind == TERM_AND || is_call(term, FN_NOT) ||
           is_call(term, FN_BOOLEAN) || (term->kind == TERM_FILTER && index > 0);
}

/* Works from the leaves up, so each rewrite sees operands that are already rewritten. */
static Term *
rewrite_path(Term *term)
{
    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    for (int i = 0; i < list_length(term->operands); i++)
    {
        Term *rewritten = rewrite_path(operand(term, i));

        if (takes_boolean(term, i))
            rewritten = as_semi_join(rewritten);
        if (rewritten != operand(term, i))
            lfirst(list_nth_cell(term->operands, i)) = rewritten;
    }
    if (term->kind == TERM_PATH)
        return rewrite_steps(term);
    return term->kind == TERM_COMPARE ? rewrite_comparison(term) : term;
}

/* The last position that is not beyond a constant. Never 0, and ALL_NODES for any other term. */
static size_t
positions_up_to(const Term *bound)
{
    if (bound->kind != TERM_CONSTANT || bound->type != VALUE_NUMBER ||
        !(bound->constant.number < MAX_NODES))
        return ALL_NODES;
    return bound->constant.number < 1 ? 1 : (size_t) bound->constant.number;
}

size_t
positions_needed(const Term *predicate)
{
    if (predicate->kind == TERM_COMPARE && is_call(operand(predicate, 0), FN_POSITION) &&
        (predicate->op == OP_EQUAL || predicate->op == OP_LESS ||
         predicate->op == OP_LESS_OR_EQUAL))
        return positions_up_to(operand(predicate, 1));
    return positions_up_to(predicate);
}

/* Whether the predicate is [n] or [position() = n]. */
static bool
is_nth(const Term *predicate, size_t n)
{
    if (predicate->kind == TERM_COMPARE && predicate->op == OP_EQUAL &&
        is_call(operand(predicate, 0), FN_POSITION))
        predicate = operand(predicate, 1);
    return n != ALL_NODES && predicate->kind == TERM_CONSTANT && predicate->type == VALUE_NUMBER &&
           predicate->constant.number == (double) n;
}

/* How many positions there are from `last()` or `last() - n` to the end. Otherwise ALL_NODES. */
static size_t
positions_from(const Term *term)
{
    if (is_call(term, FN_LAST))
        return 1;
    if (term->kind != TERM_ARITHMETIC || list_length(term->operands) != 2 ||
        linitial_int(term->operators) != OP_SUBTRACT || !is_call(operand(term, 0), FN_LAST))
        return ALL_NODES;

    const Term *back = operand(term, 1);

    /* A fraction could be rounded away in the subtraction, for some sizes only. */
    if (back->kind != TERM_CONSTANT || back->type != VALUE_NUMBER ||
        !(back->constant.number >= 0 && back->constant.number < MAX_NODES) ||
        back->constant.number != (double) (size_t) back->constant.number)
        return ALL_NODES;
    return (size_t) back->constant.number + 1;
}

/* Such a predicate depends only on the distance from the end, so it needs no earlier nodes. */
static size_t
last_positions_needed(const Term *predicate)
{
    if (predicate->kind != TERM_COMPARE)
        return positions_from(predicate);

    XPathOperator op = predicate->op;

    if (is_call(operand(predicate, 0), FN_POSITION) &&
        (op == OP_EQUAL || op == OP_GREATER || op == OP_GREATER_OR_EQUAL))
        return positions_from(operand(predicate, 1));
    if (is_call(operand(predicate, 1), FN_POSITION) &&
        (op == OP_EQUAL || op == OP_LESS || op == OP_LESS_OR_EQUAL))
        return positions_from(operand(predicate, 0));
    return ALL_NODES;
}

/* An entry of XPath.tests. */
typedef struct KnownTest
{
    uint32 hash;
    const Step *step;
} KnownTest;

static bool
are_same_test(const NodeTest *a, const NodeTest *b)
{
    /* The parser gives all uses of one prefix the same copy of its URI, which may be long. */
    return a->kind == b->kind && a->has_local == b->has_local && a->has_uri == b->has_uri &&
           a->ignores_case == b->ignores_case &&
           (!a->has_local || slice_equal(a->local, b->local)) &&
           (!a->has_uri || (a->uri.data == b->uri.data && a->uri.size == b->uri.size) ||
            slice_equal(a->uri, b->uri));
}

/* An earlier step with the same node test, or NULL. Missing one costs only memory. */
static const Step *
find_same_test(XPath *path, const Step *step)
{
    const NodeTest *test = &step->test;
    Slice uri = test->has_uri ? test->uri : EMPTY_SLICE;
    uint32 hash = test->hash + 2 * test->kind + test->has_uri;
    bool is_known;

    if (path->tests == NULL)
        path->tests = hash_create("prelevel node tests", MAX_PROBED_STEPS,
                                  &(HASHCTL){.keysize = sizeof(uint32),
                                             .entrysize = sizeof(KnownTest),
                                             .hcxt = CurrentMemoryContext},
                                  HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
    if (uri.size > 0)
        hash ^= slice_hash(slice_from(uri, uri.size - Min(uri.size, HASHED_URI_BYTES)));

    KnownTest *known = hash_search(path->tests, &hash, HASH_ENTER, &is_known);

    if (!is_known)
        known->step = step;
    return is_known && are_same_test(&known->step->test, test) ? known->step : NULL;
}

/*
 * In a long path, steps with the same test resolve it once. A step to attributes, or to children
 * without a probe, needs nothing else of a StepState, and so needs none of its own.
 */
static void
assign_slot(XPath *path, Step *step)
{
    const Step *same = path->step_count >= MAX_PROBED_STEPS ? find_same_test(path, step) : NULL;
    bool needs_only_tags =
        step->axis == AXIS_ATTRIBUTE || (step->axis == AXIS_CHILD && step->depth == 1);

    step->same_test = same;
    step->slot = same != NULL && needs_only_tags ? same->slot : path->step_count++;
}

/* Gives the step its slot, and finds where its plain predicates end and what comes after them. */
static void
annotate_step(XPath *path, Step *step)
{
    int count = list_length(step->predicates);

    assign_slot(path, step);
    step->plain_count = 0;
    while (step->plain_count < count &&
           !is_positional(list_nth(step->predicates, step->plain_count)))
        step->plain_count++;

    const Term *positional =
        step->plain_count < count ? list_nth(step->predicates, step->plain_count) : NULL;

    step->nearest = positional ? positions_needed(positional) : ALL_NODES;
    step->farthest = positional ? last_positions_needed(positional) : ALL_NODES;
    step->only_nth = positional && is_nth(positional, step->nearest);
    for (int i = 0; i < count; i++)
        annotate_term(path, list_nth(step->predicates, i),
                      axis_is_upward(step->axis) ? REPEATS_ON_ANCESTORS : REPEATS_WITH_NODES);
}

/* Whether results come out in document order when they are just listed context by context. */
static bool
keeps_order(const Step *step, bool contexts_nest)
{
    return step->axis == AXIS_SELF || step->axis == AXIS_ATTRIBUTE ||
           (!contexts_nest && (step->axis == AXIS_CHILD || step->axis == AXIS_DESCENDANT ||
                               step->axis == AXIS_DESCENDANT_OR_SELF));
}

/* Lets the last step of a path start at the far end, if the filter takes only its last nodes. */
static void
annotate_filter(Term *filter)
{
    const Term *input = operand(filter, 0);
    size_t count = last_positions_needed(operand(filter, 1));

    if (count != ALL_NODES && input->kind == TERM_PATH && input->steps != NIL)
        ((Step *) llast(input->steps))->last_wanted = count;
}

static List *add_needs_of_steps(List *needs, const List *steps, int first);

/* For the step's first `count` predicates. */
static List *
add_needs_of_predicates(List *needs, const Step *step, int count)
{
    for (int i = 0; i < count && list_length(needs) < MAX_NEEDS; i++)
    {
        const Term *predicate = list_nth(step->predicates, i);

        if (predicate->kind == TERM_PATH && operand(predicate, 0)->kind == TERM_CONTEXT)
            needs = add_needs_of_steps(needs, predicate->steps, 0);
    }
    return needs;
}

/* Adds the steps with a name that must find a node, as long as they stay in the subtree. */
static List *
add_needs_of_steps(List *needs, const List *steps, int first)
{
    check_stack_depth();
    for (int i = first;
         i < list_length(steps) && i - first < MAX_NEEDS && list_length(needs) < MAX_NEEDS; i++)
    {
        Step *step = list_nth(steps, i);

        if (axis_is_reverse(step->axis) || axis_is_sideways(step->axis) ||
            step->axis == AXIS_NAMESPACE)
            break;
        if (step->test.has_local &&
            (step->test.kind == TEST_ELEMENT || step->test.kind == TEST_ATTRIBUTE))
            needs = lappend(needs, step);
        needs = add_needs_of_predicates(needs, step, list_length(step->predicates));
    }
    return needs;
}

/* Leaving out nodes that lead nowhere would change the positions of the others. */
static List *
step_needs(const List *steps, int index)
{
    const Step *step = list_nth(steps, index);
    List *needs = add_needs_of_predicates(NIL, step, step->plain_count);

    if (step->plain_count < list_length(step->predicates) || axis_is_sideways(step->axis))
        return needs;
    return add_needs_of_steps(needs, steps, index + 1);
}

/* Whether the step takes all that it finds, whatever its position. */
static bool
ignores_positions(const Step *step)
{
    return step->plain_count == list_length(step->predicates);
}

/*
 * A chain is a step down, and the child and attribute steps after it, none of them with positions.
 * Each node that one finds goes straight on to the next, while its block is at hand.
 */
static void
annotate_chain(Step *step, const Step *next)
{
    if ((step->axis != AXIS_CHILD && step->axis != AXIS_DESCENDANT) || !ignores_positions(step) ||
        !goes_to_own(next) || !ignores_positions(next))
        return;
    step->chained = Min(next->chained + 1, MAX_CHAINED_STEPS);
    if (next->probe == NULL)
        step->chained_unprobed = Min(next->chained_unprobed + 1, MAX_CHAINED_STEPS);
}

/* What a step needs to know of the steps before it, and then of those after it. */
static void
annotate_steps(XPath *path, Term *term)
{
    int count = list_length(term->steps);
    TermKind start = operand(term, 0)->kind;
    bool in_order = start == TERM_CONTEXT || start == TERM_ROOT;
    bool contexts_nest = false;
    bool rest_is_forward = true;

    for (int i = 0; i < count; i++)
    {
        Step *step = list_nth(term->steps, i);
        const Step *next = i + 1 < count ? list_nth(term->steps, i + 1) : NULL;

        CHECK_FOR_INTERRUPTS();
        annotate_step(path, step);
        step->context_in_order = in_order;
        step->leads_down = next != NULL && step->predicates == NIL &&
                           (next->axis == AXIS_CHILD || next->axis == AXIS_ATTRIBUTE ||
                            next->axis == AXIS_DESCENDANT || next->axis == AXIS_NAMESPACE);

        /* libxml2 runs //x[p] as two steps, the second from nested contexts. */
        in_order = in_order && keeps_order(step, contexts_nest) &&
                   (step->axis != AXIS_DESCENDANT || step->predicates == NIL);
        contexts_nest |= step->axis == AXIS_DESCENDANT || step->axis == AXIS_DESCENDANT_OR_SELF;
    }
    for (int i = count - 1; i >= 0; i--)
    {
        Step *step = list_nth(term->steps, i);

        if (step->slot < MAX_PROBED_STEPS &&
            (step->axis == AXIS_CHILD || step->axis == AXIS_DESCENDANT))
            step->probe = step_probe(path->dialect, term, i);
        if (step->slot < MAX_PROBED_STEPS)
            step->needs = step_needs(term->steps, i);
        if (i + 1 < count)
            annotate_chain(step, list_nth(term->steps, i + 1));
        step->rest_is_forward = rest_is_forward;
        rest_is_forward &= !axis_is_reverse(step->axis);
    }
}

static bool
has_climb(const Term *term)
{
    return climb_length(term) > 0;
}

/*
 * The evaluator may climb once to find a memo, and again to compute the term. So the climb must
 * have no other in its predicates, or each level of nesting would double the work.
 */
static bool
may_climb_twice(const Term *term)
{
    for (int i = climb_length(term) - 1; i >= 0; i--)
    {
        const List *predicates = ((const Step *) list_nth(term->steps, i))->predicates;

        for (int j = 0; j < list_length(predicates); j++)
            if (term_contains(list_nth(predicates, j), has_climb))
                return false;
    }
    return true;
}

/* The one path through which a term like sum(../a) div 2 uses its focus, if that can be shared. */
static const Term *
sole_climbing_path(const Term *term)
{
    bool searches = false; /* after the climb, as in (ancestor::a)[1]/b */

    while (!has_climb(term))
    {
        const Term *user = NULL;

        if (term->uses != USES_NODE || is_call(term, FN_LANG))
            return NULL;
        for (int i = 0; i < (term->kind == TERM_FILTER ? 1 : list_length(term->operands)); i++)
        {
            if (operand(term, i)->uses == 0)
                continue;
            if (user != NULL)
                return NULL;
            user = operand(term, i);
        }
        if (user == NULL)
            return NULL;
        searches |= term->kind == TERM_PATH || term->kind == TERM_FILTER;
        term = user;
    }
    return (searches || climbs_and_searches(term)) && may_climb_twice(term) ? term : NULL;
}

static List *
climb_of(const Term *term)
{
    return list_truncate(list_copy(term->steps), climb_length(term));
}

static const Sharing *
make_sharing(XPath *path, List *climb, List *rest)
{
    Sharing *sharing = palloc(sizeof(Sharing));

    *sharing = (Sharing){path->memo_count++, climb, list_length(climb), rest};
    for (int i = 0; i < list_length(climb); i++)
        if (!is_bare(list_nth(climb, i), AXIS_PARENT, TEST_NODE))
            sharing->rise = 0;
    return sharing;
}

/* For a term that uses its focus. NULL if context nodes are unlikely to share its value. */
static const Sharing *
find_sharing(XPath *path, const Term *term, Repetition repetition)
{
    if (climbs_and_searches(term))
        return make_sharing(path, climb_of(term), list_copy_tail(term->steps, climb_length(term)));

    const Term *climbing = repetition == REPEATS_WITH_SHARED ? NULL : sole_climbing_path(term);

    if (climbing != NULL)
        return make_sharing(path, climb_of(climbing), NIL);
    if (repetition == REPEATS_ON_ANCESTORS && term->uses == USES_NODE)
        return make_sharing(path, NIL, NIL);
    return NULL;
}

/* A boolean would be compared with the set as a whole. */
static const SidewaysJoin *
find_join(XPath *path, const Term *comparison)
{
    const Term *right = operand(comparison, 1);

    if (operand(comparison, 0)->type == VALUE_BOOLEAN || !is_joinable(right) ||
        !may_climb_twice(right))
        return NULL;

    SidewaysJoin *join = palloc(sizeof(SidewaysJoin));
    int length = climb_length(right);

    *join = (SidewaysJoin){path->memo_count++, climb_of(right), list_nth(right->steps, length),
                           list_copy_tail(right->steps, length + 1)};
    return join;
}

/*
 * Marks each largest term that would be evaluated many times with the same result. One like //b in
 * a[@x = //b] gets a slot, and is kept for the whole document. One like ../b gets a Sharing. So
 * does a whole path that ignores its focus, since a caller that evaluates it once needs no copy.
 */
static void
annotate_term(XPath *path, Term *term, Repetition repetition)
{
    Repetition below = REPEATS_NEVER;

    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    if (term->kind == TERM_CONSTANT || term->kind == TERM_ROOT || term->kind == TERM_CONTEXT)
        return;
    if (term->uses != 0)
    {
        term->sharing = find_sharing(path, term, repetition);
        below = repetition == REPEATS_WITH_SHARED || (term->sharing && term->sharing->climb != NIL)
                    ? REPEATS_WITH_SHARED
                    : REPEATS_WITH_NODES;
    }
    else if (repetition == REPEATS_WITH_CALLER)
        term->sharing = make_sharing(path, NIL, NIL);
    else if (repetition != REPEATS_NEVER)
        term->slot = path->slot_count++;

    for (int i = 0; i < list_length(term->operands); i++)
        annotate_term(path, operand(term, i),
                      term->kind == TERM_FILTER && i > 0 ? REPEATS_WITH_NODES : below);
    if (term->kind == TERM_PATH)
        annotate_steps(path, term);
    if (term->kind == TERM_FILTER)
        annotate_filter(term);
    if (term->kind == TERM_COMPARE)
        term->join = find_join(path, term);
}

void
annotate_path(XPath *path)
{
    Assert(path->step_count == 0 && path->slot_count == 0);
    annotate_term(path, path->root, REPEATS_WITH_CALLER);
    hash_destroy(path->tests);
    path->tests = NULL;
}

XPath *
xpath_compile(Slice text, const XPathOptions *options, XPathError *error)
{
    Term *term = parse_path(text, options, error);

    if (term == NULL)
        return NULL;

    /* Quirks depend on the path as libxml2 sees it, so this comes before the rewrites. */
    if (options->dialect == DIALECT_BUILTIN)
    {
        const char *quirk = path_quirk(text, term);

        if (quirk != NULL)
        {
            *error = (XPathError){ERRCODE_FEATURE_NOT_SUPPORTED, quirk, 0};
            return NULL;
        }
    }

    XPath *path = palloc0(sizeof(XPath));

    path->dialect = options->dialect;
    path->may_read_document = options->dialect == DIALECT_BUILTIN && may_read_document(term);
    path->root = rewrite_path(term);
    annotate_path(path);
    return path;
}

XPath *
xpath_compile_step(Axis axis, int depth, Slice test, const XPathOptions *options, XPathError *error)
{
    Assert(options->dialect == DIALECT_STANDARD);
    Assert(depth == 1 || (axis == AXIS_CHILD && depth > 1 && depth <= MAX_LEVEL + 1));

    Step *step = parse_lone_test(axis, test, options, error);

    if (step == NULL)
        return NULL;

    XPath *path = palloc0(sizeof(XPath));

    step->depth = depth;
    path->dialect = options->dialect;
    path->root = make_path(make_context(), list_make1(step));
    annotate_path(path);
    return path;
}

ValueType
xpath_type(const XPath *path)
{
    return path->root->type;
}
