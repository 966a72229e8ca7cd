/*
 * Lets postgres_fdw send XPath conditions to a shard, which is a server that names prelevel in its
 * "extensions" option. A get_relation_info hook does this for each of its foreign tables. Any other
 * server is left alone: there a condition would run ahead of the local ones that guard it.
 *
 * postgres_fdw keeps a call local if it has an input collation that comes from no foreign column. A
 * path is text and xml has no collation, so that is every XPath call. None of them looks at its
 * collation, so on a shard's table we remove it, and leave the decision to postgres_fdw.
 */
#include "postgres.h"

#include "commands/defrem.h"
#include "foreign/fdwapi.h"
#include "foreign/foreign.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/plancat.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/varlena.h"

#include "planner/foreign.h"
#include "planner/stand_in.h"
#include "settings.h"
#include "store/catalog/extension.h"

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

static bool
names_our_extension(const ForeignServer *server)
{
    ListCell *option;
    ListCell *name;

    foreach (option, server->options)
    {
        List *names = NIL;

        if (strcmp(lfirst_node(DefElem, option)->defname, "extensions") != 0 ||
            !SplitIdentifierString(pstrdup(defGetString(lfirst(option))), ',', &names))
            continue;
        foreach (name, names)
            if (strcmp(lfirst(name), EXTENSION_NAME) == 0)
                return true;
    }
    return false;
}

/* The wrapper can have any name, so it is known by its handler's. */
static bool
is_shard(Oid oid)
{
    const ForeignServer *server = GetForeignServer(oid);
    const char *handler = get_func_name(GetForeignDataWrapper(server->fdwid)->fdwhandler);

    return handler != NULL && strcmp(handler, "postgres_fdw_handler") == 0 &&
           names_our_extension(server);
}

/*
 * The table has no conditions yet, and no hook runs between their arrival and the callback in which
 * postgres_fdw sorts them. So we step in front of that, in this plan's own copy of the callbacks.
 */
static pg_attribute_hot void
prepare_relation(PlannerInfo *root, Oid table, bool is_parent, RelOptInfo *rel)
{
    if (previous_relation_info != NULL)
        previous_relation_info(root, table, is_parent, rel);
    if (!prelevel_enable || rel->fdwroutine == NULL || !is_shard(rel->serverid))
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
