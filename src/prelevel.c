/*
 * The library's entry point. The server calls _PG_init() when it loads the library, which defines
 * the settings and installs the hooks. README.md in this folder is the map of everything else.
 *
 * The hooks run in every database, also in those without the extension. Each calls the hook that
 * was there before it. What every statement runs is marked pg_attribute_hot, which puts it on one
 * page: so little code costs more to fetch than to run.
 */
#include "postgres.h"

#include "fmgr.h"

#include "activity/counters.h"
#include "explain/explain.h"
#include "planner/rewrite.h"
#include "scan/planning.h"
#include "serve/executor_hook.h"
#include "serve/explain_hook.h"
#include "settings.h"
#include "store/admin/changes.h"
#include "store/admin/utility.h"
#include "store/value_index/value_batch.h"

PG_MODULE_MAGIC;

/* Symbols are hidden by default: the server finds _PG_init only if it is declared like this. */
PGDLLEXPORT void _PG_init(void);

void
_PG_init(void)
{
    settings_init();
    value_batch_init();
    changes_init();
    utility_init();
    counters_init();
    planner_init();
    scan_init();
    executor_hook_init();
    explain_init();
    explain_hook_init();
}
