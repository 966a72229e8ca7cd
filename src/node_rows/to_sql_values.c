/*
 * The translation of booleans, numbers and strings. Only a number can be NULL, which stands for
 * NaN: SQL's own NaN equals itself and has a place in the order.
 */
#include "postgres.h"

#include <math.h>

#include "common/shortest_dec.h"
#include "miscadmin.h"

#include "node_rows/translation.h"
#include "util/number.h"

PG_FUNCTION_INFO_V1(prelevel_number);

/* A side of a comparison. A node set is compared one row at a time. */
typedef struct Side
{
    const Term *term;
    RowAlias row;
} Side;

static void emit_as(Translation *out, ValueType type, const Term *term, RowAlias focus);

Datum
prelevel_number(PG_FUNCTION_ARGS)
{
    const text *string = PG_GETARG_TEXT_PP(0);
    double number = standard_number(slice_of_varlena(string));

    if (isnan(number))
        PG_RETURN_NULL();
    PG_RETURN_FLOAT8(number);
}

static void
emit_string_value(Translation *out, RowAlias row)
{
    RowAlias part = new_alias(out);

    emit(out, "COALESCE(n%d.value, (SELECT pg_catalog.string_agg(n%d.value, '' ORDER BY n%d.node) ",
         row, part, part);
    emit_window(out, part, AXIS_DESCENDANT, row);
    emit(out, " AND n%d.kind " SQL_EQUALS " 'text'), '')", part);
}

static void
emit_part(Translation *out, FunctionId part, RowAlias row)
{
    if (part == FN_STRING)
        emit_string_value(out, row);
    else if (part == FN_LOCAL_NAME)
        emit_local_name(out, row);
    else
        emit(out, "n%d.%s", row, part == FN_NAME ? "name" : "uri");
}

/* The string value, name, local name or URI of a set's first node. */
static void
emit_part_of_first(Translation *out, FunctionId part, const Term *nodes, RowAlias focus)
{
    emit(out, "COALESCE(");
    if (nodes->kind == TERM_CONTEXT)
        emit_part(out, part, focus);
    else
    {
        RowAlias row = new_alias(out);

        emit(out, "(SELECT ");
        emit_part(out, part, row);
        emit(out, " FROM ");
        emit_nodes(out, nodes, focus, row);
        emit(out, " ORDER BY n%d.node LIMIT 1)", row);
    }
    emit(out, ", '')");
}

static void
emit_operands(Translation *out, ValueType type, const Term *term, const char *between,
              RowAlias focus)
{
    emit(out, "(");
    for (int i = 0; i < list_length(term->operands); i++)
    {
        emit(out, "%s", i > 0 ? between : "");
        emit_as(out, type, operand(term, i), focus);
    }
    emit(out, ")");
}

/* Returns the row that stands for each node in turn. Unless that is the focus, EXISTS is open. */
static RowAlias
begin_side(Translation *out, const Term *term, ValueType type, RowAlias focus)
{
    if (term->type != VALUE_NODES || type == VALUE_BOOLEAN || term->kind == TERM_CONTEXT)
        return focus;

    RowAlias row = new_alias(out);

    emit(out, "EXISTS (SELECT FROM ");
    emit_nodes(out, term, focus, row);
    emit(out, " WHERE ");
    return row;
}

static void
emit_side(Translation *out, Side side, ValueType type, RowAlias focus)
{
    if (side.row == focus)
        emit_as(out, type, side.term, focus);
    else
        emit_as(out, type, make_context(), side.row);
}

static ValueType
comparison_type(XPathOperator op, ValueType left, ValueType right)
{
    bool is_equality = op == OP_EQUAL || op == OP_NOT_EQUAL;

    /* Against a boolean a node set counts as one too, and false is less than true. */
    if ((left == VALUE_BOOLEAN || right == VALUE_BOOLEAN) &&
        (is_equality || left == VALUE_NODES || right == VALUE_NODES))
        return VALUE_BOOLEAN;
    return !is_equality || left == VALUE_NUMBER || right == VALUE_NUMBER ? VALUE_NUMBER
                                                                         : VALUE_STRING;
}

static void
emit_comparison(Translation *out, const Term *term, RowAlias focus)
{
    ValueType type = comparison_type(term->op, operand(term, 0)->type, operand(term, 1)->type);
    Side left = {operand(term, 0), begin_side(out, operand(term, 0), type, focus)};
    Side right = {operand(term, 1), begin_side(out, operand(term, 1), type, focus)};
    bool is_not_equal = term->op == OP_NOT_EQUAL;

    emit(out, "((");
    emit_side(out, left, type, focus);
    emit(out, " OPERATOR(pg_catalog.%s) ", is_not_equal ? "<>" : operator_symbols[term->op]);
    emit_side(out, right, type, focus);
    emit(out, ")%s)", type != VALUE_NUMBER ? "" : is_not_equal ? " IS NOT FALSE" : " IS TRUE");
    emit(out, "%s%s", left.row != focus ? ")" : "", right.row != focus ? ")" : "");
}

static bool
is_small_integer(double number)
{
    return fabs(number) <= PG_INT32_MAX && number == floor(number);
}

/*
 * Whether the term is a bigint. No path is long enough to add these up to more than a double holds
 * exactly. Other arithmetic would raise errors in SQL where XPath has infinities and NaN.
 */
static bool
is_whole(const Term *term)
{
    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    if (term->kind == TERM_CONSTANT)
        return term->type == VALUE_NUMBER && is_small_integer(term->constant.number);
    if (term->kind == TERM_NEGATE)
        return is_whole(operand(term, 0));

    /* The operands of arithmetic are checked when it is written. */
    return term->kind == TERM_ARITHMETIC || is_call(term, FN_POSITION) || is_call(term, FN_LAST) ||
           is_call(term, FN_COUNT);
}

static void
emit_arithmetic(Translation *out, const Term *term, RowAlias focus)
{
    const Term *right = operand(term, 1);
    const char *symbol = operator_symbols[term->op];

    if (term->op == OP_MULTIPLY || term->op == OP_DIVIDE)
        refuse_translation(psprintf("the operator \"%s\"", symbol));
    if (!is_whole(operand(term, 0)) || !is_whole(right))
        refuse_translation(
            psprintf("\"%s\" on anything but positions, counts and integers", symbol));
    if (term->op == OP_MODULO && (right->kind != TERM_CONSTANT || right->constant.number == 0))
        refuse_translation("\"mod\" by anything but a positive integer");
    emit_operands(out, VALUE_NUMBER, term,
                  psprintf(" OPERATOR(pg_catalog.%s) ", term->op == OP_MODULO ? "%" : symbol),
                  focus);
}

static void
emit_constant(Translation *out, const XPathValue *constant)
{
    if (constant->type == VALUE_STRING)
    {
        emit_literal(out, constant->string);
        emit(out, "::pg_catalog.text");
    }
    else if (is_small_integer(constant->number))
        emit(out, "%d::bigint", (int) constant->number);
    else
        emit(out, "'%s'::pg_catalog.float8", double_to_shortest_decimal(constant->number));
}

static void
emit_call(Translation *out, const Term *call, RowAlias focus)
{
    switch (call->function)
    {
        case FN_POSITION:
        case FN_LAST:
            emit(out, "n%d.%s", focus, call->function == FN_LAST ? "size" : "position");
            break;
        case FN_TRUE:
        case FN_FALSE:
            emit(out, "%s", function_signatures[call->function].name);
            break;
        case FN_BOOLEAN:
        case FN_NUMBER:
        case FN_STRING:
            emit_as(out, call->type, operand(call, 0), focus);
            break;
        case FN_NOT:
            emit(out, "(NOT ");
            emit_as(out, VALUE_BOOLEAN, operand(call, 0), focus);
            emit(out, ")");
            break;
        case FN_COUNT:
            emit(out, "(SELECT pg_catalog.count(*) FROM ");
            emit_nodes(out, operand(call, 0), focus, new_alias(out));
            emit(out, ")");
            break;
        case FN_NAME:
        case FN_LOCAL_NAME:
        case FN_NAMESPACE_URI:
            emit_part_of_first(out, call->function, operand(call, 0), focus);
            break;
        case FN_CONTAINS:
            emit(out, "(pg_catalog.strpos");
            emit_operands(out, VALUE_STRING, call, ", ", focus);
            emit(out, " OPERATOR(pg_catalog.>) 0)");
            break;
        case FN_STARTS_WITH:
            emit(out, "pg_catalog.starts_with");
            emit_operands(out, VALUE_STRING, call, ", ", focus);
            break;
        default:
            refuse_translation(psprintf("%s()", function_signatures[call->function].name));
    }
}

/* A term that is no node set, in its own type. */
static void
emit_scalar(Translation *out, const Term *term, RowAlias focus)
{
    switch (term->kind)
    {
        case TERM_CONSTANT:
            emit_constant(out, &term->constant);
            break;
        case TERM_OR:
        case TERM_AND:
            emit_operands(out, VALUE_BOOLEAN, term, term->kind == TERM_OR ? " OR " : " AND ",
                          focus);
            break;
        case TERM_COMPARE:
            emit_comparison(out, term, focus);
            break;
        case TERM_ARITHMETIC:
            emit_arithmetic(out, term, focus);
            break;
        case TERM_NEGATE:
            emit(out, "(OPERATOR(pg_catalog.-) ");
            emit_as(out, VALUE_NUMBER, operand(term, 0), focus);
            emit(out, ")");
            break;
        case TERM_CALL:
            emit_call(out, term, focus);
            break;
        default:
            elog(ERROR, "a term of kind %d is no scalar", (int) term->kind);
    }
}

static void
emit_converted_to_boolean(Translation *out, const Term *term, RowAlias focus)
{
    if (term->type == VALUE_NODES)
    {
        emit(out, "EXISTS (SELECT FROM ");
        emit_nodes(out, term, focus, new_alias(out));
        emit(out, ")");
        return;
    }
    emit(out, "((");
    emit_scalar(out, term, focus);
    emit(out, " OPERATOR(pg_catalog.<>) %s) IS TRUE)", term->type == VALUE_NUMBER ? "0" : "''");
}

static void
emit_converted_to_number(Translation *out, const Term *term, RowAlias focus)
{
    bool is_boolean = term->type == VALUE_BOOLEAN;

    emit(out, "%s(", is_boolean ? "pg_catalog.int4" : "prelevel._number");
    emit_as(out, is_boolean ? VALUE_BOOLEAN : VALUE_STRING, term, focus);
    emit(out, ")");
}

/* What this writes binds more tightly than any operator. */
static void
emit_as(Translation *out, ValueType type, const Term *term, RowAlias focus)
{
    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    if (term->type == type)
        emit_scalar(out, term, focus);
    else if (type == VALUE_BOOLEAN)
        emit_converted_to_boolean(out, term, focus);
    else if (type == VALUE_NUMBER)
        emit_converted_to_number(out, term, focus);
    else if (term->type == VALUE_NODES)
        emit_part_of_first(out, FN_STRING, term, focus);
    else
        refuse_translation("a number or boolean that is used as a string");
}

void
emit_predicate(Translation *out, const Term *predicate, RowAlias row)
{
    if (predicate->type == VALUE_NUMBER)
        emit(out, "n%d.position " SQL_EQUALS " ", row);
    emit_as(out, predicate->type == VALUE_NUMBER ? VALUE_NUMBER : VALUE_BOOLEAN, predicate, row);
}
