/*
 * prelevel.explain(). It plans a statement as EXPLAIN would, and returns a row for each XPath call.
 * chances.c watches the planning, plan_calls.c reads the plan, and verdict.c words each row.
 * It has obstacles.c, missing_keys.c and respell.c for what keeps a condition from an index.
 */
#include "postgres.h"

#include "commands/dbcommands.h"
#include "executor/executor.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "parser/analyze.h"
#include "tcop/tcopprot.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "explain/chances.h"
#include "explain/explain.h"
#include "explain/verdict.h"

typedef struct Row
{
    int location;           /* of the path in the statement */
    const char *columns[4]; /* call, handling, reason and advice */
} Row;

static bool was_preloaded;

/* Every kind of preloading comes before the connection's first statement. */
void
explain_init(void)
{
    was_preloaded = debug_query_string == NULL;
}

/* A position is one in the explained statement, and not in the one that called us. */
static void
point_into_statement(void *sql)
{
    int position = geterrposition();

    if (position > 0)
    {
        errposition(0);
        internalerrposition(position);
        internalerrquery(sql);
    }
}

/* Starting a plan may evaluate parameters, which have no values here. */
static void
check_privileges(PlannedStmt *stmt, const char *sql, bool has_parameters)
{
    if (has_parameters)
    {
        check_plan_permissions(stmt);
        return;
    }

    QueryDesc *query = CreateQueryDesc(stmt, sql, GetActiveSnapshot(), InvalidSnapshot,
                                       None_Receiver, NULL, NULL, 0);

    ExecutorStart(query, EXEC_FLAG_EXPLAIN_ONLY);
    ExecutorEnd(query);
    FreeQueryDesc(query);
}

/* Rules may make any number of plans of one statement. */
static List *
plan_statement(char *sql, Statement *statement)
{
    ErrorContextCallback context = {error_context_stack, point_into_statement, sql};
    Oid *types = NULL;
    int count = 0;
    List *plans = NIL;
    ListCell *cell;

    error_context_stack = &context;

    List *parsed = pg_parse_query(sql);

    if (list_length(parsed) != 1)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("prelevel.explain takes exactly one statement"));

    RawStmt *raw = copyObject(linitial_node(RawStmt, parsed));

    foreach (cell, pg_analyze_and_rewrite_varparams(linitial(parsed), sql, &types, &count, NULL))
    {
        Query *query = lfirst(cell);

        if (query->commandType == CMD_UTILITY && query->querySource == QSRC_ORIGINAL)
            ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                    errmsg("prelevel.explain cannot plan this kind of statement"),
                    errhint("Give it a SELECT, INSERT, UPDATE, DELETE or MERGE."));
        if (query->commandType == CMD_UTILITY)
            continue;
        plans = lappend(plans, plan_with_chances(query, sql, &statement->chances));
        check_privileges(llast(plans), sql, count > 0);
    }
    statement->text = sql;
    statement->written = parse_analyze_fixedparams(raw, sql, types, count, NULL);
    error_context_stack = context.previous;
    return plans;
}

/* NULL for an empty list. */
static const char *
joined(const List *texts, const char *separator)
{
    const char *result = texts != NIL ? linitial(texts) : NULL;

    for (int i = 1; i < list_length(texts); i++)
        result = psprintf("%s%s%s", result, separator, (const char *) list_nth(texts, i));
    return result;
}

/* The advice must not replace a list of other libraries, which the caller may not even read. */
static void
warn_of_loading(Verdict *verdict)
{
    verdict->reasons = lappend(
        verdict->reasons, "the library is not preloaded, so a new connection runs the built-in "
                          "until something loads it");
    if (session_preload_libraries_string == NULL || session_preload_libraries_string[0] == '\0')
        verdict->advice =
            lappend(verdict->advice,
                    psprintf("ALTER DATABASE %s SET session_preload_libraries = 'prelevel';",
                             quote_identifier(get_database_name(MyDatabaseId))));
}

static Row *
row_of_call(const PlannedStmt *stmt, const PlanCall *call, const Statement *statement)
{
    Verdict verdict = judge_call(stmt, call, statement);
    Row *row = palloc(sizeof(Row));

    if (!was_preloaded)
        warn_of_loading(&verdict);
    *row = (Row){exprLocation(call->path),
                 {verdict.call, verdict.handling, joined(verdict.reasons, "; "),
                  joined(verdict.advice, "\n")}};
    return row;
}

static int
compare_rows(const ListCell *a, const ListCell *b)
{
    const Row *left = lfirst(a);
    const Row *right = lfirst(b);
    int order = left->location - right->location;

    for (size_t i = 0; order == 0 && i < lengthof(left->columns); i++)
        order = strcmp(left->columns[i] ? left->columns[i] : "",
                       right->columns[i] ? right->columns[i] : "");
    return order;
}

static void
return_row(ReturnSetInfo *result, const Row *row)
{
    Datum values[lengthof(row->columns)];
    bool nulls[lengthof(row->columns)];

    for (size_t i = 0; i < lengthof(row->columns); i++)
    {
        nulls[i] = row->columns[i] == NULL;
        values[i] = nulls[i] ? (Datum) 0 : CStringGetTextDatum(row->columns[i]);
    }
    tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
}

PG_FUNCTION_INFO_V1(prelevel_explain);
Datum
prelevel_explain(PG_FUNCTION_ARGS)
{
    Statement statement = {0};
    List *plans = plan_statement(text_to_cstring(PG_GETARG_TEXT_PP(0)), &statement);
    List *rows = NIL;
    ListCell *plan;
    ListCell *call;

    foreach (plan, plans)
    {
        statement.calls = calls_of_plan(lfirst(plan));
        foreach (call, statement.calls)
            rows = lappend(rows, row_of_call(lfirst(plan), lfirst(call), &statement));
    }

    /* A plan repeats a call, as for each partition. */
    list_sort(rows, compare_rows);
    InitMaterializedSRF(fcinfo, 0);
    for (int i = 0; i < list_length(rows); i++)
        if (i == 0 || compare_rows(list_nth_cell(rows, i - 1), list_nth_cell(rows, i)) != 0)
            return_row((ReturnSetInfo *) fcinfo->resultinfo, list_nth(rows, i));
    return (Datum) 0;
}
