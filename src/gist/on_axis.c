/* on_axis(), which the planner sees as the operator <@ and so can index and estimate. */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/supportnodes.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "gist/on_axis.h"
#include "types/box.h"

static Oid
find_type(const char *name, Datum schema)
{
    return GetSysCacheOid2(TYPENAMENSP, Anum_pg_type_oid, CStringGetDatum(name), schema);
}

AxisTest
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
