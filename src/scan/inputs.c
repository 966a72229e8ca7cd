/*
 * A plain scan evaluates the value in "xpath(...) = (SELECT ...)" only for a row that gets as far
 * as that clause. Our scan needs it first, so it must know which inputs could raise an error.
 * Whatever is not known here may fail, and executor.c then waits for such a row.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "scan/inputs.h"

typedef struct FailureSearch
{
    IsSubquery is_subquery;
    const void *arg;
} FailureSearch;

Input
input_of(Expr *expr)
{
    Input input = {expr};

    if (expr != NULL && IsA(expr, Const))
    {
        const Const *constant = (Const *) expr;

        return (Input){expr,
                       true,
                       constant->constisnull,
                       constant->constvalue,
                       (int16) constant->constlen,
                       constant->constbyval};
    }
    if (expr != NULL)
        get_typlenbyval(exprType((Node *) expr), &input.length, &input.is_by_value);
    return input;
}

Input *
new_input(Expr *expr)
{
    Input *input = palloc(sizeof(Input));

    *input = input_of(expr);
    return input;
}

Expr *
strip_relabels(Expr *expr)
{
    while (IsA(expr, RelabelType))
        expr = ((RelabelType *) expr)->arg;
    return expr;
}

Expr *
strip_array_casts(Expr *expr, bool same_bytes)
{
    for (expr = strip_relabels(expr); IsA(expr, ArrayCoerceExpr);)
    {
        if (same_bytes && !IsA(strip_relabels(((ArrayCoerceExpr *) expr)->elemexpr), CaseTestExpr))
            break;
        expr = strip_relabels(((ArrayCoerceExpr *) expr)->arg);
    }
    return expr;
}

/* Every % is followed by s or L, and has an argument. */
static bool
is_sound_format(const FuncExpr *call)
{
    const Const *format = linitial(call->args);
    int needed = 1;

    if (!IsA(format, Const) || format->constisnull || call->funcvariadic)
        return false;
    for (const char *at = strchr(TextDatumGetCString(format->constvalue), '%'); at != NULL;
         at = strchr(at + 2, '%'))
    {
        if (at[1] != 's' && at[1] != 'L')
            return false;
        needed++;
    }
    return needed <= list_length(call->args);
}

/* A leakproof function raises no error that depends on its arguments. The others build strings. */
static bool
function_cannot_fail(Oid function)
{
    switch (function)
    {
        case F_TEXTCAT:
        case F_TEXTANYCAT:
        case F_ANYTEXTCAT:
        case F_CONCAT:
        case F_CONCAT_WS:
        case F_LOWER_TEXT:
        case F_UPPER_TEXT:
        case F_BTRIM_TEXT:
        case F_TEXT_BPCHAR:
        case F_QUOTE_LITERAL_TEXT:
        case F_STRING_TO_ARRAY_TEXT_TEXT:
            return true;
        default:
            return get_func_leakproof(function);
    }
}

static bool
node_cannot_fail(const Node *node, const FailureSearch *search)
{
    switch (nodeTag(node))
    {
        case T_List:
        case T_Const:
        case T_Var:
        case T_RelabelType:
        case T_CoalesceExpr:
        case T_CaseExpr:
        case T_CaseWhen:
        case T_CaseTestExpr:
        case T_BoolExpr:
        case T_NullTest:
        case T_SQLValueFunction:
            return true;
        case T_Param:
            return ((const Param *) node)->paramkind != PARAM_EXEC ||
                   !search->is_subquery(search->arg, ((const Param *) node)->paramid);
        case T_ArrayExpr:
            return !((const ArrayExpr *) node)->multidims;
        case T_CoerceViaIO:
            return ((const CoerceViaIO *) node)->resulttype == TEXTOID;
        case T_OpExpr:
            return function_cannot_fail(get_opcode(((const OpExpr *) node)->opno));
        case T_FuncExpr:
            return ((const FuncExpr *) node)->funcid == F_FORMAT_TEXT_ANY
                       ? is_sound_format((const FuncExpr *) node)
                       : function_cannot_fail(((const FuncExpr *) node)->funcid);
        default:
            return false;
    }
}

static bool
find_failure(Node *node, void *search)
{
    return node != NULL &&
           (!node_cannot_fail(node, search) || expression_tree_walker(node, find_failure, search));
}

bool
input_may_fail(const Expr *expr, IsSubquery is_subquery, const void *arg)
{
    return find_failure((Node *) unconstify(Expr *, expr), &(FailureSearch){is_subquery, arg});
}

static bool
is_planned_subquery(const void *arg, int parameter)
{
    ListCell *cell;

    for (const PlannerInfo *root = arg; root != NULL; root = root->parent_root)
    {
        foreach (cell, root->init_plans)
            if (list_member_int(lfirst_node(SubPlan, cell)->setParam, parameter))
                return true;
    }
    return false;
}

bool
planned_input_may_fail(const PlannerInfo *root, const Expr *expr)
{
    return input_may_fail(expr, is_planned_subquery, root);
}

static bool
find_plan_parameter(Node *node, void *unused)
{
    if (node != NULL && IsA(node, Param))
        return ((const Param *) node)->paramkind == PARAM_EXEC;
    return expression_tree_walker(node, find_plan_parameter, NULL);
}

bool
depends_on_plan(const Node *expr)
{
    return find_plan_parameter(unconstify(Node *, expr), NULL);
}

static bool
find_expression(Node *node, void *part)
{
    return node != NULL &&
           (equal(node, part) || expression_tree_walker(node, find_expression, part));
}

bool
contains_expression(const Node *whole, const Expr *part)
{
    return find_expression(unconstify(Node *, whole), unconstify(Expr *, part));
}
