#include "postgres.h"

#include "executor/executor.h"
#include "nodes/nodeFuncs.h"

#include "serve/executor_hook.h"
#include "serve/xmltable_scan.h"

static ExecutorStart_hook_type previous_start;

static bool
has_table_function(const PlannedStmt *stmt)
{
    ListCell *cell;

    foreach (cell, stmt->rtable)
    {
        if (((const RangeTblEntry *) lfirst(cell))->rtekind == RTE_TABLEFUNC)
            return true;
    }
    return false;
}

/* The walk includes subplans and CTEs. */
static bool
adopt_table_scans(PlanState *state, void *context)
{
    if (state == NULL)
        return false;
    if (IsA(state, TableFuncScanState))
        table_scan_adopt((TableFuncScanState *) state);
    return planstate_tree_walker(state, adopt_table_scans, context);
}

static void
start_executor(QueryDesc *query, int flags)
{
    (previous_start ? previous_start : standard_ExecutorStart)(query, flags);
    if (has_table_function(query->plannedstmt) && !(flags & EXEC_FLAG_EXPLAIN_ONLY))
        (void) adopt_table_scans(query->planstate, NULL);
}

void
executor_hook_init(void)
{
    previous_start = ExecutorStart_hook;
    ExecutorStart_hook = start_executor;
}
