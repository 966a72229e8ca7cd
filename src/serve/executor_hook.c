/*
 * The executor hook. It has xmltable_scan.c take over a statement's XMLTABLEs, and tells columns.c
 * of the shredded tables that it reads. Every statement pays for it, so one pass over the range
 * table decides both.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "utils/rel.h"

#include "serve/columns.h"
#include "serve/executor_hook.h"
#include "serve/xmltable_scan.h"
#include "settings.h"

static ExecutorStart_hook_type previous_start;

/* Only the tables that the executor has opened count, which leaves out pruned partitions. */
static pg_attribute_hot void
start_executor(QueryDesc *query, int flags)
{
    bool has_table_function = false;

    (previous_start ? previous_start : standard_ExecutorStart)(query, flags);
    for (Index i = 0; i < query->estate->es_range_table_size; i++)
    {
        Relation table = query->estate->es_relations[i];

        if (table == NULL)
            has_table_function |= exec_rt_fetch(i + 1, query->estate)->rtekind == RTE_TABLEFUNC;
        else if (table->rd_rel->relhastriggers && prelevel_enable &&
                 table_is_shredded(RelationGetRelid(table)))
            note_recent_table(table);
    }
    if (has_table_function && !(flags & EXEC_FLAG_EXPLAIN_ONLY))
        (void) adopt_xmltables(query->planstate, NULL);
}

void
executor_hook_init(void)
{
    previous_start = ExecutorStart_hook;
    ExecutorStart_hook = start_executor;
}
