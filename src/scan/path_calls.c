#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "planner/stand_in.h"
#include "planner/trace.h"
#include "scan/path_calls.h"

#define NO_ARGUMENT (-1)

/* The further arguments of our own functions. */
#define VARIABLES_ARGUMENT 3
#define CONTEXT_ARGUMENT 4

typedef struct PathFunction
{
    Oid function;
    Yield yield;
    int path; /* the arguments' positions */
    int document;
    int namespaces;
    const char *own_name; /* of a function of ours, which has no fixed OID */
} PathFunction;

static const PathFunction path_functions[] = {
    {F_XPATH_TEXT_XML__TEXT, YIELD_ARRAY, 0, 1, 2},
    {F_XPATH_TEXT_XML, YIELD_ARRAY, 0, 1, NO_ARGUMENT},
    {F_XPATH_EXISTS_TEXT_XML__TEXT, YIELD_BOOLEAN, 0, 1, 2},
    {F_XPATH_EXISTS_TEXT_XML, YIELD_BOOLEAN, 0, 1, NO_ARGUMENT},
    {F_XMLEXISTS, YIELD_BOOLEAN, 0, 1, NO_ARGUMENT},
    {InvalidOid, YIELD_BOOLEAN, 1, 0, 2, "query_exists"},
    {InvalidOid, YIELD_TEXT, 1, 0, 2, "query_first"},
};

Expr *
strip_relabels(Expr *expr)
{
    while (IsA(expr, RelabelType))
        expr = ((RelabelType *) expr)->arg;
    return expr;
}

Expr *
argument_of(Expr *expr, Oid function)
{
    if (!IsA(expr, FuncExpr) || ((FuncExpr *) expr)->funcid != function)
        return NULL;
    return linitial(((FuncExpr *) expr)->args);
}

/* Only a text column's store vouches for a cast to xml. */
static bool
is_document(const ScanTarget *target, Expr *expr)
{
    int flags;
    Node **cast = cast_argument((Node *) strip_relabels(expr), &flags);
    const Var *var = (Var *) strip_relabels(cast != NULL ? (Expr *) *cast : expr);

    return (cast != NULL) == target->column.is_text && IsA(var, Var) && var->varlevelsup == 0 &&
           var->varno == (int) target->rel->relid && var->varattno == target->column.attnum;
}

bool
is_input(const ScanTarget *target, Expr *expr)
{
    return !bms_is_member((int) target->rel->relid, pull_varnos(target->root, (Node *) expr)) &&
           !contain_volatile_functions((Node *) expr) && !contain_subplans((Node *) expr);
}

static bool
is_call_of(const FuncExpr *call, const PathFunction *function)
{
    if (function->own_name == NULL)
        return call->funcid == function->function;
    return list_length(call->args) == CONTEXT_ARGUMENT + 1 && is_own_function(call->funcid) &&
           strcmp(get_func_name(call->funcid), function->own_name) == 0;
}

static bool
is_null_constant(const Expr *expr)
{
    return IsA(expr, Const) && ((const Const *) expr)->constisnull;
}

static const PathFunction *
function_on_column(const ScanTarget *target, const Expr *expr)
{
    if (!IsA(expr, FuncExpr))
        return NULL;

    const FuncExpr *call = (const FuncExpr *) expr;

    for (size_t i = 0; i < lengthof(path_functions); i++)
    {
        const PathFunction *function = &path_functions[i];

        if (is_call_of(call, function) &&
            is_document(target, list_nth(call->args, function->document)))
            return function;
    }
    return NULL;
}

Condition *
match_call(const ScanTarget *target, Expr *expr, Yield yield)
{
    const PathFunction *function = expr != NULL ? function_on_column(target, expr) : NULL;

    if (function == NULL || function->yield != yield)
        return NULL;

    const List *args = ((FuncExpr *) expr)->args;
    Expr *path = list_nth(args, function->path);
    Expr *namespaces = function->namespaces != NO_ARGUMENT ? list_nth(args, function->namespaces)
                                                           : (Expr *) no_namespaces();

    if (!is_input(target, path) || !is_input(target, namespaces))
        return NULL;
    if (function->own_name == NULL)
        return condition_leaf(CONDITION_EXISTS, path, namespaces, NULL, NULL);

    Expr *variables = list_nth(args, VARIABLES_ARGUMENT);

    if (!is_input(target, variables) || !is_null_constant(list_nth(args, CONTEXT_ARGUMENT)))
        return NULL;
    return condition_leaf(yield == YIELD_BOOLEAN ? CONDITION_TRUE : CONDITION_EXISTS, path,
                          namespaces, variables, NULL);
}

Condition *
match_array(const ScanTarget *target, Expr *expr, bool same_bytes)
{
    for (expr = strip_relabels(expr); IsA(expr, ArrayCoerceExpr);)
    {
        ArrayCoerceExpr *cast = (ArrayCoerceExpr *) expr;

        if (same_bytes && !IsA(strip_relabels(cast->elemexpr), CaseTestExpr))
            return NULL;
        expr = strip_relabels(cast->arg);
    }
    return match_call(target, expr, YIELD_ARRAY);
}

Condition *
match_element(const ScanTarget *target, Expr *expr, bool same_bytes)
{
    const SubscriptingRef *ref = (SubscriptingRef *) strip_relabels(expr);

    if (!IsA(ref, SubscriptingRef))
        return match_call(target, strip_relabels(expr), YIELD_TEXT);
    if (ref->reflowerindexpr != NIL || ref->refassgnexpr != NULL)
        return NULL;
    return match_array(target, ref->refexpr, same_bytes);
}

/* The operands that make an expression NULL if any of them is. */
static List *
strict_operands(Expr *expr)
{
    switch (nodeTag(expr))
    {
        case T_FuncExpr:
            return func_strict(((FuncExpr *) expr)->funcid) ? ((FuncExpr *) expr)->args : NIL;
        case T_OpExpr:
            return op_strict(((OpExpr *) expr)->opno) ? ((OpExpr *) expr)->args : NIL;
        case T_BoolExpr:
            return is_notclause(expr) ? ((BoolExpr *) expr)->args : NIL;
        case T_RelabelType:
            return list_make1(((RelabelType *) expr)->arg);
        case T_CoerceViaIO:
            return list_make1(((CoerceViaIO *) expr)->arg);
        default:
            return NIL;
    }
}

Condition *
match_strict(const ScanTarget *target, Expr *expr)
{
    Expr *measured = argument_of(expr, F_ARRAY_LENGTH);
    Condition *found =
        measured ? match_array(target, measured, false) : match_element(target, expr, false);

    check_stack_depth();
    if (found != NULL)
        return found;

    List *operands = strict_operands(expr);
    List *conditions = NIL;
    ListCell *cell;

    foreach (cell, operands)
    {
        found = match_strict(target, lfirst(cell));
        if (found != NULL)
            conditions = lappend(conditions, found);
    }
    return condition_combine(CONDITION_AND, conditions);
}

typedef struct CallCounter
{
    const ScanTarget *target;
    int count;
} CallCounter;

static bool
count_calls(Node *node, void *context)
{
    CallCounter *counter = context;

    if (node == NULL)
        return false;
    if (function_on_column(counter->target, (Expr *) node) != NULL)
        counter->count++;
    return expression_tree_walker(node, count_calls, context);
}

int
count_path_calls(const ScanTarget *target, Expr *expr)
{
    CallCounter counter = {target, 0};

    count_calls((Node *) expr, &counter);
    return counter.count;
}
