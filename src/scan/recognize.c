#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "scan/recognize.h"
#include "store/catalog/access.h"

typedef struct Recognizer
{
    const ScanTarget *target;
    bool is_loose;
    bool is_policy;
} Recognizer;

/* An operator with its two sides in one of the two orders. */
typedef struct Comparison
{
    Oid function;
    Oid collation;
    Expr *subject;
    Expr *other;
    bool is_commuted; /* the subject stands on the right */
    bool is_any;      /* left = ANY (right) */
} Comparison;

static Condition *recognize(Recognizer *recognizer, Expr *expr);

/*
 * An outer query's comparison with a view's column is pushed through a security barrier, and then
 * looks like one of the view's own. Searching for its value would count the hidden rows that have
 * it. While paths are made, the view is among those that have no planner state yet. When the chosen
 * path becomes a plan, the view has ours.
 */
static bool
may_be_behind_barrier(const PlannerInfo *root)
{
    for (; root->parent_root != NULL; root = root->parent_root)
    {
        const PlannerInfo *outer = root->parent_root;

        for (int i = 1; i < outer->simple_rel_array_size; i++)
        {
            const RelOptInfo *rel = outer->simple_rel_array[i];

            if (rel != NULL && (rel->subroot == NULL || rel->subroot == root) &&
                outer->simple_rte_array[i]->security_barrier)
                return true;
        }
    }
    return false;
}

/*
 * The index knows a value by its node's name and not by its path. Through a view that shows a part
 * of each document, a search for a value would count its occurrences in the other parts.
 */
static bool
may_search_by_value(const Recognizer *recognizer)
{
    const ScanTarget *target = recognizer->target;
    Oid table = target->column.table;

    if (may_be_behind_barrier(target->root))
        return false;
    if (recognizer->is_policy)
        return true;
    target->root->glob->dependsOnRole = true;
    return may_read_whole_column(GetUserId(), table,
                                 get_attname(table, target->column.attnum, false));
}

/* Narrows a leaf, which may be NULL, to the values on the comparison's other side. */
static Condition *
with_value(Recognizer *recognizer, Condition *leaf, ConditionKind kind, const Comparison *compared)
{
    if (leaf == NULL || !is_input(recognizer->target, compared->other) ||
        !OidIsValid(compared->collation) || !get_collation_isdeterministic(compared->collation) ||
        !may_search_by_value(recognizer))
        return NULL;
    return condition_leaf(kind, leaf->path.expr, leaf->namespaces.expr, leaf->variables.expr,
                          compared->other);
}

/* result[n] or query_first() = value or = ANY (values); value = ANY (result) */
static Condition *
text_equality(Recognizer *recognizer, const Comparison *compared)
{
    const ScanTarget *target = recognizer->target;

    if (compared->function != F_TEXTEQ)
        return NULL;
    if (compared->is_any && compared->is_commuted)
        return with_value(recognizer, match_array(target, compared->subject, true), CONDITION_VALUE,
                          compared);
    return with_value(recognizer, match_element(target, compared->subject, true),
                      compared->is_any ? CONDITION_ANY_VALUE : CONDITION_VALUE, compared);
}

/* result @> values, values <@ result, result = values, result && values */
static Condition *
array_containment(Recognizer *recognizer, const Comparison *compared)
{
    Oid contains = compared->is_commuted ? F_ARRAYCONTAINED : F_ARRAYCONTAINS;
    bool needs_all = compared->function == contains || compared->function == F_ARRAY_EQ;

    if (compared->is_any || (!needs_all && compared->function != F_ARRAYOVERLAP))
        return NULL;

    Oid element = get_base_element_type(exprType((Node *) compared->subject));

    if (element != TEXTOID && element != VARCHAROID)
        return NULL;
    return with_value(recognizer, match_array(recognizer->target, compared->subject, true),
                      needs_all ? CONDITION_ALL_VALUES : CONDITION_ANY_VALUE, compared);
}

/* The other side of a plain comparison, if it is a constant that is not NULL. */
static const Const *
compared_constant(const Comparison *compared)
{
    const Const *constant = (const Const *) compared->other;

    return !compared->is_any && IsA(constant, Const) && !constant->constisnull ? constant : NULL;
}

/* cardinality(result) or array_length(result, 1), in a comparison that zero would fail */
static Condition *
nonzero_count(Recognizer *recognizer, const Comparison *compared)
{
    static const Oid comparisons[] = {F_INT4EQ, F_INT4NE, F_INT4LT, F_INT4LE, F_INT4GT, F_INT4GE};
    const Const *bound = compared_constant(compared);
    Expr *array = argument_of(compared->subject, F_CARDINALITY);

    if (array == NULL)
        array = argument_of(compared->subject, F_ARRAY_LENGTH);
    if (array == NULL || bound == NULL)
        return NULL;

    Datum left = compared->is_commuted ? bound->constvalue : Int32GetDatum(0);
    Datum right = compared->is_commuted ? Int32GetDatum(0) : bound->constvalue;

    for (size_t i = 0; i < lengthof(comparisons); i++)
    {
        if (comparisons[i] == compared->function &&
            !DatumGetBool(OidFunctionCall2(compared->function, left, right)))
            return match_array(recognizer->target, array, false);
    }
    return NULL;
}

/* condition::text = 'true'. The planner has already reduced condition = 't'. */
static Condition *
spelled_truth(Recognizer *recognizer, const Comparison *compared)
{
    const Const *word = compared_constant(compared);
    Expr *truth = argument_of(strip_relabels(compared->subject), F_TEXT_BOOL);

    if (compared->function != F_TEXTEQ || truth == NULL || word == NULL ||
        strcmp(TextDatumGetCString(word->constvalue), "true") != 0)
        return NULL;
    return recognize(recognizer, truth);
}

static Condition *(*const comparison_forms[])(Recognizer *, const Comparison *) = {
    text_equality, array_containment, nonzero_count, spelled_truth};

static Condition *
recognize_comparison(Recognizer *recognizer, Oid operator, Oid collation, List *args, bool is_any)
{
    if (list_length(args) != 2)
        return NULL;
    for (int side = 0; side < 2; side++)
    {
        Comparison compared = {get_opcode(operator),     collation, list_nth(args, side),
                               list_nth(args, 1 - side), side == 1, is_any};

        for (size_t i = 0; i < lengthof(comparison_forms); i++)
        {
            Condition *found = comparison_forms[i](recognizer, &compared);

            if (found != NULL)
                return found;
        }
    }
    return NULL;
}

static Condition *
loosely(Recognizer *recognizer, Condition *condition)
{
    recognizer->is_loose = true;
    return condition;
}

static Condition *
recognize_operator(Recognizer *recognizer, OpExpr *op)
{
    Condition *found = recognize_comparison(recognizer, op->opno, op->inputcollid, op->args, false);

    return found ? found : loosely(recognizer, match_strict(recognizer->target, (Expr *) op));
}

/* ALL is left alone, because it holds for an empty array. */
static Condition *
recognize_any(Recognizer *recognizer, ScalarArrayOpExpr *op)
{
    if (!op->useOr)
        return NULL;

    Condition *found = recognize_comparison(recognizer, op->opno, op->inputcollid, op->args, true);

    if (found != NULL)
        return found;
    found = match_array(recognizer->target, lsecond(op->args), false);
    if (found == NULL && op_strict(op->opno))
        found = match_strict(recognizer->target, linitial(op->args));
    return loosely(recognizer, found);
}

static Condition *
recognize_connective(Recognizer *recognizer, ConditionKind kind, List *args)
{
    List *operands = NIL;
    ListCell *cell;

    foreach (cell, args)
    {
        Condition *found = recognize(recognizer, lfirst(cell));

        if (found != NULL)
            operands = lappend(operands, found);
        else if (kind == CONDITION_OR)
            return NULL;
        else
            recognizer->is_loose = true;
    }
    return condition_combine(kind, operands);
}

static Condition *
recognize(Recognizer *recognizer, Expr *expr)
{
    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    if (is_andclause(expr) || is_orclause(expr))
        return recognize_connective(recognizer, is_andclause(expr) ? CONDITION_AND : CONDITION_OR,
                                    ((BoolExpr *) expr)->args);
    if (IsA(expr, OpExpr))
        return recognize_operator(recognizer, (OpExpr *) expr);
    if (IsA(expr, ScalarArrayOpExpr))
        return recognize_any(recognizer, (ScalarArrayOpExpr *) expr);
    if (IsA(expr, BooleanTest) && ((BooleanTest *) expr)->booltesttype == IS_TRUE)
        return recognize(recognizer, ((BooleanTest *) expr)->arg);
    if (IsA(expr, NullTest) && ((NullTest *) expr)->nulltesttype == IS_NOT_NULL)
        return match_strict(recognizer->target, ((NullTest *) expr)->arg);

    Condition *found = match_call(recognizer->target, expr, YIELD_BOOLEAN);

    return found ? found : loosely(recognizer, match_strict(recognizer->target, expr));
}

Condition *
recognize_clause(const ScanTarget *target, RestrictInfo *clause, bool *is_loose)
{
    Recognizer recognizer = {target, false,
                             clause->security_level < target->root->qual_security_level};

    /* The search sees every row, also those that row security hides from this clause. */
    if (clause->pseudoconstant || !restriction_is_securely_promotable(clause, target->rel))
        return NULL;

    Condition *found = recognize(&recognizer, clause->clause);

    *is_loose = recognizer.is_loose;
    return found;
}

bool
is_searchable_text(const ScanTarget *target, Expr *expr)
{
    return match_element(target, expr, true) != NULL;
}
