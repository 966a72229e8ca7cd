/*
 * Following a value down a finished plan, to the shredded columns that it can come from. rewrite.c
 * makes one Tracer for a plan, and calls trace_origins() for the document of each call.
 *
 * In a finished plan a Var seldom names a table. It names an output column of a node below, and a
 * Param names a value that some other node sets. The trace follows both, and passes through the
 * expressions that return an operand unchanged, such as CASE, COALESCE and casts.
 *
 * The result only says in which stores to look. A column too many costs a lookup, and one too few a
 * parse. The fingerprint decides at run time, so neither can change an answer.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"
#include "utils/fmgroids.h"

#include "planner/plan_walk.h"
#include "planner/trace.h"
#include "serve/call.h"
#include "store/catalog/catalog.h"

/* A parameter is set from an expression of a plan node, or else from one of its output columns. */
typedef struct ParamSource
{
    PlanExpr at; /* its expr is NULL for an output column */
    AttrNumber output;
} ParamSource;

struct Tracer
{
    PlannedStmt *stmt;
    List *plan_nodes;
    List **params; /* for each PARAM_EXEC, its ParamSources */
    Plan *current; /* while they are collected */

    /* The trace in progress. */
    Origins origins;
    List *visited; /* of Node **; a recursive query is a cycle */
};

static void trace_expression(Tracer *tracer, Plan *plan, Node **expr);

static Node **
cell_address(ListCell *cell)
{
    return (Node **) &lfirst(cell);
}

static void
add_param_source(Tracer *tracer, int param, PlanExpr at, AttrNumber output)
{
    Assert(param >= 0 && param < list_length(tracer->stmt->paramExecTypes));
    Assert((at.expr == NULL) == (output != InvalidAttrNumber));

    ParamSource *source = palloc(sizeof(ParamSource));

    *source = (ParamSource){at, output};
    tracer->params[param] = lappend(tracer->params[param], source);
}

/* These parameters take the subplan's output columns, in order. */
static void
add_output_params(Tracer *tracer, const SubPlan *subplan, List *params)
{
    PlanExpr at = {exec_subplan_get_plan(tracer->stmt, subplan), NULL};
    ListCell *cell;

    foreach (cell, params)
        add_param_source(tracer, lfirst_int(cell), at,
                         (AttrNumber) (foreach_current_index(cell) + 1));
}

/* A subplan gets its arguments through parameters, and may give its result through others. */
static bool
collect_subplan_params(Node *node, void *context)
{
    Tracer *tracer = context;

    if (node == NULL)
        return false;
    if (IsA(node, SubPlan))
    {
        SubPlan *subplan = (SubPlan *) node;
        SubLinkType type = subplan->subLinkType;
        ListCell *param;
        ListCell *arg;

        forboth (param, subplan->parParam, arg, subplan->args)
            add_param_source(tracer, lfirst_int(param),
                             (PlanExpr){tracer->current, cell_address(arg)}, InvalidAttrNumber);
        add_output_params(tracer, subplan, subplan->paramIds);
        if (type == EXPR_SUBLINK || type == MULTIEXPR_SUBLINK || type == ROWCOMPARE_SUBLINK)
            add_output_params(tracer, subplan, subplan->setParam);
    }
    return expression_tree_walker(node, collect_subplan_params, context);
}

/* A nested loop passes columns of its outer row to its inner side as parameters. */
static void
collect_loop_params(Tracer *tracer, NestLoop *loop)
{
    ListCell *cell;

    foreach (cell, loop->nestParams)
    {
        NestLoopParam *param = lfirst(cell);

        add_param_source(tracer, param->paramno,
                         (PlanExpr){(Plan *) loop, (Node **) &param->paramval}, InvalidAttrNumber);
    }
}

Tracer *
tracer_create(PlannedStmt *stmt, List *plan_nodes)
{
    Tracer *tracer = palloc0(sizeof(Tracer));

    tracer->stmt = stmt;
    tracer->plan_nodes = plan_nodes;
    return tracer;
}

/* A Param does not say who sets it, so the whole plan is searched when the first one is met. */
static void
collect_params(Tracer *tracer)
{
    ListCell *cell;

    tracer->params = palloc0(list_length(tracer->stmt->paramExecTypes) * sizeof(List *));
    foreach (cell, tracer->plan_nodes)
    {
        tracer->current = lfirst(cell);
        walk_plan_expressions(tracer->stmt, tracer->current, collect_subplan_params, tracer);
        if (IsA(tracer->current, NestLoop))
            collect_loop_params(tracer, (NestLoop *) tracer->current);
    }
}

static void
trace_target(Tracer *tracer, Plan *plan, List *targets, AttrNumber position)
{
    TargetEntry *target = get_tle_by_resno(targets, position);

    if (target == NULL)
        tracer->origins.has_others = true;
    else
        trace_expression(tracer, plan, (Node **) &target->expr);
}

/*
 * Follows a column of the rows that a node returns. Those of a ModifyTable are its RETURNING lists.
 */
static void
trace_output(Tracer *tracer, Plan *plan, AttrNumber position)
{
    ListCell *cell;

    if (plan == NULL)
        tracer->origins.has_others = true;
    else if (IsA(plan, ModifyTable))
    {
        foreach (cell, ((ModifyTable *) plan)->returningLists)
            trace_target(tracer, plan, lfirst(cell), position);
    }
    else
        trace_target(tracer, plan, plan->targetlist, position);
}

/* An Append and its like return the rows of every child. */
static void
trace_outer(Tracer *tracer, Plan *plan, AttrNumber position)
{
    ListCell *cell;

    if (IsA(plan, Append) || IsA(plan, MergeAppend) || IsA(plan, RecursiveUnion))
    {
        foreach (cell, plan_children(plan))
            trace_output(tracer, lfirst(cell), position);
    }
    else
        trace_output(tracer, plan->lefttree, position);
}

static void
trace_inner(Tracer *tracer, Plan *plan, AttrNumber position)
{
    if (!IsA(plan, ModifyTable))
    {
        trace_output(tracer, plan->righttree, position);
        return;
    }
    /* This is MERGE's source, or else EXCLUDED, which a trigger may have changed. */
    if (((ModifyTable *) plan)->operation != CMD_MERGE)
        tracer->origins.has_others = true;
    trace_output(tracer, plan->lefttree, position);
}

/* What an INDEX_VAR refers to: the columns of a scan whose tuple is not a row of its table. */
static List *
scan_tuple_targets(const Plan *plan)
{
    switch (nodeTag(plan))
    {
        case T_IndexOnlyScan:
            return ((const IndexOnlyScan *) plan)->indextlist;
        case T_ForeignScan:
            return ((const ForeignScan *) plan)->fdw_scan_tlist;
        case T_CustomScan:
            return ((const CustomScan *) plan)->custom_scan_tlist;
        default:
            return NIL;
    }
}

/* A work table holds rows that its RecursiveUnion has returned. */
static Plan *
recursive_union_of(const Tracer *tracer, const WorkTableScan *scan)
{
    ListCell *cell;

    foreach (cell, tracer->plan_nodes)
    {
        Plan *plan = lfirst(cell);

        if (IsA(plan, RecursiveUnion) && ((RecursiveUnion *) plan)->wtParam == scan->wtParam)
            return plan;
    }
    return NULL;
}

static void
add_column(Origins *origins, const ShreddedColumn *column)
{
    ListCell *cell;

    foreach (cell, origins->columns)
    {
        const ShreddedColumn *known = lfirst(cell);

        if (known->table == column->table && known->attnum == column->attnum)
            return;
    }

    ShreddedColumn *copy = palloc(sizeof(ShreddedColumn));

    *copy = *column;
    origins->columns = lappend(origins->columns, copy);
}

/* The end of a trace: a column of a relation. A partitioned table has no store of its own. */
static void
trace_column(Tracer *tracer, const Var *var)
{
    const RangeTblEntry *entry = rt_fetch(var->varno, tracer->stmt->rtable);
    ShreddedColumn column;

    if (entry->rtekind == RTE_RELATION && var->varattno > 0)
        tracer->origins.sources = lappend(tracer->origins.sources, unconstify(Var *, var));
    if (entry->rtekind != RTE_RELATION || var->varattno <= 0 ||
        entry->relkind == RELKIND_PARTITIONED_TABLE ||
        !find_shredded_column(entry->relid, var->varattno, &column))
    {
        tracer->origins.has_others = true;
        return;
    }
    add_column(&tracer->origins, &column);
}

static void
trace_var(Tracer *tracer, Plan *plan, const Var *var)
{
    AttrNumber position = var->varattno;

    if (var->varno == OUTER_VAR)
        trace_outer(tracer, plan, position);
    else if (var->varno == INNER_VAR)
        trace_inner(tracer, plan, position);
    else if (IS_SPECIAL_VARNO(var->varno))
        trace_target(tracer, plan, scan_tuple_targets(plan), position);
    else if (IsA(plan, SubqueryScan))
        trace_output(tracer, ((SubqueryScan *) plan)->subplan, position);
    else if (IsA(plan, CteScan))
        trace_output(tracer, list_nth(tracer->stmt->subplans, ((CteScan *) plan)->ctePlanId - 1),
                     position);
    else if (IsA(plan, WorkTableScan))
        trace_output(tracer, recursive_union_of(tracer, (WorkTableScan *) plan), position);
    else
        trace_column(tracer, var);
}

/* A parameter that the client or a PL/pgSQL variable supplies has no source in the plan. */
static void
trace_param(Tracer *tracer, const Param *param)
{
    if (tracer->params == NULL && param->paramkind == PARAM_EXEC)
        collect_params(tracer);

    List *sources = param->paramkind == PARAM_EXEC ? tracer->params[param->paramid] : NIL;
    ListCell *cell;

    if (sources == NIL)
        tracer->origins.has_others = tracer->origins.has_parameter = true;
    foreach (cell, sources)
    {
        const ParamSource *source = lfirst(cell);

        if (source->at.expr != NULL)
            trace_expression(tracer, source->at.plan, source->at.expr);
        else
            trace_output(tracer, source->at.plan, source->output);
    }
}

Node **
cast_argument(Node *node, int *flags)
{
    if (IsA(node, FuncExpr) && ((FuncExpr *) node)->funcid == F_XML)
    {
        *flags = CALL_CAST_FUNCTION;
        return cell_address(list_head(((FuncExpr *) node)->args));
    }
    if (!IsA(node, XmlExpr) || ((XmlExpr *) node)->op != IS_XMLPARSE)
        return NULL;

    XmlExpr *parse = (XmlExpr *) node;
    const Const *preserve = lsecond(parse->args);

    if (!IsA(preserve, Const) || preserve->constisnull)
        return NULL;
    *flags = parse->xmloption == XMLOPTION_DOCUMENT ? CALL_PARSE_DOCUMENT : CALL_PARSE_CONTENT;
    if (DatumGetBool(preserve->constvalue))
        *flags |= CALL_PRESERVE_WHITESPACE;
    return cell_address(list_head(parse->args));
}

/* A cast returns the bytes that it was given. The only stand-in that yields xml is a cast's. */
static void
trace_cast(Tracer *tracer, Plan *plan, Node **expr)
{
    int flags;
    Node **argument = cast_argument(*expr, &flags);

    if (argument == NULL && is_stand_in_call(*expr) && exprType(*expr) == XMLOID)
        argument = cell_address(list_head(((FuncExpr *) *expr)->args));
    if (argument == NULL)
    {
        tracer->origins.has_others = true;
        return;
    }
    tracer->origins.casts = lappend(tracer->origins.casts, *expr);
    trace_expression(tracer, plan, argument);
}

/* Adds the expression's origins to the tracer's. `plan` is the node that evaluates it. */
static void
trace_expression(Tracer *tracer, Plan *plan, Node **expr)
{
    Node *node = *expr;
    ListCell *cell;

    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    if (node == NULL || list_member_ptr(tracer->visited, expr))
        return;
    tracer->visited = lappend(tracer->visited, expr);

    switch (nodeTag(node))
    {
        case T_Var:
            trace_var(tracer, plan, (Var *) node);
            break;
        case T_Param:
            trace_param(tracer, (Param *) node);
            break;
        case T_Const:
            if (!((Const *) node)->constisnull)
                tracer->origins.has_others = tracer->origins.has_parameter = true;
            break;
        case T_FieldSelect:
            tracer->origins.has_others = tracer->origins.has_parameter = true;
            break;
        case T_RelabelType:
            trace_expression(tracer, plan, (Node **) &((RelabelType *) node)->arg);
            break;
        case T_CoerceToDomain:
            trace_expression(tracer, plan, (Node **) &((CoerceToDomain *) node)->arg);
            break;
        case T_CoalesceExpr:
            foreach (cell, ((CoalesceExpr *) node)->args)
                trace_expression(tracer, plan, cell_address(cell));
            break;
        case T_CaseExpr:
            foreach (cell, ((CaseExpr *) node)->args)
                trace_expression(tracer, plan, (Node **) &lfirst_node(CaseWhen, cell)->result);
            trace_expression(tracer, plan, (Node **) &((CaseExpr *) node)->defresult);
            break;
        case T_SubPlan:
            if (((SubPlan *) node)->subLinkType == EXPR_SUBLINK)
                trace_output(tracer, exec_subplan_get_plan(tracer->stmt, (SubPlan *) node), 1);
            else
                tracer->origins.has_others = true;
            break;
        default:
            trace_cast(tracer, plan, expr);
    }
}

Origins
trace_origins(Tracer *tracer, PlanExpr at)
{
    Assert(tracer->visited == NIL);
    Assert(at.plan != NULL && at.expr != NULL);
    tracer->origins = (Origins){0};
    trace_expression(tracer, at.plan, at.expr);
    list_free(tracer->visited);
    tracer->visited = NIL;
    return tracer->origins;
}
