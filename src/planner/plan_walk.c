/*
 * Visiting the nodes and expressions of a finished plan, for rewrite.c and trace.c. The server has
 * walkers for expressions and for running plans, but none for a Plan tree.
 *
 * So this file lists the fields of each kind of node, and a new major version of PostgreSQL may add
 * some. A call in a field that is missing here stays the built-in: it is slower, but right.
 */
#include "postgres.h"

#include "planner/plan_walk.h"

/* The children that are not in lefttree or righttree. */
static List *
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
        nodes = list_concat(nodes, plan_children(list_nth(nodes, i)));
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

/*
 * Left out are the lists that only describe a scan's tuple, and what a foreign scan sends to its
 * server or rechecks in that server's place.
 */
static List *
scan_expressions(Plan *plan)
{
    switch (nodeTag(plan))
    {
        case T_SampleScan:
            return list_make1(((SampleScan *) plan)->tablesample);
        case T_IndexScan:
        {
            IndexScan *scan = (IndexScan *) plan;

            return list_make4(scan->indexqual, scan->indexqualorig, scan->indexorderby,
                              scan->indexorderbyorig);
        }
        case T_IndexOnlyScan:
        {
            IndexOnlyScan *scan = (IndexOnlyScan *) plan;

            return list_make3(scan->indexqual, scan->recheckqual, scan->indexorderby);
        }
        case T_BitmapIndexScan:
            return list_make2(((BitmapIndexScan *) plan)->indexqual,
                              ((BitmapIndexScan *) plan)->indexqualorig);
        case T_BitmapHeapScan:
            return ((BitmapHeapScan *) plan)->bitmapqualorig;
        case T_TidScan:
            return ((TidScan *) plan)->tidquals;
        case T_TidRangeScan:
            return ((TidRangeScan *) plan)->tidrangequals;
        case T_FunctionScan:
            return ((FunctionScan *) plan)->functions;
        case T_ValuesScan:
            return ((ValuesScan *) plan)->values_lists;
        case T_TableFuncScan:
            return list_make1(((TableFuncScan *) plan)->tablefunc);
        case T_CustomScan:
            return ((CustomScan *) plan)->custom_exprs;
        default:
            return NIL;
    }
}

/* What a node evaluates beside its target list and filter. The lists hold the plan's own nodes. */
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
            return scan_expressions(plan);
    }
}

void
walk_plan_expressions(const PlannedStmt *stmt, Plan *plan, ExpressionWalker walker, void *context)
{
    walker((Node *) plan->targetlist, context);
    walker((Node *) plan->qual, context);
    walker((Node *) plan->initPlan, context);
    walker((Node *) special_expressions(stmt, plan), context);
}

void
walk_plan_tree(const PlannedStmt *stmt, Plan *plan, ExpressionWalker walker, void *context)
{
    for (; plan != NULL; plan = plan->lefttree)
    {
        ListCell *cell;

        walk_plan_expressions(stmt, plan, walker, context);
        foreach (cell, special_children(plan))
            walk_plan_tree(stmt, lfirst(cell), walker, context);
        if (plan->righttree != NULL)
            walk_plan_tree(stmt, plan->righttree, walker, context);
    }
}
