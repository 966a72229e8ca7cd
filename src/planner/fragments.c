/*
 * Proves that a fragment is seen by nothing but our own calls, so that it need not be text.
 *
 * A producer is unnest() of a stand-in of xpath(), or an xml column of a marked XMLTABLE. Its value
 * is followed up the plan, through target lists and the parameters of nested loops and subplans. A
 * consumer has it as its document, and is a stand-in or a marked XMLTABLE. With any other use the
 * value "escapes", and stays text.
 *
 * A mistake in trace.c costs time, but one here would show a user the bytes of serve/fragment.c.
 * So a value also escapes into every kind of plan node that is not listed.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"

#include "planner/fragments.h"
#include "planner/plan_walk.h"
#include "serve/call.h"

/* Where one producer's value goes. */
typedef struct Flow
{
    const PlannedStmt *stmt;
    List *plan_nodes;
    List *readers;

    List *consumers;   /* of FuncExpr */
    Bitmapset *params; /* those that have been followed */
    bool escapes;
} Flow;

/* A search for the uses of the value in one plan node. */
typedef struct Search
{
    Flow *flow;
    const Plan *plan;
    int varno;  /* of the Vars that hold it there, or 0 if a Param does */
    int number; /* their column, or the parameter */
} Search;

static void follow_uses(Flow *flow, Plan *plan, int varno, int number);
static bool find_uses(Node *node, void *context);

/* walk_plan_expressions() shows all that these evaluate, and is_key() all else that they read. */
static bool
is_understood(const Plan *plan)
{
    switch (nodeTag(plan))
    {
        case T_Result:
        case T_ProjectSet:
        case T_SeqScan:
        case T_SubqueryScan:
        case T_FunctionScan:
        case T_TableFuncScan:
        case T_NestLoop:
        case T_MergeJoin:
        case T_HashJoin:
        case T_Hash:
        case T_Material:
        case T_Memoize:
        case T_Sort:
        case T_IncrementalSort:
        case T_Limit:
        case T_Gather:
        case T_GatherMerge:
            return true;
        case T_Agg:
            return ((const Agg *) plan)->groupingSets == NIL && ((const Agg *) plan)->chain == NIL;
        default:
            return false;
    }
}

static bool
is_among(int column, const AttrNumber *columns, int count)
{
    for (int i = 0; i < count; i++)
        if (columns[i] == column)
            return true;
    return false;
}

/* Whether the node compares this column of its input. A sort by f::text may name f itself. */
static bool
is_key(const Plan *plan, int column)
{
    switch (nodeTag(plan))
    {
        case T_Sort:
        case T_IncrementalSort:
            return is_among(column, ((const Sort *) plan)->sortColIdx,
                            ((const Sort *) plan)->numCols);
        case T_GatherMerge:
            return is_among(column, ((const GatherMerge *) plan)->sortColIdx,
                            ((const GatherMerge *) plan)->numCols);
        case T_Agg:
            return is_among(column, ((const Agg *) plan)->grpColIdx, ((const Agg *) plan)->numCols);
        case T_Limit:
            return is_among(column, ((const Limit *) plan)->uniqColIdx,
                            ((const Limit *) plan)->uniqNumCols);
        default:
            return false;
    }
}

/* The varno by which a node names the columns of this child, or 0. */
static int
varno_of_child(const Plan *plan, const Plan *child)
{
    if (plan->lefttree == child)
        return OUTER_VAR;
    if (plan->righttree == child)
        return INNER_VAR;
    if (IsA(plan, SubqueryScan) && ((const SubqueryScan *) plan)->subplan == child)
        return (int) ((const Scan *) plan)->scanrelid;
    return 0;
}

/* The output of the whole plan, of a subplan or of an Append's child finds no parent here. */
static void
follow_output(Flow *flow, const Plan *child, int column)
{
    ListCell *cell;

    foreach (cell, flow->plan_nodes)
    {
        Plan *plan = lfirst(cell);
        int varno = varno_of_child(plan, child);

        if (varno != 0 && is_understood(plan) && !is_key(plan, column))
        {
            follow_uses(flow, plan, varno, column);
            return;
        }
    }
    flow->escapes = true;
}

/* A parameter may be read at any depth of subplans, so every node is searched. */
static void
follow_param(Flow *flow, int param)
{
    ListCell *cell;

    if (bms_is_member(param, flow->params))
        return;
    flow->params = bms_add_member(flow->params, param);
    foreach (cell, flow->plan_nodes)
    {
        Plan *plan = lfirst(cell);

        if (!is_understood(plan) && bms_is_member(param, plan->allParam))
            flow->escapes = true;
        follow_uses(flow, plan, 0, param);
    }
}

static bool
is_value(const Search *search, const Node *node)
{
    if (IsA(node, Var))
        return search->varno != 0 && ((const Var *) node)->varno == search->varno &&
               ((const Var *) node)->varattno == search->number;
    return IsA(node, Param) && search->varno == 0 &&
           ((const Param *) node)->paramkind == PARAM_EXEC &&
           ((const Param *) node)->paramid == search->number;
}

static bool
is_whole_row(const Search *search, const Node *node)
{
    return IsA(node, Var) && ((const Var *) node)->varno == search->varno &&
           ((const Var *) node)->varattno == InvalidAttrNumber;
}

static FuncExpr *
xmltable_marker(const Plan *plan)
{
    Node *document =
        IsA(plan, TableFuncScan) ? ((const TableFuncScan *) plan)->tablefunc->docexpr : NULL;

    return is_stand_in_call(document) ? (FuncExpr *) document : NULL;
}

/* The position of the argument that may be a packed fragment, or -1. */
static int
document_position(const Search *search, const FuncExpr *call)
{
    if (call == xmltable_marker(search->plan))
        return 0;
    return list_member_oid(search->flow->readers, call->funcid) ? 1 : -1;
}

static void
pass_as_param(Search *search, Node *argument, int param)
{
    if (is_value(search, argument))
        follow_param(search->flow, param);
    else
        find_uses(argument, search);
}

static bool
find_uses(Node *node, void *context)
{
    Search *search = context;
    Flow *flow = search->flow;
    ListCell *cell;

    if (node == NULL || flow->escapes)
        return false;
    if (is_value(search, node) || is_whole_row(search, node))
        flow->escapes = true;

    /* An aggregate's arguments are target entries too. */
    else if (IsA(node, TargetEntry) && is_value(search, (Node *) ((TargetEntry *) node)->expr) &&
             list_member_ptr(search->plan->targetlist, node))
        follow_output(flow, search->plan, ((TargetEntry *) node)->resno);
    else if (is_stand_in_call(node))
    {
        int document = document_position(search, (FuncExpr *) node);

        foreach (cell, ((FuncExpr *) node)->args)
        {
            if (foreach_current_index(cell) == document && is_value(search, lfirst(cell)))
                flow->consumers = lappend(flow->consumers, node);
            else
                find_uses(lfirst(cell), search);
        }
    }
    else if (IsA(node, SubPlan))
    {
        const SubPlan *subplan = (const SubPlan *) node;

        find_uses(subplan->testexpr, search);
        foreach (cell, subplan->args)
            pass_as_param(search, lfirst(cell),
                          list_nth_int(subplan->parParam, foreach_current_index(cell)));
    }
    else
        expression_tree_walker(node, find_uses, search);
    return false;
}

static void
follow_uses(Flow *flow, Plan *plan, int varno, int number)
{
    Search search = {flow, plan, varno, number};
    List *loop_params = IsA(plan, NestLoop) ? ((NestLoop *) plan)->nestParams : NIL;
    ListCell *cell;

    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    if (flow->escapes)
        return;
    walk_plan_expressions(flow->stmt, plan, find_uses, &search);
    foreach (cell, loop_params)
    {
        const NestLoopParam *param = lfirst(cell);

        pass_as_param(&search, (Node *) param->paramval, param->paramno);
    }
}

static void
add_flag(FuncExpr *call, int flag)
{
    Const *flags = llast_node(Const, call->args);

    flags->constvalue = Int32GetDatum(DatumGetInt32(flags->constvalue) | flag);
}

/* The producer makes this column of a scan's tuple, or of a ProjectSet's output. */
static void
mark_producer(const Flow *start, Plan *plan, int column, FuncExpr *producer, int flag)
{
    Flow flow = *start;
    ListCell *cell;

    if (IsA(plan, ProjectSet))
        follow_output(&flow, plan, column);
    else
        follow_uses(&flow, plan, (int) ((Scan *) plan)->scanrelid, column);
    if (flow.escapes || flow.consumers == NIL)
        return;
    add_flag(producer, flag);
    foreach (cell, flow.consumers)
        add_flag(lfirst(cell), CALL_TAKES_FRAGMENTS);
}

/* The only stand-in that gives an array is that of xpath(). */
static void
mark_if_unnest(const Flow *start, Plan *plan, int column, Node *expr)
{
    if (!IsA(expr, FuncExpr) || ((FuncExpr *) expr)->funcid != F_UNNEST_ANYARRAY)
        return;

    Node *array = linitial(((FuncExpr *) expr)->args);

    if (is_stand_in_call(array) && exprType(array) == XMLARRAYOID)
        mark_producer(start, plan, column, (FuncExpr *) array, CALL_GIVES_FRAGMENTS(0));
}

static void
mark_function_scan(const Flow *start, FunctionScan *scan)
{
    int column = 1;
    ListCell *cell;

    foreach (cell, scan->functions)
    {
        const RangeTblFunction *function = lfirst(cell);

        mark_if_unnest(start, (Plan *) scan, column, function->funcexpr);
        column += function->funccolcount;
    }
}

static void
mark_project_set(const Flow *start, Plan *plan)
{
    ListCell *cell;

    foreach (cell, plan->targetlist)
    {
        const TargetEntry *target = lfirst(cell);

        mark_if_unnest(start, plan, target->resno, (Node *) target->expr);
    }
}

static void
mark_xmltable_columns(const Flow *start, Plan *plan)
{
    int output = 0;
    ListCell *cell;

    foreach (cell, ((TableFuncScan *) plan)->tablefunc->coltypes)
    {
        if (lfirst_oid(cell) != XMLOID || output == FRAGMENT_OUTPUTS)
            continue;
        mark_producer(start, plan, foreach_current_index(cell) + 1, xmltable_marker(plan),
                      CALL_GIVES_FRAGMENTS(output));
        output++;
    }
}

void
mark_fragments(const PlannedStmt *stmt, List *plan_nodes, List *readers)
{
    const Flow start = {stmt, plan_nodes, readers};
    ListCell *cell;

    foreach (cell, plan_nodes)
    {
        Plan *plan = lfirst(cell);

        if (IsA(plan, FunctionScan))
            mark_function_scan(&start, (FunctionScan *) plan);
        else if (IsA(plan, ProjectSet))
            mark_project_set(&start, plan);
        else if (xmltable_marker(plan) != NULL)
            mark_xmltable_columns(&start, plan);
    }
}
