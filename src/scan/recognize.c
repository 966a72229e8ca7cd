/*
 * Finding, in a table's SQL clauses, the conditions that its store can search for. The entry point
 * is recognize_clause().
 *
 * There is one rule: the condition must hold for every row that passes the clause. It may hold for
 * others too, because the clause stays in the scan's filter. So whatever is not understood gives
 * NULL, which rules nothing out.
 *
 * The file has two layers. The match_* functions find a call of a path function on the column,
 * under casts and subscripts, and return the condition that its path has a result. The recognize_*
 * functions take a clause apart, and narrow such a condition to a value where SQL compares the
 * result with one.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "planner/stand_in.h"
#include "planner/trace.h"
#include "scan/recognize.h"
#include "store/catalog/access.h"

#define NO_ARGUMENT (-1)

/* The further arguments of our own functions. */
#define VARIABLES_ARGUMENT 3
#define CONTEXT_ARGUMENT 4

/* What a path function returns. */
typedef enum Yield
{
    YIELD_BOOLEAN,
    YIELD_ARRAY,
    YIELD_TEXT /* the first result, or NULL */
} Yield;

/* A function that evaluates a path on a document. */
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

typedef struct CallCounter
{
    const ScanTarget *target;
    int count;
} CallCounter;

typedef struct Recognizer
{
    const ScanTarget *target;
    bool is_policy; /* it comes from row security or a barrier view, and not from the user */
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

Expr *
strip_relabels(Expr *expr)
{
    while (IsA(expr, RelabelType))
        expr = ((RelabelType *) expr)->arg;
    return expr;
}

/* The first argument, if the expression is a call to this function, or else NULL. */
static Expr *
argument_of(Expr *expr, Oid function)
{
    if (!IsA(expr, FuncExpr) || ((FuncExpr *) expr)->funcid != function)
        return NULL;
    return linitial(((FuncExpr *) expr)->args);
}

/* Whether this is the target column, as xml. Only a text column's store vouches for a cast. */
static bool
is_document(const ScanTarget *target, Expr *expr)
{
    int flags;
    Node **cast = cast_argument((Node *) strip_relabels(expr), &flags);
    const Var *var = (Var *) strip_relabels(cast != NULL ? (Expr *) *cast : expr);

    return (cast != NULL) == target->column.is_text && IsA(var, Var) && var->varlevelsup == 0 &&
           var->varno == (int) target->rel->relid && var->varattno == target->column.attnum;
}

/* Whether the expression has one value throughout a scan. */
static bool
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

/*
 * A call on the column that yields this, and whose other arguments are inputs. The expression may
 * be NULL. query_exists() goes by XPath's truth, while the built-ins ask only for a result.
 */
static Condition *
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

/*
 * The array of results, under any casts. With `same_bytes`, the casts must not change an element.
 */
static Condition *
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

/* One result: an element of the array, or query_first(). A slice of an empty array is not NULL. */
static Condition *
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

/* An expression that is NULL when a path has no result, so that no row passes without one. */
static Condition *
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

/*
 * An outer query's comparison with a view's column is pushed through a security barrier, and then
 * looks like one of the view's own. Searching for its value would count the hidden rows that have
 * it. While paths are made, the view is among those that have no planner state yet.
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

            if (rel != NULL && rel->subroot == NULL && outer->simple_rte_array[i]->security_barrier)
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
    Assert(condition_has_value(kind));
    Assert(leaf == NULL || leaf->kind == CONDITION_EXISTS);

    /* The index compares bytes, as only a deterministic collation does. */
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

/* Each returns a condition, or NULL if the comparison is not of its kind. */
static Condition *(*const comparison_matchers[])(Recognizer *, const Comparison *) = {
    text_equality, array_containment, nonzero_count, spelled_truth};

/* Tries each matcher with each side as the subject. */
static Condition *
recognize_comparison(Recognizer *recognizer, Oid operator, Oid collation, List *args, bool is_any)
{
    if (list_length(args) != 2)
        return NULL;
    for (int side = 0; side < 2; side++)
    {
        Comparison compared = {get_opcode(operator),     collation, list_nth(args, side),
                               list_nth(args, 1 - side), side == 1, is_any};

        for (size_t i = 0; i < lengthof(comparison_matchers); i++)
        {
            Condition *found = comparison_matchers[i](recognizer, &compared);

            if (found != NULL)
                return found;
        }
    }
    return NULL;
}

static Condition *
recognize_operator(Recognizer *recognizer, OpExpr *op)
{
    Condition *found = recognize_comparison(recognizer, op->opno, op->inputcollid, op->args, false);

    return found ? found : match_strict(recognizer->target, (Expr *) op);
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
    return found;
}

/* An AND may leave out an operand that is not understood. An OR needs them all. */
static Condition *
recognize_connective(Recognizer *recognizer, ConditionKind kind, List *args)
{
    Assert(kind == CONDITION_AND || kind == CONDITION_OR);

    List *operands = NIL;
    ListCell *cell;

    foreach (cell, args)
    {
        Condition *found = recognize(recognizer, lfirst(cell));

        if (found != NULL)
            operands = lappend(operands, found);
        else if (kind == CONDITION_OR)
            return NULL;
    }
    return condition_combine(kind, operands);
}

/* A condition that holds whenever the expression is true, or NULL. */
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

    return found ? found : match_strict(recognizer->target, expr);
}

Condition *
recognize_clause(const ScanTarget *target, RestrictInfo *clause)
{
    Recognizer recognizer = {target, clause->security_level < target->root->qual_security_level};

    /* The search sees every row, also those that row security hides from this clause. */
    if (clause->pseudoconstant || !restriction_is_securely_promotable(clause, target->rel))
        return NULL;
    return recognize(&recognizer, clause->clause);
}

bool
is_searchable_text(const ScanTarget *target, Expr *expr)
{
    return match_element(target, expr, true) != NULL;
}

bool
is_one_result(Node *expr)
{
    Expr *result = strip_relabels((Expr *) expr);

    if (IsA(result, SubscriptingRef))
        result = strip_relabels(((SubscriptingRef *) result)->refexpr);
    while (IsA(result, ArrayCoerceExpr) &&
           IsA(strip_relabels(((ArrayCoerceExpr *) result)->elemexpr), CaseTestExpr))
        result = strip_relabels(((ArrayCoerceExpr *) result)->arg);
    for (size_t i = 0; IsA(result, FuncExpr) && i < lengthof(path_functions); i++)
        if (is_call_of((FuncExpr *) result, &path_functions[i]))
            return true;
    return false;
}
