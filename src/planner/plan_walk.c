/*
 * Visiting the nodes and expressions of a finished plan, for the rest of this folder. The server
 * has walkers for expressions and for running plans, but none for a Plan tree.
 *
 * So this file lists the fields of each kind of node, and a new major version of PostgreSQL may add
 * some. A call in a field that is missing here stays the built-in: it is slower, but right. But
 * fragments.c relies on every field being here, for the kinds of node that it lists.
 */
#include "postgres.h"

#include "planner/plan_walk.h"

/* The children that are not in lefttree or righttree. */
static inline List *
special_children(const Plan *plan)
{
    switch (nodeTag(plan))
    {
        case T_Append:
            return list_copy(((const Append *) plan)->appendplans);
        case T_MergeAppend:
            return list_copy(((const MergeAppend *) plan)->mergeplans);
        case T_BitmapAnd:
            return list_copy(((const BitmapAnd *) plan)->bitmapplans);
        case T_BitmapOr:
            return list_copy(((const BitmapOr *) plan)->bitmapplans);
        case T_CustomScan:
            return list_copy(((const CustomScan *) plan)->custom_plans);
        case T_SubqueryScan:
            return list_make1(((const SubqueryScan *) plan)->subplan);
        default:
            return NIL;
    }
}

List *
plan_children(const Plan *plan)
{
    List *children = special_children(plan);

    if (plan->lefttree != NULL)
        children = lappend(children, plan->lefttree);
    if (plan->righttree != NULL)
        children = lappend(children, plan->righttree);
    return children;
}

List *
all_plan_nodes(const PlannedStmt *stmt)
{
    List *nodes = list_make1(stmt->planTree);
    ListCell *cell;

    /* A subplan that the planner discarded leaves NULL. */
    foreach (cell, stmt->subplans)
    {
        if (lfirst(cell) != NULL)
            nodes = lappend(nodes, lfirst(cell));
    }

    /* The list grows while it is read, until no node has children left to add. */
    for (int i = 0; i < list_length(nodes); i++)
    {
        List *children = plan_children(list_nth(nodes, i));

        if (children != NIL)
            nodes = list_concat(nodes, children);
    }
    return nodes;
}

/* The expressions by which an Append chooses its partitions at run time. */
static List *
pruning_steps(const PartitionPruneInfo *info)
{
    List *steps = NIL;
    ListCell *hierarchy;
    ListCell *level;

    if (info == NULL)
        return NIL;
    foreach (hierarchy, info->prune_infos)
    {
        /* The initial steps can use nothing that comes from a table. */
        foreach (level, (List *) lfirst(hierarchy))
            steps = lappend(steps, lfirst_node(PartitionedRelPruneInfo, level)->exec_pruning_steps);
    }
    return steps;
}

/* Most fields are empty, and most plans are walked. */
#define WALK(expression)                                                                           \
    ((expression) != NULL ? (void) walker((Node *) (expression), context) : (void) 0)

/*
 * Left out are the lists that only describe a scan's tuple, and what a foreign scan sends to its
 * server or rechecks in that server's place.
 */
static inline void
walk_scan_expressions(Plan *plan, ExpressionWalker walker, void *context)
{
    switch (nodeTag(plan))
    {
        case T_SampleScan:
            WALK(((SampleScan *) plan)->tablesample);
            break;
        case T_IndexScan:
            WALK(((IndexScan *) plan)->indexqual);
            WALK(((IndexScan *) plan)->indexqualorig);
            WALK(((IndexScan *) plan)->indexorderby);
            WALK(((IndexScan *) plan)->indexorderbyorig);
            break;
        case T_IndexOnlyScan:
            WALK(((IndexOnlyScan *) plan)->indexqual);
            WALK(((IndexOnlyScan *) plan)->recheckqual);
            WALK(((IndexOnlyScan *) plan)->indexorderby);
            break;
        case T_BitmapIndexScan:
            WALK(((BitmapIndexScan *) plan)->indexqual);
            WALK(((BitmapIndexScan *) plan)->indexqualorig);
            break;
        case T_BitmapHeapScan:
            WALK(((BitmapHeapScan *) plan)->bitmapqualorig);
            break;
        case T_TidScan:
            WALK(((TidScan *) plan)->tidquals);
            break;
        case T_TidRangeScan:
            WALK(((TidRangeScan *) plan)->tidrangequals);
            break;
        case T_FunctionScan:
            WALK(((FunctionScan *) plan)->functions);
            break;
        case T_ValuesScan:
            WALK(((ValuesScan *) plan)->values_lists);
            break;
        case T_TableFuncScan:
            WALK(((TableFuncScan *) plan)->tablefunc);
            break;
        case T_CustomScan:
            WALK(((CustomScan *) plan)->custom_exprs);
            break;
        default:
            break;
    }
}

/* What a node other than a scan evaluates beside its target list and filter, as the plan's own
 * nodes. */
static List *
special_expressions(const PlannedStmt *stmt, Plan *plan)
{
    switch (nodeTag(plan))
    {
        case T_Result:
            return list_make1(((Result *) plan)->resconstantqual);
        case T_ModifyTable:
        {
            ModifyTable *modify = (ModifyTable *) plan;

            return lappend(list_make5(modify->withCheckOptionLists, modify->returningLists,
                                      modify->onConflictSet, modify->onConflictWhere,
                                      modify->mergeActionLists),
                           merge_join_conditions(modify));
        }
        case T_Append:
            return pruning_steps(partition_prune_info(stmt, (Append *) plan));
        case T_MergeAppend:
            return pruning_steps(partition_prune_info(stmt, (MergeAppend *) plan));
        case T_NestLoop:
            return ((Join *) plan)->joinqual;
        case T_MergeJoin:
            return list_make2(((Join *) plan)->joinqual, ((MergeJoin *) plan)->mergeclauses);
        case T_HashJoin:
            return list_make3(((Join *) plan)->joinqual, ((HashJoin *) plan)->hashclauses,
                              ((HashJoin *) plan)->hashkeys);
        case T_Hash:
            return ((Hash *) plan)->hashkeys;
        case T_Memoize:
            return ((Memoize *) plan)->param_exprs;
        case T_WindowAgg:
        {
            WindowAgg *window = (WindowAgg *) plan;

            return list_make3(window->startOffset, window->endOffset, window->runCondition);
        }
        case T_Limit:
            return list_make2(((Limit *) plan)->limitOffset, ((Limit *) plan)->limitCount);
        default:
            return NIL;
    }
}

void
walk_plan_expressions(const PlannedStmt *stmt, Plan *plan, ExpressionWalker walker, void *context)
{
    List *special = special_expressions(stmt, plan);

    WALK(plan->targetlist);
    WALK(plan->qual);
    WALK(plan->initPlan);
    WALK(special);
    walk_scan_expressions(plan, walker, context);
}
