/* Forces a sequential scan the way that pg_hint_plan does: after the other hooks, it makes the
 * table's plan paths anew. */
#include "postgres.h"

#include "fmgr.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"

PG_MODULE_MAGIC;

void _PG_init(void);

static set_rel_pathlist_hook_type previous_hook;

static void
force_sequential_scan(PlannerInfo *root, RelOptInfo *rel, Index index, RangeTblEntry *entry)
{
    if (previous_hook != NULL)
        previous_hook(root, rel, index, entry);
    if (entry->rtekind != RTE_RELATION || strcmp(entry->eref->aliasname, "hinted") != 0)
        return;
    list_free_deep(rel->pathlist);
    rel->pathlist = rel->partial_pathlist = NIL;
    add_path(rel, create_seqscan_path(root, rel, NULL, 0));
}

void
_PG_init(void)
{
    previous_hook = set_rel_pathlist_hook;
    set_rel_pathlist_hook = force_sequential_scan;
}
