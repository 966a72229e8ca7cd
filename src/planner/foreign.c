/*
 * Lets postgres_fdw send XPath conditions to the remote server, which may have a store for them. A
 * get_relation_info hook does this for each foreign table of that wrapper.
 *
 * postgres_fdw keeps a call local if it has an input collation that comes from no foreign column. A
 * path is text and xml has no collation, so that is every XPath call. None of them looks at its
 * collation, so on a foreign table we remove it, and leave the decision to postgres_fdw.
 */
#include "postgres.h"

#include "foreign/fdwapi.h"
#include "foreign/foreign.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/plancat.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "planner/foreign.h"
#include "planner/stand_in.h"
#include "settings.h"

static get_relation_info_hook_type previous_relation_info;

static bool
ignores_collation(Oid function)
{
    switch (function)
    {
        case F_XPATH_TEXT_XML:
        case F_XPATH_TEXT_XML__TEXT:
        case F_XPATH_EXISTS_TEXT_XML:
        case F_XPATH_EXISTS_TEXT_XML__TEXT:
        case F_XMLEXISTS:
            return true;
        default:
            return is_own_function(function);
    }
}

static bool
remove_collations(Node *node, void *context)
{
    if (node == NULL)
        return false;
    if (IsA(node, FuncExpr) && ignores_collation(((FuncExpr *) node)->funcid))
        ((FuncExpr *) node)->inputcollid = InvalidOid;
    return expression_tree_walker(node, remove_collations, context);
}

/* Runs in place of the wrapper's GetForeignRelSize, and then calls it. */
static void
size_foreign_table(PlannerInfo *root, RelOptInfo *rel, Oid table)
{
    Assert(rel->fdwroutine != NULL);

    ListCell *cell;

    foreach (cell, rel->baserestrictinfo)
    {
        RestrictInfo *condition = lfirst(cell);

        /* A local table may share the nodes, and needs them unchanged to match its indexes. */
        condition->clause = copyObject(condition->clause);
        remove_collations((Node *) condition->clause, NULL);
    }
    GetFdwRoutineByRelId(table)->GetForeignRelSize(root, rel, table);
}

/* The wrapper can have any name, so it is known by its handler's. */
static bool
is_postgres_server(Oid server)
{
    Oid handler = GetForeignDataWrapper(GetForeignServer(server)->fdwid)->fdwhandler;
    const char *name = get_func_name(handler);

    return name != NULL && strcmp(name, "postgres_fdw_handler") == 0;
}

/*
 * The table has no conditions yet, and no hook runs between their arrival and the callback in which
 * postgres_fdw sorts them. So we step in front of that, in this plan's own copy of the callbacks.
 */
static void
prepare_relation(PlannerInfo *root, Oid table, bool is_parent, RelOptInfo *rel)
{
    if (previous_relation_info != NULL)
        previous_relation_info(root, table, is_parent, rel);
    if (!prelevel_enable || rel->fdwroutine == NULL || !is_postgres_server(rel->serverid))
        return;
    rel->fdwroutine = memcpy(palloc(sizeof(FdwRoutine)), rel->fdwroutine, sizeof(FdwRoutine));
    rel->fdwroutine->GetForeignRelSize = size_foreign_table;
}

void
foreign_init(void)
{
    previous_relation_info = get_relation_info_hook;
    get_relation_info_hook = prepare_relation;
}
