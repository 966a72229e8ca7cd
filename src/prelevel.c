/* The library's entry point. */
#include "postgres.h"

#include "fmgr.h"

#include "planner/rewrite.h"
#include "scan/planning.h"
#include "serve/xmltable_scan.h"
#include "settings.h"
#include "store/value_index/value_batch.h"

PG_MODULE_MAGIC;

/* Symbols are hidden by default: the server finds _PG_init only if it is declared like this. */
PGDLLEXPORT void _PG_init(void);

void
_PG_init(void)
{
    settings_init();
    value_batch_init();
    planner_init();
    scan_init();
    xmltable_init();
}
