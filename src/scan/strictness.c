/*
 * A store's scan finds out when it starts whether a formula lets a NULL pass, and can then read the
 * table. GIN cannot give the rows whose value is NULL, so for an ordinary index the planner must
 * know.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "scan/strictness.h"
#include "scan/trial.h"

/* Of an expression whose subject is NULL. */
typedef enum Outcome
{
    MAY_BE_ANYTHING,
    NEVER_TRUE,
    ALWAYS_NULL
} Outcome;

static Outcome outcome_of(const Expr *expr);

static Outcome
best_of(const List *exprs)
{
    Outcome best = MAY_BE_ANYTHING;

    for (int i = 0; i < list_length(exprs); i++)
    {
        Outcome outcome = outcome_of(list_nth(exprs, i));

        best = Max(best, outcome);
    }
    return best;
}

static Outcome
worst_of(const List *exprs)
{
    Outcome worst = ALWAYS_NULL;

    for (int i = 0; i < list_length(exprs); i++)
    {
        Outcome outcome = outcome_of(list_nth(exprs, i));

        worst = Min(worst, outcome);
    }
    return worst;
}

static Outcome
of_strict(bool is_strict, const List *args)
{
    return is_strict && best_of(args) == ALWAYS_NULL ? ALWAYS_NULL : MAY_BE_ANYTHING;
}

static Outcome
of_case(const CaseExpr *choice)
{
    List *results = list_make1(choice->defresult);

    for (int i = 0; i < list_length(choice->args); i++)
        if (outcome_of(list_nth_node(CaseWhen, choice->args, i)->expr) == MAY_BE_ANYTHING)
            results = lappend(results, list_nth_node(CaseWhen, choice->args, i)->result);
    return worst_of(results);
}

static Outcome
of_connective(const BoolExpr *connective)
{
    if (connective->boolop == NOT_EXPR)
        return of_strict(true, connective->args);

    Outcome outcome = (connective->boolop == AND_EXPR ? best_of : worst_of)(connective->args);

    return Min(outcome, NEVER_TRUE);
}

static Outcome
of_constant(const Const *constant)
{
    if (constant->constisnull)
        return ALWAYS_NULL;
    return constant->consttype == BOOLOID && !DatumGetBool(constant->constvalue) ? NEVER_TRUE
                                                                                 : MAY_BE_ANYTHING;
}

static Outcome
outcome_of(const Expr *expr)
{
    check_stack_depth();
    switch (nodeTag(expr))
    {
        case T_Param:
            return ((const Param *) expr)->paramid == SUBJECT_PARAMETER ? ALWAYS_NULL
                                                                        : MAY_BE_ANYTHING;
        case T_Const:
            return of_constant((const Const *) expr);
        case T_RelabelType:
            return outcome_of(((const RelabelType *) expr)->arg);
        case T_CoerceViaIO:
            return of_strict(true, list_make1(((const CoerceViaIO *) expr)->arg));
        case T_ArrayCoerceExpr:
            return of_strict(true, list_make1(((const ArrayCoerceExpr *) expr)->arg));
        case T_SubscriptingRef:
            return of_strict(true, list_make1(((const SubscriptingRef *) expr)->refexpr));
        case T_FuncExpr:
            return of_strict(func_strict(((const FuncExpr *) expr)->funcid),
                             ((const FuncExpr *) expr)->args);
        case T_OpExpr:
            return of_strict(op_strict(((const OpExpr *) expr)->opno),
                             ((const OpExpr *) expr)->args);
        case T_NullIfExpr:
            return outcome_of(linitial(((const NullIfExpr *) expr)->args));
        case T_ScalarArrayOpExpr:
        {
            const ScalarArrayOpExpr *op = (const ScalarArrayOpExpr *) expr;

            return of_strict(op->useOr && op_strict(op->opno), op->args) == ALWAYS_NULL
                       ? NEVER_TRUE
                       : MAY_BE_ANYTHING;
        }
        case T_NullTest:
            return ((const NullTest *) expr)->nulltesttype == IS_NOT_NULL &&
                           outcome_of(((const NullTest *) expr)->arg) == ALWAYS_NULL
                       ? NEVER_TRUE
                       : MAY_BE_ANYTHING;
        case T_CoalesceExpr:
            return worst_of(((const CoalesceExpr *) expr)->args);
        case T_CaseExpr:
            return of_case((const CaseExpr *) expr);
        case T_BoolExpr:
            return of_connective((const BoolExpr *) expr);
        default:
            return MAY_BE_ANYTHING;
    }
}

/* What depends on nothing else can simply be tried, as COALESCE(subject, '') = 'a' can. */
bool
formula_rejects_null(const Formula *formula)
{
    if (outcome_of(formula->expr) != MAY_BE_ANYTHING)
        return true;
    if (formula->inputs != NIL || contain_mutable_functions((Node *) formula->expr))
        return false;

    Expr *folded = fold_formula(formula);

    return folded != NULL &&
           !trial_passes(trial_begin(list_make1(folded)), (NullableDatum){.isnull = true});
}
