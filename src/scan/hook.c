#include "postgres.h"

#include "commands/extension.h"
#include "optimizer/paths.h"

#include "scan/executor.h"
#include "scan/hook.h"
#include "scan/planning.h"
#include "settings.h"
#include "store/catalog/catalog.h"

static set_rel_pathlist_hook_type previous_pathlist;

static void
add_paths(PlannerInfo *root, RelOptInfo *rel, Index index, RangeTblEntry *entry)
{
    if (previous_pathlist != NULL)
        previous_pathlist(root, rel, index, entry);
    if (prelevel_enable && !creating_extension && entry->rtekind == RTE_RELATION &&
        table_is_shredded(entry->relid))
        add_store_paths(root, rel, entry);
}

void
scan_init(void)
{
    previous_pathlist = set_rel_pathlist_hook;
    set_rel_pathlist_hook = add_paths;
    RegisterCustomScanMethods(&store_scan_methods);
}
