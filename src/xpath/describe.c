/* A compiled path as text, for EXPLAIN. A folded step reads child{3}::x, a name {uri}local. */
#include "postgres.h"

#include "miscadmin.h"

#include "util/escape.h"
#include "xpath/syntax.h"

static void describe_term(StringInfo out, const Term *term);

static void
describe_predicates(StringInfo out, const List *predicates, int first)
{
    for (int i = first; i < list_length(predicates); i++)
    {
        appendStringInfoChar(out, '[');
        describe_term(out, list_nth(predicates, i));
        appendStringInfoChar(out, ']');
    }
}

static void
describe_test(StringInfo out, const NodeTest *test)
{
    static const char *const kinds[] = {[TEST_INSTRUCTION] = "processing-instruction(",
                                        [TEST_COMMENT] = "comment(",
                                        [TEST_TEXT] = "text(",
                                        [TEST_NODE] = "node("};

    if (test->kind >= TEST_INSTRUCTION)
    {
        appendStringInfoString(out, kinds[test->kind]);
        append_slice(out, test->has_local ? test->local : EMPTY_SLICE);
        appendStringInfoChar(out, ')');
        return;
    }
    if (test->has_uri && test->uri.size > 0)
        appendStringInfo(out, "{%.*s}", (int) test->uri.size, test->uri.data);
    else if (!test->has_uri && test->has_local && test->kind != TEST_NAMESPACE)
        appendStringInfoString(out, "*:");
    append_slice(out, test->has_local ? test->local : LITERAL_SLICE("*"));
}

static void
describe_step(StringInfo out, const Step *step)
{
    appendStringInfoString(out, axis_name(step->axis));
    if (step->depth > 1)
        appendStringInfo(out, "{%d}", step->depth);
    appendStringInfoString(out, "::");
    if (step->axis == AXIS_DESCENDANT && step->test.kind == TEST_ATTRIBUTE)
        appendStringInfoChar(out, '@');
    describe_test(out, &step->test);
    describe_predicates(out, step->predicates, 0);
}

static void
describe_list(StringInfo out, const List *terms, const char *separator)
{
    appendStringInfoChar(out, '(');
    for (int i = 0; i < list_length(terms); i++)
    {
        appendStringInfoString(out, i > 0 ? separator : "");
        describe_term(out, list_nth(terms, i));
    }
    appendStringInfoChar(out, ')');
}

static void
describe_steps(StringInfo out, const Term *path)
{
    const Term *start = operand(path, 0);

    if (start->kind != TERM_CONTEXT && start->kind != TERM_ROOT)
        describe_term(out, start);
    for (int i = 0; i < list_length(path->steps); i++)
    {
        appendStringInfoString(out, i > 0 || start->kind != TERM_CONTEXT ? "/" : "");
        describe_step(out, list_nth(path->steps, i));
    }
}

static void
describe_constant(StringInfo out, const XPathValue *value)
{
    if (value->type == VALUE_STRING)
        appendStringInfo(out, "\"%.*s\"", (int) value->string.size, value->string.data);
    else if (value->type == VALUE_NUMBER)
        appendStringInfo(out, "%.15g", value->number);
    else
        appendStringInfoString(out, value->boolean ? "true()" : "false()");
}

static void
describe_term(StringInfo out, const Term *term)
{
    check_stack_depth();
    switch (term->kind)
    {
        case TERM_CONSTANT:
            describe_constant(out, &term->constant);
            break;
        case TERM_CONTEXT:
        case TERM_ROOT:
            appendStringInfoChar(out, term->kind == TERM_ROOT ? '/' : '.');
            break;
        case TERM_PATH:
            describe_steps(out, term);
            break;
        case TERM_FILTER:
            describe_list(out, list_make1(operand(term, 0)), "");
            describe_predicates(out, term->operands, 1);
            break;
        case TERM_UNION:
            describe_list(out, term->operands, " | ");
            break;
        case TERM_OR:
        case TERM_AND:
            describe_list(out, term->operands, term->kind == TERM_OR ? " or " : " and ");
            break;
        case TERM_COMPARE:
        case TERM_ARITHMETIC:
            describe_list(out, term->operands, psprintf(" %s ", operator_symbols[term->op]));
            break;
        case TERM_NEGATE:
        case TERM_CALL:
            appendStringInfoString(
                out, term->kind == TERM_CALL ? function_signatures[term->function].name : "-");
            describe_list(out, term->operands, ", ");
            break;
    }
}

char *
xpath_describe(const XPath *path)
{
    StringInfoData out;

    initStringInfo(&out);
    describe_term(&out, path->root);
    return out.data;
}
