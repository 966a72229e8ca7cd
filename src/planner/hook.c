#include "postgres.h"

#include "commands/extension.h"
#include "optimizer/planner.h"

#include "planner/foreign.h"
#include "planner/hook.h"
#include "planner/rewrite.h"
#include "settings.h"
#include "store/catalog/catalog.h"

static planner_hook_type previous_planner;

static bool
reads_shredded_table(const PlannedStmt *stmt)
{
    ListCell *cell;

    foreach (cell, stmt->rtable)
    {
        const RangeTblEntry *entry = lfirst(cell);

        if (entry->rtekind == RTE_RELATION && table_is_shredded(entry->relid))
            return true;
    }
    return false;
}

static PlannedStmt *
plan_and_rewrite(Query *query, const char *text, int options, ParamListInfo params)
{
    PlannedStmt *stmt =
        (previous_planner ? previous_planner : standard_planner)(query, text, options, params);

    if (prelevel_enable && !creating_extension && reads_shredded_table(stmt))
        rewrite_calls(stmt);
    return stmt;
}

void
planner_init(void)
{
    previous_planner = planner_hook;
    planner_hook = plan_and_rewrite;
    foreign_init();
}
