/* to_sql, and the translation of node sets. */
#include "postgres.h"

#include "access/relation.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "node_rows/row_columns.h"
#include "node_rows/translation.h"
#include "serve/arguments.h"
#include "serve/encoding.h"
#include "serve/text_error.h"
#include "types/box.h"
#include "types/box_io.h"

PG_FUNCTION_INFO_V1(prelevel_to_sql);

#define ROW_COLUMNS "node, name, uri, value"

static const NodeBox document_nodes = {.min_document = PG_INT64_MIN,
                                       .max_document = PG_INT64_MAX,
                                       .max_post = OPEN_RANK,
                                       .kinds = KIND_BIT(KIND_DOCUMENT)};

/* What predicates are applied to: a step from the context, or else any other node set. */
typedef struct Candidates
{
    const Step *step;
    const Term *term;
    RowAlias context;
} Candidates;

void
refuse_translation(const char *what)
{
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("cannot translate %s to SQL", what),
            errhint("prelevel.query and its family evaluate any path on the document itself."));
    pg_unreachable();
}

void
emit_literal(Translation *out, Slice utf8)
{
    emit(out, "%s", quote_literal_cstr(cstring_of_utf8(utf8)));
}

void
emit_window(Translation *out, RowAlias row, Axis axis, RowAlias context)
{
    emit(out, "FROM %s n%d WHERE n%d.node OPERATOR(prelevel.<@) prelevel.axis_box(n%d.node, '%s')",
         out->table, row, row, context, axis_name(axis));
}

/* From the name, so that the table needs no local_name. */
void
emit_local_name(Translation *out, RowAlias row)
{
    emit(out,
         "CASE WHEN n%d.uri IS NULL THEN n%d.name "
         "ELSE pg_catalog.substr(n%d.name, pg_catalog.strpos(n%d.name, ':') OPERATOR(pg_catalog.+) "
         "1) END",
         row, row, row, row);
}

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
emit_candidates(Translation *out, const Candidates *candidates, RowAlias alias)
{
    const Step *step = candidates->step;

    if (step == NULL)
    {
        emit_nodes(out, candidates->term, candidates->context, alias);
        return;
    }
    if (step->axis == AXIS_NAMESPACE)
        refuse_translation("the namespace axis");

    RowAlias row = new_alias(out);

    emit(out, "(SELECT " ROW_COLUMNS " ");
    emit_window(out, row, step->axis, candidates->context);
    emit_node_test(out, &step->test, row);
    emit(out, " OFFSET 0) n%d", alias);
}

/* The candidates that pass the first `count` predicates. */
static void
emit_filtered(Translation *out, const Candidates *candidates, const List *predicates, int count,
              RowAlias alias)
{
    check_stack_depth();
    if (count == 0)
    {
        emit_candidates(out, candidates, alias);
        return;
    }

    const Term *predicate = list_nth(predicates, count - 1);
    RowAlias row = new_alias(out);

    emit(out, "(SELECT " ROW_COLUMNS " FROM ");
    if (is_positional(predicate))
    {
        bool is_reverse = candidates->step != NULL && axis_is_reverse(candidates->step->axis);

        emit(out,
             "(SELECT *, pg_catalog.row_number() OVER (ORDER BY node%s) AS position, "
             "pg_catalog.count(*) OVER () AS size FROM ",
             is_reverse ? " DESC" : "");
        emit_filtered(out, candidates, predicates, count - 1, new_alias(out));
        emit(out, ") n%d", row);
    }
    else
        emit_filtered(out, candidates, predicates, count - 1, row);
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

static bool
may_find_twice(Axis axis)
{
    return axis != AXIS_CHILD && axis != AXIS_ATTRIBUTE && axis != AXIS_SELF;
}

/* The result of the path's first `count` steps. */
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
        emit_filtered(out, &(Candidates){&step, NULL, context}, step.predicates, predicate_count,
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
    emit_filtered(out, &(Candidates){&step, NULL, from}, step.predicates, predicate_count, found);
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

static void
emit_root(Translation *out, RowAlias context, RowAlias alias)
{
    RowAlias row = new_alias(out);

    emit(out, "(SELECT " ROW_COLUMNS " ");
    emit_window(out, row, AXIS_ANCESTOR_OR_SELF, context);
    emit(out, " AND n%d.kind " SQL_EQUALS " '%s' OFFSET 0) n%d", row, kind_name(KIND_DOCUMENT),
         alias);
}

void
emit_nodes(Translation *out, const Term *term, RowAlias context, RowAlias alias)
{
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
            emit_filtered(out, &(Candidates){NULL, operand(term, 0), context},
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
    Slice source = utf8_of_text(PG_GETARG_TEXT_PP(0));
    Translation out = {.table = checked_table_name(PG_GETARG_OID(1))};
    XPathOptions options = {.dialect = DIALECT_STANDARD};
    XPathError error = {0};

    read_namespace_argument(PG_GETARG_ARRAYTYPE_P(2), &options);

    Term *path = parse_path(source, &options, &error);

    if (path == NULL)
        report_text_error("path", source, &error);
    if (path->type != VALUE_NODES)
        refuse_translation("a path whose result is not a node set");
    initStringInfo(&out.sql);
    emit_query(&out, path);
    PG_RETURN_TEXT_P(cstring_to_text_with_len(out.sql.data, out.sql.len));
}
