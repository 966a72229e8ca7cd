/*
 * The SQL function to_sql(), which translates a path into a query on a table of node rows.
 *
 * It walks the syntax tree as parsed, without the evaluator's rewrites, and only returns text.
 * emit_nodes() writes node sets, and emit_as() writes booleans, numbers and strings; each calls the
 * other. What SQL cannot say with XPath's meaning is refused.
 *
 * A node set is a subquery of (node, name, uri, value) without repeats, and a context node is a row
 * of an enclosing query. A step is a search for the rows in the context node's box for that axis,
 * which a GiST index can answer. Each term is written once, so the text grows in step with the
 * path.
 *
 * Of the other types only a number can be NULL, which stands for NaN: SQL's own NaN equals itself
 * and has a place in the order.
 */
#include "postgres.h"

#include <math.h>

#include "access/relation.h"
#include "common/shortest_dec.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "node_rows/row_columns.h"
#include "serve/arguments.h"
#include "serve/encoding.h"
#include "serve/text_error.h"
#include "types/box.h"
#include "util/number.h"
#include "xpath/syntax.h"

PG_FUNCTION_INFO_V1(prelevel_to_sql);
PG_FUNCTION_INFO_V1(prelevel_number);

#define ROW_COLUMNS "node, name, uri, value"

/* Qualified, like every name in the text, so that search_path cannot change its meaning. */
#define SQL_EQUALS "OPERATOR(pg_catalog.=)"

/* The query while it is being written. */
typedef struct Translation
{
    StringInfoData sql;
    const char *table; /* qualified and quoted */
    int alias_count;
} Translation;

/* The number in a row's alias: n1, n2 and so on. */
typedef int RowAlias;

/* What predicates are applied to: a step from the context, or else any other node set. */
typedef struct FilterInput
{
    const Step *step;
    const Term *term;
    RowAlias context;
} FilterInput;

/* A side of a comparison. A node set is compared one row at a time. */
typedef struct Side
{
    const Term *term;
    RowAlias row;
} Side;

/* The box that holds the document node of every document. */
static const NodeBox document_nodes = {.min_document = PG_INT64_MIN,
                                       .max_document = PG_INT64_MAX,
                                       .max_post = OPEN_RANK,
                                       .kinds = KIND_BIT(KIND_DOCUMENT)};

#define emit(out, ...) appendStringInfo(&(out)->sql, __VA_ARGS__)

pg_noreturn static void refuse_translation(const char *what);
static void emit_nodes(Translation *out, const Term *term, RowAlias context, RowAlias alias);
static void emit_as(Translation *out, ValueType type, const Term *term, RowAlias focus);
static void emit_predicate(Translation *out, const Term *predicate, RowAlias row);

static inline RowAlias
new_alias(Translation *out)
{
    return ++out->alias_count;
}

static void
refuse_translation(const char *what)
{
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("cannot translate %s to SQL", what),
            errhint("prelevel.query and its family evaluate any path on the document itself."));
    pg_unreachable();
}

/* Every string from the path reaches the query through here, and is quoted. */
static void
emit_literal(Translation *out, Slice utf8)
{
    emit(out, "%s", quote_literal_cstr(cstring_of_utf8(utf8)));
}

/* "FROM table WHERE ...": the rows on an axis of the context, under a new alias. */
static void
emit_window(Translation *out, RowAlias row, Axis axis, RowAlias context)
{
    emit(out, "FROM %s n%d WHERE n%d.node OPERATOR(prelevel.<@) prelevel.axis_box(n%d.node, '%s')",
         out->table, row, row, context, axis_name(axis));
}

/* From the name, so that the table needs no local_name. */
static void
emit_local_name(Translation *out, RowAlias row)
{
    emit(out,
         "CASE WHEN n%d.uri IS NULL THEN n%d.name "
         "ELSE pg_catalog.substr(n%d.name, pg_catalog.strpos(n%d.name, ':') OPERATOR(pg_catalog.+) "
         "1) END",
         row, row, row, row);
}

/* Adds conditions to the WHERE clause that emit_window() has opened. */
static void
emit_node_test(Translation *out, const NodeTest *test, RowAlias row)
{
    static const NodeKind kinds[] = {
        [TEST_ELEMENT] = KIND_ELEMENT,     [TEST_ATTRIBUTE] = KIND_ATTRIBUTE,
        [TEST_NAMESPACE] = KIND_NAMESPACE, [TEST_INSTRUCTION] = KIND_INSTRUCTION,
        [TEST_COMMENT] = KIND_COMMENT,     [TEST_TEXT] = KIND_TEXT};
    bool has_no_namespace = test->has_uri && test->uri.size == 0;

    if (test->kind == TEST_NODE)
        return;
    emit(out, " AND n%d.kind " SQL_EQUALS " '%s'", row, kind_name(kinds[test->kind]));
    if (has_no_namespace)
        emit(out, " AND n%d.uri IS NULL", row);
    else if (test->has_uri)
    {
        emit(out, " AND n%d.uri " SQL_EQUALS " ", row);
        emit_literal(out, test->uri);
    }
    if (!test->has_local)
        return;
    emit(out, " AND ");
    if (has_no_namespace || test->kind == TEST_INSTRUCTION)
        emit(out, "n%d.name", row);
    else
        emit_local_name(out, row);
    emit(out, " " SQL_EQUALS " ");
    emit_literal(out, test->local);
}

/*
 * OFFSET 0 keeps the window a search of its own. As a plain join it could become a comparison of
 * all pairs, whenever the planner expects few rows of a name.
 */
static void
emit_input(Translation *out, const FilterInput *input, RowAlias alias)
{
    Assert((input->step == NULL) != (input->term == NULL));

    const Step *step = input->step;

    if (step == NULL)
    {
        emit_nodes(out, input->term, input->context, alias);
        return;
    }
    if (step->axis == AXIS_NAMESPACE)
        refuse_translation("the namespace axis");

    RowAlias row = new_alias(out);

    emit(out, "(SELECT " ROW_COLUMNS " ");
    emit_window(out, row, step->axis, input->context);
    emit_node_test(out, &step->test, row);
    emit(out, " OFFSET 0) n%d", alias);
}

/*
 * The input's nodes that pass the first `count` predicates. Each predicate is a subquery around
 * those before it, so that positions count only the nodes that have passed so far.
 */
static void
emit_filtered(Translation *out, const FilterInput *input, const List *predicates, int count,
              RowAlias alias)
{
    check_stack_depth();
    if (count == 0)
    {
        emit_input(out, input, alias);
        return;
    }

    const Term *predicate = list_nth(predicates, count - 1);
    RowAlias row = new_alias(out);

    emit(out, "(SELECT " ROW_COLUMNS " FROM ");
    if (is_positional(predicate))
    {
        bool is_reverse = input->step != NULL && axis_is_reverse(input->step->axis);

        emit(out,
             "(SELECT *, pg_catalog.row_number() OVER (ORDER BY node%s) AS position, "
             "pg_catalog.count(*) OVER () AS size FROM ",
             is_reverse ? " DESC" : "");
        emit_filtered(out, input, predicates, count - 1, new_alias(out));
        emit(out, ") n%d", row);
    }
    else
        emit_filtered(out, input, predicates, count - 1, row);
    emit(out, " WHERE ");
    emit_predicate(out, predicate, row);
    emit(out, ") n%d", alias);
}

static bool
is_double_slash(const Step *step)
{
    return step->axis == AXIS_DESCENDANT_OR_SELF && step->test.kind == TEST_NODE &&
           step->predicates == NIL;
}

/* Whether two context nodes can have a node in common on this axis. */
static bool
may_find_twice(Axis axis)
{
    return axis != AXIS_CHILD && axis != AXIS_ATTRIBUTE && axis != AXIS_SELF;
}

/*
 * The result of the path's first `count` steps. The last of them is joined laterally to the result
 * of the others, and so runs once for each of its context nodes.
 */
static void
emit_steps(Translation *out, const Term *path, int count, RowAlias context, RowAlias alias)
{
    check_stack_depth();
    if (count == 0)
    {
        emit_nodes(out, operand(path, 0), context, alias);
        return;
    }

    Step step = *(const Step *) list_nth(path->steps, --count);
    int predicate_count = list_length(step.predicates);

    /* //x is one window, unless positions are counted among each parent's children. */
    if (count > 0 && is_double_slash(list_nth(path->steps, count - 1)) && step.axis == AXIS_CHILD &&
        !has_positions(&step))
    {
        step.axis = AXIS_DESCENDANT;
        count--;
    }
    if (count == 0 && operand(path, 0)->kind == TERM_CONTEXT)
    {
        emit_filtered(out, &(FilterInput){&step, NULL, context}, step.predicates, predicate_count,
                      alias);
        return;
    }

    RowAlias from = new_alias(out);
    RowAlias found = new_alias(out);

    emit(out, "(SELECT ");
    if (may_find_twice(step.axis))
        emit(out, "DISTINCT ON (n%d.node) ", found);
    emit(out, "n%d.* FROM ", found);
    emit_steps(out, path, count, context, from);
    emit(out, ",\n  LATERAL ");
    emit_filtered(out, &(FilterInput){&step, NULL, from}, step.predicates, predicate_count, found);
    emit(out, ") n%d", alias);
}

static void
emit_union(Translation *out, const Term *term, RowAlias context, RowAlias alias)
{
    emit(out, "(");
    for (int i = 0; i < list_length(term->operands); i++)
    {
        emit(out, "%sSELECT * FROM ", i > 0 ? "\n  UNION " : "");
        emit_nodes(out, operand(term, i), context, new_alias(out));
    }
    emit(out, ") n%d", alias);
}

/* A table may hold many documents, so "/" is the document node above the context. */
static void
emit_root(Translation *out, RowAlias context, RowAlias alias)
{
    RowAlias row = new_alias(out);

    emit(out, "(SELECT " ROW_COLUMNS " ");
    emit_window(out, row, AXIS_ANCESTOR_OR_SELF, context);
    emit(out, " AND n%d.kind " SQL_EQUALS " '%s' OFFSET 0) n%d", row, kind_name(KIND_DOCUMENT),
         alias);
}

/* "(subquery) alias". */
static void
emit_nodes(Translation *out, const Term *term, RowAlias context, RowAlias alias)
{
    Assert(term->type == VALUE_NODES);
    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    switch (term->kind)
    {
        case TERM_CONTEXT:
            emit(out, "(SELECT n%d.node, n%d.name, n%d.uri, n%d.value) n%d", context, context,
                 context, context, alias);
            break;
        case TERM_ROOT:
            emit_root(out, context, alias);
            break;
        case TERM_PATH:
            emit_steps(out, term, list_length(term->steps), context, alias);
            break;
        case TERM_FILTER:
            emit_filtered(out, &(FilterInput){NULL, operand(term, 0), context},
                          list_copy_tail(term->operands, 1), list_length(term->operands) - 1,
                          alias);
            break;
        case TERM_UNION:
            emit_union(out, term, context, alias);
            break;
        default:
            refuse_translation("id()");
    }
}

/* An element or a document node has no value in its row, so its text nodes are joined. */
static void
emit_string_value(Translation *out, RowAlias row)
{
    RowAlias below = new_alias(out);

    emit(out, "COALESCE(n%d.value, (SELECT pg_catalog.string_agg(n%d.value, '' ORDER BY n%d.node) ",
         row, below, below);
    emit_window(out, below, AXIS_DESCENDANT, row);
    emit(out, " AND n%d.kind " SQL_EQUALS " 'text'), '')", below);
}

/* A property is named by the XPath function that gives it. */
static void
emit_property(Translation *out, FunctionId property, RowAlias row)
{
    if (property == FN_STRING)
        emit_string_value(out, row);
    else if (property == FN_LOCAL_NAME)
        emit_local_name(out, row);
    else
        emit(out, "n%d.%s", row, property == FN_NAME ? "name" : "uri");
}

/* The string value, name, local name or URI of a set's first node. */
static void
emit_property_of_first(Translation *out, FunctionId property, const Term *nodes, RowAlias focus)
{
    emit(out, "COALESCE(");
    if (nodes->kind == TERM_CONTEXT)
        emit_property(out, property, focus);
    else
    {
        RowAlias row = new_alias(out);

        emit(out, "(SELECT ");
        emit_property(out, property, row);
        emit(out, " FROM ");
        emit_nodes(out, nodes, focus, row);
        emit(out, " ORDER BY n%d.node LIMIT 1)", row);
    }
    emit(out, ", '')");
}

/* Writes the operands in parentheses, each converted to the type. */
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

/* If begin_side() gave the side a row, that row's node is compared in place of the term. */
static void
emit_side(Translation *out, Side side, ValueType type, RowAlias focus)
{
    if (side.row == focus)
        emit_as(out, type, side.term, focus);
    else
        emit_as(out, type, make_context(), side.row);
}

/* The type to which XPath converts both sides. */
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

/* A comparison with NaN gives NULL here, and must be true for != and false for the others. */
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
check_operation(const Term *term, int index)
{
    const Term *right = operand(term, index);
    XPathOperator op = operator_before(term, index);

    if (op == OP_MULTIPLY || op == OP_DIVIDE)
        refuse_translation(psprintf("the operator \"%s\"", operator_symbols[op]));
    if ((index == 1 && !is_whole(operand(term, 0))) || !is_whole(right))
        refuse_translation(psprintf("\"%s\" on anything but positions, counts and integers",
                                    operator_symbols[op]));
    if (op == OP_MODULO && (right->kind != TERM_CONSTANT || right->constant.number == 0))
        refuse_translation("\"mod\" by anything but a positive integer");
}

/* In SQL, all operators that are written with OPERATOR() associate to the left, as these do. */
static void
emit_arithmetic(Translation *out, const Term *term, RowAlias focus)
{
    for (int i = list_length(term->operands) - 1; i > 0; i--)
        check_operation(term, i);
    emit(out, "(");
    emit_as(out, VALUE_NUMBER, operand(term, 0), focus);
    for (int i = 1; i < list_length(term->operands); i++)
    {
        XPathOperator op = operator_before(term, i);

        emit(out, " OPERATOR(pg_catalog.%s) ", op == OP_MODULO ? "%" : operator_symbols[op]);
        emit_as(out, VALUE_NUMBER, operand(term, i), focus);
    }
    emit(out, ")");
}

/* to_sql() takes no variables, so a constant is never a boolean. */
static void
emit_constant(Translation *out, const XPathValue *constant)
{
    Assert(constant->type == VALUE_STRING || constant->type == VALUE_NUMBER);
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
            emit_property_of_first(out, call->function, operand(call, 0), focus);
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

/* IS TRUE makes NaN false. */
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
    Assert(type != VALUE_NODES);
    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    if (term->type == type)
        emit_scalar(out, term, focus);
    else if (type == VALUE_BOOLEAN)
        emit_converted_to_boolean(out, term, focus);
    else if (type == VALUE_NUMBER)
        emit_converted_to_number(out, term, focus);
    else if (term->type == VALUE_NODES)
        emit_property_of_first(out, FN_STRING, term, focus);
    else
        refuse_translation("a number or boolean that is used as a string");
}

/* If the predicate is positional, the row must also have the columns "position" and "size". */
static void
emit_predicate(Translation *out, const Term *predicate, RowAlias row)
{
    if (predicate->type == VALUE_NUMBER)
        emit(out, "n%d.position " SQL_EQUALS " ", row);
    emit_as(out, predicate->type == VALUE_NUMBER ? VALUE_NUMBER : VALUE_BOOLEAN, predicate, row);
}

/* Outside predicates the context is the document node, so there is no need to search for it. */
static void
start_at_context(Term *term)
{
    check_stack_depth();
    if (term->kind == TERM_ROOT)
        term->kind = TERM_CONTEXT;
    for (int i = 0; i < (term->kind == TERM_FILTER ? 1 : list_length(term->operands)); i++)
        start_at_context(operand(term, i));
}

/* The path runs once for each document, so positions never count across documents. */
static void
emit_query(Translation *out, Term *path)
{
    RowAlias document = new_alias(out);
    RowAlias found = new_alias(out);

    start_at_context(path);
    emit(out, "SELECT DISTINCT n%d.node FROM %s n%d,\n  LATERAL ", found, out->table, document);
    emit_nodes(out, path, document, found);
    emit(out, "\nWHERE n%d.node OPERATOR(prelevel.<@) '", document);
    nodebox_write(&out->sql, &document_nodes);
    emit(out, "'::prelevel.nodebox\nORDER BY 1");
}

/* The table is locked only while its columns are checked. No row of it is read. */
static char *
checked_table_name(Oid oid)
{
    Relation table = try_relation_open(oid, AccessShareLock);
    AttrNumber columns[FIELD_COUNT];

    if (table == NULL)
        ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
                errmsg("relation with OID %u does not exist", oid));
    find_row_columns(RelationGetDescr(table), columns);

    char *name = quote_qualified_identifier(get_namespace_name_or_temp(RelationGetNamespace(table)),
                                            RelationGetRelationName(table));

    relation_close(table, AccessShareLock);
    return name;
}

Datum
prelevel_to_sql(PG_FUNCTION_ARGS)
{
    Slice path_text = utf8_of_text(PG_GETARG_TEXT_PP(0));
    Translation out = {.table = checked_table_name(PG_GETARG_OID(1))};
    XPathOptions options = {.dialect = DIALECT_STANDARD};
    XPathError error = {0};

    read_namespace_argument(PG_GETARG_ARRAYTYPE_P(2), &options);

    Term *path = parse_path(path_text, &options, &error);

    if (path == NULL)
        report_text_error("path", path_text, &error);
    if (path->type != VALUE_NODES)
        refuse_translation("a path whose result is not a node set");
    initStringInfo(&out.sql);
    emit_query(&out, path);
    PG_RETURN_TEXT_P(cstring_to_text_with_len(out.sql.data, out.sql.len));
}

/* XPath's number() of a string, which the generated queries call as prelevel._number(). */
Datum
prelevel_number(PG_FUNCTION_ARGS)
{
    const text *string = PG_GETARG_TEXT_PP(0);
    double number = standard_number(slice_of_varlena(string));

    if (isnan(number))
        PG_RETURN_NULL();
    PG_RETURN_FLOAT8(number);
}
