/*
 * The SQL function on_axis(), and the planner's estimates for it.
 *
 * The planner can use an index only for an operator. So a support function rewrites on_axis(node,
 * context, axis) as "node <@ axis_box(context, axis)", which any of our GiST classes for nodes can
 * answer. The second half of the file estimates how many rows that operator selects.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_statistic.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/supportnodes.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"
#include "utils/syscache.h"

#include "types/box.h"

/* Guesses, for what the statistics do not tell. */
#define DEFAULT_NODES 1000.0
#define DEFAULT_DEPTH 5.0
#define UNKNOWN_BOX_NODES 10.0
#define CHILDREN 3.0
#define SIBLINGS_ON_A_SIDE 5.0

/* Fewer of the sample's nodes in a box say less than its extent does. */
#define TRUSTED_HITS 3

/* What is known or guessed about a column of nodes. */
typedef struct NodeColumn
{
    double nodes;
    double document_nodes; /* in the document of an average node */
    double depth;          /* the mean level */
    AttStatsSlot sample;
} NodeColumn;

/* The catalog's objects that make up "node <@ axis_box(context, axis)". */
typedef struct AxisTest
{
    Oid box_type;
    Oid axis_box;
    Oid in_box; /* the operator */
} AxisTest;

static Oid
find_type(const char *name, Datum schema)
{
    return GetSysCacheOid2(TYPENAMENSP, Anum_pg_type_oid, CStringGetDatum(name), schema);
}

/* Looks in the schema of one of our functions, whatever the user's search_path and privileges. */
static AxisTest
find_axis_test(Oid function)
{
    Datum schema = ObjectIdGetDatum(get_func_namespace(function));
    Oid node_type = find_type("node", schema);
    Oid arguments[] = {node_type, TEXTOID};
    AxisTest test = {.box_type = find_type("nodebox", schema)};

    test.axis_box =
        GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum("axis_box"),
                        PointerGetDatum(buildoidvector(arguments, lengthof(arguments))), schema);
    test.in_box =
        GetSysCacheOid4(OPERNAMENSP, Anum_pg_operator_oid, CStringGetDatum("<@"),
                        ObjectIdGetDatum(node_type), ObjectIdGetDatum(test.box_type), schema);
    if (!OidIsValid(test.axis_box) || !OidIsValid(test.in_box))
        elog(ERROR, "axis_box or its operator is missing from the extension's schema");
    return test;
}

PG_FUNCTION_INFO_V1(prelevel_on_axis);
Datum
prelevel_on_axis(PG_FUNCTION_ARGS)
{
    NodeBox box = axis_box(PG_GETARG_TREE_NODE(1), axis_from_text(PG_GETARG_TEXT_PP(2)));

    PG_RETURN_BOOL(nodebox_holds(&box, PG_GETARG_TREE_NODE(0)));
}

static Expr *
as_operator(PlannerInfo *root, const FuncExpr *call)
{
    Assert(list_length(call->args) == 3);

    AxisTest test = find_axis_test(call->funcid);
    Node *context = lsecond(call->args);
    Node *axis = lthird(call->args);
    Node *box = (Node *) makeFuncExpr(test.axis_box, test.box_type, list_make2(context, axis),
                                      InvalidOid, call->inputcollid, COERCE_EXPLICIT_CALL);

    /* The planner does not simplify what a support function returns. */
    if (IsA(context, Const) && IsA(axis, Const))
        box = eval_const_expressions(root, box);

    Expr *in_box = make_opclause(test.in_box, BOOLOID, false, linitial(call->args), (Expr *) box,
                                 InvalidOid, InvalidOid);

    set_opfuncid((OpExpr *) in_box);
    return in_box;
}

PG_FUNCTION_INFO_V1(prelevel_on_axis_support);
Datum
prelevel_on_axis_support(PG_FUNCTION_ARGS)
{
    const SupportRequestSimplify *request = (SupportRequestSimplify *) PG_GETARG_POINTER(0);

    if (!IsA(request, SupportRequestSimplify))
        PG_RETURN_POINTER(NULL);
    PG_RETURN_POINTER(as_operator(request->root, request->fcall));
}

/*
 * Estimates for "node <@ box". A node column's histogram is an even sample of it in document
 * order. That measures a large box directly, and gives the size and depth of a typical document.
 */

/* The caller frees the sample. No value of it reaches the user or any function of theirs. */
static NodeColumn
describe_column(const VariableStatData *variable)
{
    NodeColumn column = {.nodes = DEFAULT_NODES, .depth = DEFAULT_DEPTH};

    if (variable->rel != NULL && Max(variable->rel->tuples, variable->rel->rows) >= 1)
        column.nodes = Max(variable->rel->tuples, variable->rel->rows);
    column.document_nodes = column.nodes;
    if (!HeapTupleIsValid(variable->statsTuple) ||
        !get_attstatsslot(&column.sample, variable->statsTuple, STATISTIC_KIND_HISTOGRAM,
                          InvalidOid, ATTSTATSSLOT_VALUES))
        return column;

    double pres = 0;
    double levels = 0;

    for (int i = 0; i < column.sample.nvalues; i++)
    {
        pres += DatumGetTreeNode(column.sample.values[i])->pre;
        levels += DatumGetTreeNode(column.sample.values[i])->level;
    }

    /* The mean pre is half the size of the document. */
    column.document_nodes = Min(2 * pres / column.sample.nvalues + 1, column.nodes);
    column.depth = levels / column.sample.nvalues;
    return column;
}

/* Each ancestor of a node has it as a descendant, so the two axes have the same mean. */
static double
nodes_on_axis(const NodeColumn *column, Axis axis)
{
    switch (axis)
    {
        case AXIS_ANCESTOR:
        case AXIS_DESCENDANT:
            return column->depth;
        case AXIS_ANCESTOR_OR_SELF:
        case AXIS_DESCENDANT_OR_SELF:
            return column->depth + 1;
        case AXIS_CHILD:
            return CHILDREN;
        case AXIS_FOLLOWING:
        case AXIS_PRECEDING:
            return column->document_nodes / 2;
        case AXIS_FOLLOWING_SIBLING:
        case AXIS_PRECEDING_SIBLING:
            return SIBLINGS_ON_A_SIDE;
        default:
            return 1;
    }
}

/* An open range ends with a typical document, but this one may be longer. */
static double
ranks_between(const NodeColumn *column, int32 min, int32 max)
{
    if (max == OPEN_RANK)
        return Max(column->document_nodes - min, column->document_nodes / 10);
    return (double) max - min + 1;
}

/*
 * An estimate from the lengths of the box's sides, for a box too small for the sample to measure.
 */
static double
nodes_by_extent(const NodeColumn *column, const NodeBox *box)
{
    double documents = (double) box->max_document - (double) box->min_document + 1;
    double levels = box->max_level - box->min_level + 1;
    double nodes = Min(ranks_between(column, box->min_pre, box->max_pre),
                       ranks_between(column, box->min_post, box->max_post));

    /* Nodes that start by max_pre and end after it are nested: one for each level. */
    if (box->max_level != OPEN_LEVEL && (int64) box->min_post + box->max_level >= box->max_pre)
        nodes = Min(nodes, levels);
    else if ((box->kinds & ~(KIND_BIT(KIND_ATTRIBUTE) | KIND_BIT(KIND_NAMESPACE))) == 0 &&
             levels == 1)
        nodes = Min(nodes, CHILDREN);
    else if (levels < column->depth)
        nodes = Min(nodes, levels * sqrt(nodes));
    return documents * nodes;
}

static double
nodes_in_box(const NodeColumn *column, const NodeBox *box)
{
    if (nodebox_is_empty(box))
        return 0;
    if (column->sample.nvalues == 0)
        return nodes_by_extent(column, box);

    double nodes_per_hit = column->nodes / column->sample.nvalues;
    int hits = 0;

    /* The two ends are no sample: the first is a document's root, in every box of ancestors. */
    for (int i = 1; i < column->sample.nvalues - 1; i++)
        hits += nodebox_holds(box, DatumGetTreeNode(column->sample.values[i]));
    if (hits >= TRUSTED_HITS)
        return hits * nodes_per_hit;
    return Min(nodes_by_extent(column, box), (hits + 1) * nodes_per_hit);
}

static bool
has_constant_axis(const AxisTest *test, const Node *box, Axis *axis)
{
    if (!IsA(box, FuncExpr) || ((const FuncExpr *) box)->funcid != test->axis_box)
        return false;

    const Const *argument = lsecond(((const FuncExpr *) box)->args);

    if (!IsA(argument, Const) || argument->constisnull)
        return false;

    const text *name = DatumGetTextPP(argument->constvalue);

    return axis_from_name(slice_of_varlena(name), axis);
}

/* In a join the box is not known, but its axis often is. */
static double
nodes_in_expression(const NodeColumn *column, const AxisTest *test, const Node *box)
{
    Axis axis;

    if (IsA(box, Const))
    {
        const Const *constant = (const Const *) box;

        return constant->constisnull ? 0
                                     : nodes_in_box(column, DatumGetNodeBox(constant->constvalue));
    }
    return has_constant_axis(test, box, &axis) ? nodes_on_axis(column, axis) : UNKNOWN_BOX_NODES;
}

/* The share of the nodes that one box holds. Both kinds of estimator start with these arguments. */
static Selectivity
share_in_box(FunctionCallInfo fcinfo, int relid)
{
    PlannerInfo *root = (PlannerInfo *) PG_GETARG_POINTER(0);
    List *operands = (List *) PG_GETARG_POINTER(2);
    AxisTest test = find_axis_test(fcinfo->flinfo->fn_oid);
    bool node_is_left = PG_GETARG_OID(1) == test.in_box;
    Node *node = node_is_left ? linitial(operands) : lsecond(operands);
    Node *box = node_is_left ? lsecond(operands) : linitial(operands);
    VariableStatData variable;

    /* When the scanned relation supplies the box, the node is another's. */
    examine_variable(root, node, relid, &variable);
    if (variable.rel == NULL && relid != 0)
    {
        ReleaseVariableStats(variable);
        examine_variable(root, node, 0, &variable);
    }

    NodeColumn column = describe_column(&variable);
    Selectivity share =
        nodes_in_expression(&column, &test, estimate_expression_value(root, box)) / column.nodes;

    free_attstatsslot(&column.sample);
    ReleaseVariableStats(variable);
    CLAMP_PROBABILITY(share);
    return share;
}

PG_FUNCTION_INFO_V1(prelevel_in_box_selectivity);
Datum
prelevel_in_box_selectivity(PG_FUNCTION_ARGS)
{
    PG_RETURN_FLOAT8(share_in_box(fcinfo, PG_GETARG_INT32(3)));
}

static double
inner_rows(PlannerInfo *root, const SpecialJoinInfo *join)
{
    int relid;
    const RelOptInfo *inner = bms_get_singleton_member(join->min_righthand, &relid)
                                  ? find_base_rel(root, relid)
                                  : find_join_rel(root, join->min_righthand);

    return inner != NULL ? inner->rows : DEFAULT_NODES;
}

PG_FUNCTION_INFO_V1(prelevel_in_box_join_selectivity);
Datum
prelevel_in_box_join_selectivity(PG_FUNCTION_ARGS)
{
    const SpecialJoinInfo *join = (const SpecialJoinInfo *) PG_GETARG_POINTER(4);
    Selectivity share = share_in_box(fcinfo, 0);

    /* These ask for the share of outer rows that have any partner. */
    if (join != NULL && (join->jointype == JOIN_SEMI || join->jointype == JOIN_ANTI))
        share = 1 - exp(-share * inner_rows((PlannerInfo *) PG_GETARG_POINTER(0), join));
    PG_RETURN_FLOAT8(share);
}
