/*
 * Lets an index try a predicate such as contains(normalize-space(a), "x") on the values that it
 * holds. The term is copied with a string constant in the place of its path, and the usual
 * evaluator runs the copy, which then has no reason to read a document.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "xpath/evaluator.h"
#include "xpath/value_term.h"

/* Whether nodes among the term's operands count only by the string value of the first. */
static bool
takes_strings(const Term *term)
{
    if (term->kind == TERM_CALL)
        return !function_signatures[term->function].takes_nodes && term->function != FN_BOOLEAN &&
               term->function != FN_NOT;
    return term->kind == TERM_ARITHMETIC || term->kind == TERM_NEGATE;
}

static Term *
copy_term(ValueTerm *made, const Term *term, bool may_have_nodes)
{
    check_stack_depth();
    if (term->kind == TERM_CALL && function_signatures[term->function].uses != 0)
        return NULL;

    Term *copy = memcpy(palloc(sizeof(Term)), term, sizeof(Term));

    copy->operands = NIL;
    copy->slot = NO_SLOT;
    copy->sharing = NULL;
    copy->is_bare_number = false;
    if (term->kind == TERM_COMPARE)
        copy->join = NULL;
    for (int i = 0; i < list_length(term->operands); i++)
    {
        const Term *original = operand(term, i);
        Term *copied = NULL;

        if (original->type != VALUE_NODES)
            copied = copy_term(made, original, takes_strings(original));
        else if (may_have_nodes &&
                 (made->nodes == NULL || (made->nodes == original && !made->reads_each)))
        {
            made->nodes = original;
            copied = made->variable;
        }
        if (copied == NULL)
            return NULL;
        copy->operands = lappend(copy->operands, copied);
    }
    return copy;
}

/* Beside a boolean, nodes count only by being there. */
static bool
compares_each_node(const Term *term)
{
    return term->kind == TERM_COMPARE &&
           (operand(term, 0)->type == VALUE_NODES || operand(term, 1)->type == VALUE_NODES) &&
           operand(term, 0)->type != VALUE_BOOLEAN && operand(term, 1)->type != VALUE_BOOLEAN;
}

ValueTerm *
value_term_of(const Term *term, Dialect dialect)
{
    Assert(term->type != VALUE_NODES);

    ValueTerm *made = palloc0(sizeof(ValueTerm));

    made->reads_each = compares_each_node(term);
    made->variable = make_constant((XPathValue){VALUE_STRING, .string = EMPTY_SLICE});
    made->copy = copy_term(made, term, made->reads_each || takes_strings(term));
    if (made->copy == NULL || made->nodes == NULL)
        return NULL;

    XPath *path = palloc0(sizeof(XPath));

    path->dialect = dialect;
    path->root = made->copy;
    made->evaluator = evaluator_create(path);
    return made;
}

XPathValue
value_term_evaluate(const ValueTerm *term, Slice value, ValueType type)
{
    Evaluator *ev = term->evaluator;
    const Focus focus = {DOCUMENT_NODE, 1, 1};

    arena_release(&ev->scratch, ev->scratch_start);
    term->variable->constant.string = value;
    if (type == VALUE_BOOLEAN)
        return (XPathValue){type, .boolean = eval_boolean(ev, term->copy, &focus)};
    if (type == VALUE_NUMBER)
        return (XPathValue){type, .number = eval_number(ev, term->copy, &focus)};
    return (XPathValue){VALUE_STRING, .string = eval_string(ev, term->copy, &focus)};
}
