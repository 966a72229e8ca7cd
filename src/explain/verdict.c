/*
 * Decides how a call will be handled, and words the reasons and the advice. All of it comes from
 * the plan and the catalogs, which EXPLAIN and the view "stores" show to the same caller. Only the
 * warning about namespaces reads documents, and it does so with the caller's own privileges.
 *
 * Advice is SQL and nothing else, so each name in it is quoted. It never runs the user's statement:
 * another form of a condition comes as a comment.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/partition.h"
#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "explain/chances.h"
#include "explain/verdict.h"
#include "serve/arguments.h"
#include "serve/encoding.h"
#include "serve/path_cache.h"
#include "settings.h"
#include "store/catalog/catalog.h"
#include "xpath/syntax.h"

/* A column as the user knows it: that of a partition goes by the partitioned table. */
typedef struct Source
{
    Oid scanned; /* the table or partition. InvalidOid if the document is from no column */
    AttrNumber scanned_attnum;
    Oid table;
    AttrNumber attnum;
    const char *column;
} Source;

static Source
source_of(const PlannedStmt *stmt, const Var *var)
{
    Oid scanned = rt_fetch(var->varno, stmt->rtable)->relid;
    List *ancestors = get_rel_relispartition(scanned) ? get_partition_ancestors(scanned) : NIL;
    Oid table = ancestors != NIL ? llast_oid(ancestors) : scanned;
    const char *column = get_attname(scanned, var->varattno, false);

    return (Source){scanned, var->varattno, table, get_attnum(table, column), column};
}

static const char *
qualified_name(Oid table)
{
    return quote_qualified_identifier(get_namespace_name_or_temp(get_rel_namespace(table)),
                                      get_rel_name(table));
}

static List *
with_text(List *texts, const char *text)
{
    for (int i = 0; text != NULL && i < list_length(texts); i++)
        if (strcmp(list_nth(texts, i), text) == 0)
            return texts;
    return text != NULL ? lappend(texts, pstrdup(text)) : texts;
}

/* The advice may be NULL. */
static void
remark(Verdict *verdict, const char *reason, const char *advice)
{
    verdict->reasons = with_text(verdict->reasons, reason);
    verdict->advice = with_text(verdict->advice, advice);
}

static bool
is_known(const Node *node)
{
    return node != NULL && IsA(node, Const) && !((const Const *) node)->constisnull;
}

static Datum
value_of(const Node *node)
{
    return ((const Const *) node)->constvalue;
}

static const char *
call_text(const PlanCall *call, const Source *source)
{
    const Param *parameter = (const Param *) call->path;
    const char *path = "...";
    const char *document = "...";

    if (is_known(call->path) && ((const Const *) call->path)->consttype == TEXTOID)
        path = quote_literal_cstr(TextDatumGetCString(value_of(call->path)));
    else if (IsA(parameter, Param) && parameter->paramkind == PARAM_EXTERN)
        path = psprintf("$%d", parameter->paramid);
    if (OidIsValid(source->table))
        document = quote_qualified_identifier(get_rel_name(source->table), source->column);
    return call->kind == KIND_OWN || call->kind == KIND_XML2
               ? psprintf("%s(%s, %s)", call->name, document, path)
               : psprintf("%s(%s, %s)", call->name, path, document);
}

/* NULL if it is not known until the statement runs, or if *refusal says why it is not ours. */
static const XPath *
compiled_path(const PlanCall *call, const Node *path, const char **refusal)
{
    PathCache cache;

    if (!is_known(path) || !is_known(call->namespaces))
        return NULL;
    if (call->kind == KIND_OWN)
    {
        const QueryPath *query = query_path_if_valid(
            palloc0(sizeof(ArgumentCache)), CurrentMemoryContext,
            (QueryArguments){value_of(path), value_of(call->namespaces), no_variables()});

        return query != NULL ? query->path : NULL;
    }
    path_cache_init(&cache, CurrentMemoryContext);
    path_cache_fill(&cache, DatumGetTextPP(value_of(path)),
                    DatumGetArrayTypeP(value_of(call->namespaces)));
    if (*refusal == NULL && cache.refusal != NULL)
        *refusal = psprintf(cache.lacks_binding
                                ? "%s, which will fail unless the call binds that prefix to a URI"
                                : "%s",
                            message_of_utf8(cache.refusal));
    return cache.path;
}

/* Adds the element names that match only outside any namespace. */
static List *
add_plain_names(List *names, const Term *term)
{
    check_stack_depth();
    for (int i = 0; i < list_length(term->operands); i++)
        names = add_plain_names(names, list_nth(term->operands, i));
    for (int i = 0; term->kind == TERM_PATH && i < list_length(term->steps); i++)
    {
        const Step *step = list_nth(term->steps, i);
        const NodeTest *test = &step->test;

        if (test->kind == TEST_ELEMENT && test->has_local && test->has_uri && test->uri.size == 0)
            names = with_text(names, message_of_utf8(slice_copy_terminated(test->local).data));
        for (int j = 0; j < list_length(step->predicates); j++)
            names = add_plain_names(names, list_nth(step->predicates, j));
    }
    return names;
}

static void
check_namespaces(Verdict *verdict, const Source *source, const List *names)
{
    MemoryContext caller = CurrentMemoryContext;
    ArrayBuildState *array = initArrayResult(TEXTOID, caller, false);
    const char *reason = NULL;

    for (int i = 0; i < list_length(names); i++)
        accumArrayResult(array, CStringGetTextDatum(list_nth(names, i)), false, TEXTOID, caller);

    Datum values[] = {ObjectIdGetDatum(source->table), CStringGetTextDatum(source->column),
                      makeArrayResult(array, caller)};

    SPI_connect();
    if (SPI_execute_with_args("SELECT prelevel._missed_namespace($1, $2, $3)", lengthof(values),
                              (Oid[]){REGCLASSOID, TEXTOID, TEXTARRAYOID}, values, NULL, true,
                              1) != SPI_OK_SELECT)
        elog(ERROR, "could not look for a default namespace");

    const char *found = SPI_getvalue(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, 1);

    if (found != NULL)
        reason = MemoryContextStrdup(caller, found);
    SPI_finish();
    if (reason != NULL)
        remark(verdict, reason,
               psprintf("SELECT * FROM prelevel.paths(%s);",
                        column_as_arguments(source->table, source->attnum)));
}

/* Returns why the built-in must run one of the call's paths, or NULL. */
static const char *
check_paths(Verdict *verdict, const PlanCall *call, const Source *source)
{
    const char *refusal = NULL;
    const XPath *path = compiled_path(call, call->path, &refusal);
    List *names = path != NULL ? add_plain_names(NIL, path->root) : NIL;

    if (path != NULL && call->kind == KIND_EXISTS && xpath_type(path) != VALUE_NODES)
        remark(verdict,
               "the path gives a value and not nodes, so the call is true for every document: "
               "write the test as a predicate, as in /a[b = 1]",
               NULL);
    if (call->kind == KIND_XMLTABLE && call->namespaces == NULL)
        remark(verdict,
               "an index serves XMLTABLE only if each namespace has a prefix and a constant URI",
               NULL);
    for (int i = 0; i < list_length(call->column_paths); i++)
        if ((path = compiled_path(call, list_nth(call->column_paths, i), &refusal)) != NULL)
            names = add_plain_names(names, path->root);
    if (names != NIL && OidIsValid(source->table))
        check_namespaces(verdict, source, names);
    return refusal;
}

static bool
is_table(Oid relation)
{
    char kind = get_rel_relkind(relation);

    return kind == RELKIND_RELATION || kind == RELKIND_PARTITIONED_TABLE;
}

static bool
has_primary_key(Oid oid)
{
    Relation table = table_open(oid, AccessShareLock);

    list_free(RelationGetIndexList(table));

    bool has_key = OidIsValid(table->rd_pkindex);

    table_close(table, AccessShareLock);
    return has_key;
}

static bool
reshred_would_repair(const ShreddedColumn *column)
{
    return column->state == STORE_NO_KEY
               ? column->can_build
               : column->state != STORE_BUILDING && column->state != STORE_UNSUPPORTED;
}

/* Whether the column's values will be read from a store. */
static bool
check_store(Verdict *verdict, const Source *source, bool wants_remark)
{
    ShreddedColumn column;
    bool is_shredded = find_shredded_column(source->scanned, source->scanned_attnum, &column);

    if (is_shredded && column.state == STORE_READY)
        return true;
    if (is_shredded)
        remark(verdict, store_state_reason(column.state),
               reshred_would_repair(&column)
                   ? psprintf("SELECT prelevel.reshred(%s);",
                              column_as_arguments(source->scanned, source->scanned_attnum))
                   : NULL);
    else if (wants_remark && is_table(source->scanned) && has_primary_key(source->scanned))
        remark(verdict, "the column is not shredded",
               psprintf("SELECT prelevel.shred(%s);",
                        column_as_arguments(source->table, source->attnum)));
    else if (wants_remark)
        remark(verdict, "the column is not shredded, and that needs a table with a key", NULL);
    return false;
}

/* A path that takes a value from another table looks different in the finished plan. */
static bool
is_about(const Chance *chance, Node *path)
{
    return has_path(chance->expr, path) || (!IsA(path, Const) && exprLocation(path) >= 0 &&
                                            exprLocation(path) == exprLocation(chance->expr));
}

static const Chance *
best_chance(const PlanCall *call, const Source *source, const List *chances)
{
    static const Chance none = {CHANCE_NONE};
    const Chance *best = &none;

    for (int i = 0; i < list_length(chances); i++)
    {
        const Chance *chance = list_nth(chances, i);

        if (chance->kind > best->kind && is_about(chance, call->path) &&
            (chance->table == source->scanned || chance->table == source->table))
            best = chance;
    }
    return best;
}

static const char *
index_advice(const Source *source, const char *definition)
{
    return is_table(source->scanned) || get_rel_relkind(source->scanned) == RELKIND_MATVIEW
               ? psprintf("CREATE INDEX ON %s %s;", qualified_name(source->table), definition)
               : NULL;
}

static const char *
gin_advice(const Source *source, const char *options)
{
    bool is_xml = getBaseType(get_atttype(source->table, source->attnum)) == XMLOID;

    return index_advice(source,
                        psprintf("USING gin (%s prelevel.%s%s)", quote_identifier(source->column),
                                 is_xml ? "xml_ops" : "text_ops", options));
}

static const char *
new_index_advice(const Source *source, const Chance *own, const List *chances)
{
    for (int i = 0; i < list_length(chances); i++)
    {
        const Chance *chance = list_nth(chances, i);

        if (chance->table == own->table && chance->attnum == own->attnum && chance->missing.words)
            return gin_advice(source, " (words = true)");
    }
    return gin_advice(source, "");
}

/* It has what all the statement's calls lack, or to follow one's advice would undo another's. */
static const char *
keys_advice(const Source *source, const Chance *own, const List *chances)
{
    StoreSettings settings = own->missing.settings;

    for (int i = 0; i < list_length(chances); i++)
    {
        const Chance *chance = list_nth(chances, i);

        if (chance->table == own->table && chance->attnum == own->attnum &&
            chance->missing.index == own->missing.index &&
            !add_missing_keys(&settings, &chance->missing))
            return NULL;
    }
    if (OidIsValid(own->missing.index))
        return gin_advice(source, psprintf(" (%s)", settings_as_index_options(settings)));
    return psprintf("SELECT prelevel.reshred(%s%s);",
                    column_as_arguments(source->table, source->attnum),
                    settings_as_call_arguments(settings));
}

static void
explain_missing_keys(Verdict *verdict, const Source *source, const Chance *chance,
                     const List *chances)
{
    const MissingKeys *missing = &chance->missing;
    const char *advice = keys_advice(source, chance, chances);
    const char *owner = OidIsValid(missing->index)
                            ? psprintf("the index \"%s\"", get_rel_name(missing->index))
                            : "the store";

    if (missing->words)
        remark(verdict, psprintf("%s was built without the option words", owner), advice);
    for (int i = 0; i < list_length(missing->paths); i++)
        remark(verdict,
               psprintf("the index_paths of %s do not cover %s", owner,
                        (const char *) list_nth(missing->paths, i)),
               advice);
}

/* Each line is marked, so that no text of the user's can end the comment. */
static const char *
as_comment(const char *text)
{
    StringInfoData comment;

    initStringInfo(&comment);
    appendStringInfoString(&comment, "-- ");
    for (; *text != '\0'; text++)
    {
        appendStringInfoChar(&comment, *text);
        if (*text == '\n' || (*text == '\r' && text[1] != '\n'))
            appendStringInfoString(&comment, "-- ");
    }
    return comment.data;
}

static void
explain_form(Verdict *verdict, const PlanCall *call, const Source *source, const Chance *chance,
             const Statement *statement)
{
    Respelling respelling = respell(statement, call);

    /* That such a call is always true has been said, and is what matters. */
    if (call->kind != KIND_EXISTS || respelling.difference == NULL || verdict->reasons == NIL)
        remark(verdict, chance->obstacle ? chance->obstacle : obstacle_in_place(statement, call),
               NULL);
    if (respelling.condition != NULL)
        remark(verdict,
               respelling.difference != NULL
                   ? psprintf("the advised form can give other answers: %s", respelling.difference)
                   : "the advised form gives the same answers",
               as_comment(psprintf("Write the condition as: %s", respelling.condition)));
    else if (chance->wants_gin)
        remark(verdict, NULL, new_index_advice(source, chance, statement->chances));
    else if (chance->index_key != NULL)
        remark(verdict, "a B-tree on the expression can serve the comparison",
               index_advice(source, psprintf("(%s)", chance->index_key)));
}

static void
explain_unused_index(Verdict *verdict, const Chance *chance)
{
    if (!enable_bitmapscan && (OidIsValid(chance->missing.index) || !enable_indexscan))
        remark(verdict, "enable_bitmapscan is off", "SET enable_bitmapscan = on;");
    else
        remark(verdict,
               chance->looks_at_value
                   ? "an index could pick the rows, but the planner expects another plan to be "
                     "faster"
                   : "an index could pick the rows that have the path's nodes, but the planner "
                     "expects another plan to be faster",
               NULL);
}

/* A clause that a barrier keeps out of its view never comes to the table, and so has no chance. */
static bool
is_above_barrier(const PlannedStmt *stmt, const PlanCall *call, const Statement *statement)
{
    for (int i = 0; !prelevel_search_under_row_security && i < list_length(stmt->rtable); i++)
        if (list_nth_node(RangeTblEntry, stmt->rtable, i)->security_barrier)
            return obstacle_in_place(statement, call) != NULL;
    return false;
}

static void
explain_unindexed(Verdict *verdict, const PlanCall *call, const Source *source,
                  const Chance *chance, const Statement *statement)
{
    ShreddedColumn column;

    switch (chance->kind)
    {
        case CHANCE_NONE:
        case CHANCE_HINDERED:
        case CHANCE_NO_PROBE:
            explain_form(verdict, call, source, chance, statement);
            break;
        case CHANCE_GUARDED:
            remark(verdict, "row security or a security barrier keeps the condition from an index",
                   "SET prelevel.search_under_row_security = on;");
            break;
        case CHANCE_NO_INDEX:
            /* A store that is out of use has a reason and advice of its own. */
            if (!find_shredded_column(source->scanned, source->scanned_attnum, &column))
                remark(verdict, "the column has no index that could pick the rows",
                       new_index_advice(source, chance, statement->chances));
            break;
        case CHANCE_MAY_BE_NULL:
            remark(verdict,
                   "the condition may be true where the column is NULL, and an ordinary index "
                   "cannot find those rows",
                   is_table(source->scanned)
                       ? psprintf("ALTER TABLE %s ALTER %s SET NOT NULL;",
                                  qualified_name(source->table), quote_identifier(source->column))
                       : NULL);
            break;
        case CHANCE_NO_KEYS:
        case CHANCE_FEW_KEYS:
            explain_missing_keys(verdict, source, chance, statement->chances);
            break;
        case CHANCE_SEARCHABLE:
            explain_unused_index(verdict, chance);
            break;
        case CHANCE_ORDERING:
            if (chance->index_key != NULL)
                remark(verdict,
                       "prelevel's indexes cannot return rows in order, so every row is read and "
                       "sorted",
                       index_advice(source, psprintf("(%s)", chance->index_key)));
            else
                remark(
                    verdict,
                    "every row is read and sorted, since no index can hold a sort key that is not "
                    "immutable, such as a cast to date",
                    NULL);
            break;
    }
}

/* The handling of a call for which no index picks the rows. */
static const char *
reading_of(Verdict *verdict, const PlanCall *call, bool is_stored, const char *refusal)
{
    bool is_own = call->kind == KIND_OWN;

    if (refusal != NULL)
        remark(verdict, refusal, NULL);
    else if (!is_stored && !is_own && !prelevel_in_memory)
        remark(verdict, "prelevel.in_memory is off", "SET prelevel.in_memory = on;");
    else if (!call->is_rewritten)
        remark(verdict, "the extension needs an update, or the role may not execute its functions",
               NULL);
    else
        return is_stored ? "served" : "in memory";
    return is_own ? "in memory" : "built-in";
}

Verdict
judge_call(const PlannedStmt *stmt, const PlanCall *call, const Statement *statement)
{
    static const Chance guarded = {CHANCE_GUARDED};
    const List *sources = call->origins.sources;
    Source first = sources != NIL ? source_of(stmt, linitial(sources)) : (Source){0};
    Verdict verdict = {call_text(call, &first)};
    const char *refusal = check_paths(&verdict, call, &first);
    const Chance *chance = best_chance(call, &first, statement->chances);
    bool is_stored = sources != NIL;

    /* A scan carries all its conditions, also those that turn out to rule out nothing. */
    if (OidIsValid(call->expression_index) ||
        (call->is_searched && refusal == NULL && chance->kind != CHANCE_NO_PROBE &&
         chance->kind != CHANCE_NO_KEYS))
    {
        verdict.handling = "indexed";
        return verdict;
    }

    /* Such a plan does not show what else is missing. */
    if (!prelevel_enable)
    {
        remark(&verdict, "prelevel.enable is off", "SET prelevel.enable = on;");
        verdict.handling = call->kind == KIND_OWN ? "in memory" : "built-in";
        return verdict;
    }
    if (chance->kind == CHANCE_NONE && is_above_barrier(stmt, call, statement))
        chance = &guarded;
    if (sources == NIL)
        remark(&verdict,
               obstacle_in_place(statement, call) == NULL
                   ? "the document does not come straight from a table's column"
                   : "the document does not come straight from a table's column, and an index "
                     "serves only a call on the column itself",
               NULL);
    else if (refusal == NULL)
        explain_unindexed(&verdict, call, &first, chance, statement);

    /* One remedy is enough to begin with. */
    bool wants_store = refusal == NULL && verdict.advice == NIL;

    for (int i = 0; i < list_length(sources); i++)
    {
        Source source = source_of(stmt, list_nth(sources, i));

        is_stored &= check_store(&verdict, &source, wants_store);
    }
    verdict.handling = reading_of(&verdict, call, is_stored, refusal);
    return verdict;
}
