/* Works out, once for a path, the facts about its steps and terms that the evaluator uses. */
#include "postgres.h"

#include "miscadmin.h"

#include "xpath/step_probe.h"

/* Each probe looks at all that comes after its step, so their number is bounded. */
#define MAX_PROBED_STEPS 64

static void annotate_term(XPath *path, Term *term, bool runs_often);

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

static void
annotate_step(XPath *path, Step *step)
{
    int count = list_length(step->predicates);

    step->slot = path->step_count++;
    step->plain_count = 0;
    while (step->plain_count < count &&
           !is_positional(list_nth(step->predicates, step->plain_count)))
        step->plain_count++;

    const Term *positional =
        step->plain_count < count ? list_nth(step->predicates, step->plain_count) : NULL;

    step->nearest = positional ? positions_needed(positional) : ALL_NODES;
    step->only_farthest = positional && is_call(positional, FN_LAST);
    for (int i = 0; i < count; i++)
        annotate_term(path, list_nth(step->predicates, i), true);
}

static bool
keeps_order(const Step *step, bool contexts_nest)
{
    return step->axis == AXIS_SELF || step->axis == AXIS_ATTRIBUTE ||
           (!contexts_nest && (step->axis == AXIS_CHILD || step->axis == AXIS_DESCENDANT ||
                               step->axis == AXIS_DESCENDANT_OR_SELF));
}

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
            step->probe = step_probe(path->dialect, term->steps, i);
        step->rest_is_forward = rest_is_forward;
        rest_is_forward &= !axis_is_reverse(step->axis);
    }
}

static void
annotate_term(XPath *path, Term *term, bool runs_often)
{
    check_stack_depth();
    if (runs_often && term->uses == 0 && term->kind != TERM_CONSTANT && term->kind != TERM_ROOT)
        term->slot = path->slot_count++;

    for (int i = 0; i < list_length(term->operands); i++)
        annotate_term(path, operand(term, i),
                      term->uses != 0 || (term->kind == TERM_FILTER && i > 0));
    if (term->kind == TERM_PATH)
        annotate_steps(path, term);
}

void
annotate_path(XPath *path)
{
    annotate_term(path, path->root, false);
}
