/*
 * Makes, searches and prints syntax trees.
 *
 * The parsers and the rewrites make every term through the functions here, which work out its type
 * and what of the focus it uses. The last part of the file writes a compiled path as text, for
 * EXPLAIN.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "util/escape.h"
#include "xpath/syntax.h"

#define MANY PG_INT32_MAX

/* A function that takes none or one argument has the context node as its default. */
const FunctionSignature function_signatures[FUNCTION_COUNT] = {
    [FN_LAST] = {"last", VALUE_NUMBER, 0, 0, false, USES_SIZE},
    [FN_POSITION] = {"position", VALUE_NUMBER, 0, 0, false, USES_POSITION},
    [FN_COUNT] = {"count", VALUE_NUMBER, 1, 1, true, 0},
    [FN_ID] = {"id", VALUE_NODES, 1, 1, false, 0},
    [FN_LOCAL_NAME] = {"local-name", VALUE_STRING, 0, 1, true, 0},
    [FN_NAMESPACE_URI] = {"namespace-uri", VALUE_STRING, 0, 1, true, 0},
    [FN_NAME] = {"name", VALUE_STRING, 0, 1, true, 0},
    [FN_STRING] = {"string", VALUE_STRING, 0, 1, false, 0},
    [FN_CONCAT] = {"concat", VALUE_STRING, 2, MANY, false, 0},
    [FN_STARTS_WITH] = {"starts-with", VALUE_BOOLEAN, 2, 2, false, 0},
    [FN_CONTAINS] = {"contains", VALUE_BOOLEAN, 2, 2, false, 0},
    [FN_SUBSTRING_BEFORE] = {"substring-before", VALUE_STRING, 2, 2, false, 0},
    [FN_SUBSTRING_AFTER] = {"substring-after", VALUE_STRING, 2, 2, false, 0},
    [FN_SUBSTRING] = {"substring", VALUE_STRING, 2, 3, false, 0},
    [FN_STRING_LENGTH] = {"string-length", VALUE_NUMBER, 0, 1, false, 0},
    [FN_NORMALIZE_SPACE] = {"normalize-space", VALUE_STRING, 0, 1, false, 0},
    [FN_TRANSLATE] = {"translate", VALUE_STRING, 3, 3, false, 0},
    [FN_BOOLEAN] = {"boolean", VALUE_BOOLEAN, 1, 1, false, 0},
    [FN_NOT] = {"not", VALUE_BOOLEAN, 1, 1, false, 0},
    [FN_TRUE] = {"true", VALUE_BOOLEAN, 0, 0, false, 0},
    [FN_FALSE] = {"false", VALUE_BOOLEAN, 0, 0, false, 0},
    [FN_LANG] = {"lang", VALUE_BOOLEAN, 1, 1, false, USES_NODE},
    [FN_NUMBER] = {"number", VALUE_NUMBER, 0, 1, false, 0},
    [FN_SUM] = {"sum", VALUE_NUMBER, 1, 1, true, 0},
    [FN_FLOOR] = {"floor", VALUE_NUMBER, 1, 1, false, 0},
    [FN_CEILING] = {"ceiling", VALUE_NUMBER, 1, 1, false, 0},
    [FN_ROUND] = {"round", VALUE_NUMBER, 1, 1, false, 0}};

const char *const operator_symbols[] = {[OP_EQUAL] = "=",    [OP_NOT_EQUAL] = "!=",
                                        [OP_LESS] = "<",     [OP_LESS_OR_EQUAL] = "<=",
                                        [OP_GREATER] = ">",  [OP_GREATER_OR_EQUAL] = ">=",
                                        [OP_ADD] = "+",      [OP_SUBTRACT] = "-",
                                        [OP_MULTIPLY] = "*", [OP_DIVIDE] = "div",
                                        [OP_MODULO] = "mod"};

/* Most paths start at the context node, so all trees share its term and the list of just that. */
static Term context_term = {TERM_CONTEXT, VALUE_NODES, USES_NODE, .slot = NO_SLOT};
static ListCell context_cell = {.ptr_value = &context_term};
static List context_alone = {
    .type = T_List, .length = 1, .max_length = 1, .elements = &context_cell};

Term *
make_term(TermKind kind, ValueType type, List *operands)
{
    Assert(kind != TERM_CONTEXT);

    Term *term = palloc0(sizeof(Term));

    term->kind = kind;
    term->type = type;
    term->slot = NO_SLOT;
    term->operands = operands;

    /* A filter's predicates have a focus of their own. */
    for (int i = 0; i < (kind == TERM_FILTER ? 1 : list_length(operands)); i++)
        term->uses |= operand(term, i)->uses;
    return term;
}

Term *
make_context(void)
{
    return &context_term;
}

Term *
make_constant(XPathValue value)
{
    Term *term = make_term(TERM_CONSTANT, value.type, NIL);

    term->constant = value;
    if (value.type == VALUE_STRING)
        term->constant.string = slice_copy(value.string);
    return term;
}

Term *
make_call(FunctionId function, List *arguments)
{
    const FunctionSignature *signature = &function_signatures[function];

    if (arguments == NIL && signature->max_arguments == 1)
        arguments = list_make1(make_context());

    Term *term = make_term(TERM_CALL, signature->type, arguments);

    term->function = function;
    term->uses |= signature->uses;
    return term;
}

Term *
make_operation(XPathOperator op, Term *left, Term *right)
{
    Term *term = op < OP_ADD ? make_term(TERM_COMPARE, VALUE_BOOLEAN, list_make2(left, right))
                             : make_term(TERM_ARITHMETIC, VALUE_NUMBER, list_make2(left, right));

    if (term->kind == TERM_COMPARE)
        term->op = op;
    else
        term->operators = list_make1_int(op);
    return term;
}

void
extend_arithmetic(Term *term, XPathOperator op, Term *right)
{
    Assert(term->kind == TERM_ARITHMETIC && op >= OP_ADD);
    term->operators = lappend_int(term->operators, op);
    term->operands = lappend(term->operands, right);
    term->uses |= right->uses;
}

/* Without steps, a path is just its start. */
Term *
make_path(Term *start, List *steps)
{
    if (steps == NIL)
        return start;

    Term *term = make_term(TERM_PATH, VALUE_NODES,
                           start == &context_term ? &context_alone : list_make1(start));

    term->steps = steps;
    return term;
}

Step *
make_step(Axis axis, NodeTest test)
{
    Step *step = palloc0(sizeof(Step));

    step->axis = axis;
    step->depth = 1;
    step->test = test;
    return step;
}

void
test_set_local(NodeTest *test, Slice local)
{
    Assert(!test->has_local);
    test->has_local = true;
    test->local = slice_copy(local);
    test->hash = name_hash(local, test->kind == TEST_ATTRIBUTE);
}

XPathOperator
mirrored(XPathOperator op)
{
    switch (op)
    {
        case OP_LESS:
            return OP_GREATER;
        case OP_LESS_OR_EQUAL:
            return OP_GREATER_OR_EQUAL;
        case OP_GREATER:
            return OP_LESS;
        case OP_GREATER_OR_EQUAL:
            return OP_LESS_OR_EQUAL;
        default:
            return op;
    }
}

static bool
any_contains(const List *terms, bool (*test)(const Term *))
{
    for (int i = 0; i < list_length(terms); i++)
        if (term_contains(list_nth(terms, i), test))
            return true;
    return false;
}

bool
term_contains(const Term *term, bool (*test)(const Term *))
{
    check_stack_depth();
    if (test(term) || any_contains(term->operands, test))
        return true;
    for (int i = 0; term->kind == TERM_PATH && i < list_length(term->steps); i++)
        if (any_contains(((const Step *) list_nth(term->steps, i))->predicates, test))
            return true;
    return false;
}

/* In the text of a compiled path, a folded step reads child{3}::x, and a name {uri}local. */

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

/* A name in no namespace is written bare, and one in any namespace as *:local. */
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
describe_arithmetic(StringInfo out, const Term *term)
{
    appendStringInfoChar(out, '(');
    for (int i = 0; i < list_length(term->operands); i++)
    {
        if (i > 0)
            appendStringInfo(out, " %s ", operator_symbols[operator_before(term, i)]);
        describe_term(out, operand(term, i));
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
        case TERM_ARITHMETIC:
            describe_arithmetic(out, term);
            break;
        case TERM_COMPARE:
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
