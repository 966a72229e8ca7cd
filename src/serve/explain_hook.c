/*
 * Adds two lines to EXPLAIN ANALYZE: how many windows the statement searched for in an index, and
 * how many blocks it skipped. They belong to no plan node, since a call can stand in any
 * expression.
 *
 * EXPLAIN ends the executor after it has printed the plan and before it closes its output. So one
 * hook notes that a statement is being explained, and the other prints when that statement ends.
 */
#include "postgres.h"

#include "commands/explain.h"
#include "executor/executor.h"
#include "tcop/tcopprot.h"

#include "serve/explain_hook.h"
#include "tree/window.h"

typedef struct Explained
{
    ExplainState *output;
    const char *text; /* its address tells the statement from those that its functions run */
    WindowUsage before;
} Explained;

static ExplainOneQuery_hook_type previous_explain;
static ExecutorEnd_hook_type previous_end;
static const Explained *explained;

#ifndef HAVE_STANDARD_EXPLAIN
/* Older servers leave all of it to the hook. */
static void
standard_ExplainOneQuery(Query *query, int options, IntoClause *into, ExplainState *output,
                         const char *text, ParamListInfo params, QueryEnvironment *environment)
{
    BufferUsage before = pgBufferUsage;
    BufferUsage buffers = {0};
    instr_time start;
    instr_time duration;

    INSTR_TIME_SET_CURRENT(start);

    PlannedStmt *plan = pg_plan_query(query, text, options, params);

    INSTR_TIME_SET_CURRENT(duration);
    INSTR_TIME_SUBTRACT(duration, start);
    BufferUsageAccumDiff(&buffers, &pgBufferUsage, &before);
    ExplainOnePlan(plan, into, output, text, params, environment, &duration,
                   output->buffers ? &buffers : NULL);
}
#endif

static void
print_usage(const Explained *statement)
{
    int64 searches = window_usage.searches - statement->before.searches;
    int64 skipped = window_usage.blocks_skipped - statement->before.blocks_skipped;

    if (searches == 0 && skipped == 0)
        return;
    ExplainPropertyInteger("XML Windows Searched", NULL, searches, statement->output);
    ExplainPropertyInteger("XML Blocks Skipped", NULL, skipped, statement->output);
}

static void
end_executor(QueryDesc *query)
{
    if (unlikely(explained != NULL) && query->sourceText == explained->text)
        print_usage(explained);
    (previous_end ? previous_end : standard_ExecutorEnd)(query);
}

/* Only now, so that a connection that explains nothing pays nothing. */
static void
install_end_hook(void)
{
    static bool is_installed;

    if (is_installed)
        return;
    previous_end = ExecutorEnd_hook;
    ExecutorEnd_hook = end_executor;
    is_installed = true;
}

static void
explain_query(Query *query, int options, IntoClause *into, ExplainState *output, const char *text,
              ParamListInfo params, QueryEnvironment *environment)
{
    const Explained *outer = explained;
    Explained statement = {output, text, window_usage};

    install_end_hook();
    explained = output->analyze ? &statement : NULL;
    PG_TRY();
    {
        (previous_explain ? previous_explain : standard_ExplainOneQuery)(
            query, options, into, output, text, params, environment);
    }
    PG_FINALLY();
    {
        explained = outer;
    }
    PG_END_TRY();
}

void
explain_hook_init(void)
{
    previous_explain = ExplainOneQuery_hook;
    ExplainOneQuery_hook = explain_query;
}
