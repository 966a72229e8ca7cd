/*
 * Finding, in an SQL clause, a condition that an index can search for.
 *
 * There is one rule: the condition must hold for every row that passes the clause. It may hold for
 * others too, because the clause stays in the scan's filter. So whatever is not understood gives
 * NULL, which rules nothing out.
 *
 * A clause is taken apart at its ANDs and ORs. What is left is then one of three things, tried in
 * this order: an equality of a result and a text, a formula of one result, or an expression that is
 * NULL unless a path has a result.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "scan/derived.h"
#include "scan/recognize.h"
#include "settings.h"
#include "store/catalog/access.h"

/* Each costs a walk of the clause. */
#define MAX_SUBJECTS 4

typedef struct Recognizer
{
    CallScope scope;
    bool is_policy;  /* it comes from row security or a barrier view, and not from the user */
    bool is_guarded; /* the search will see rows that the clause may not */
    bool has_split;  /* a COALESCE, which is done once */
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

typedef struct SubjectSearch
{
    const CallScope *scope;
    bool wants_arrays;
    List *found;
} SubjectSearch;

typedef struct Replacement
{
    const Node *old;
    Node *new;
} Replacement;

static Condition *recognize(Recognizer *recognizer, Expr *expr);

/* The first argument, if the expression is a call to this function, or else NULL. */
static Expr *
argument_of(Expr *expr, Oid function)
{
    if (!IsA(expr, FuncExpr) || ((FuncExpr *) expr)->funcid != function)
        return NULL;
    return linitial(((FuncExpr *) expr)->args);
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
match_strict(const CallScope *scope, Expr *expr)
{
    Expr *measured = argument_of(expr, F_ARRAY_LENGTH);
    Condition *found =
        measured ? match_array(scope, measured, false) : match_element(scope, expr, false);

    check_stack_depth();
    if (found != NULL)
        return found;

    List *operands = strict_operands(expr);
    List *conditions = NIL;
    ListCell *cell;

    foreach (cell, operands)
    {
        found = match_strict(scope, lfirst(cell));
        if (found != NULL)
            conditions = lappend(conditions, found);
    }
    return condition_combine(CONDITION_AND, conditions);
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
 * Keys are lossy, and know no predicates. Through a view that shows a part of each document, a
 * search for a value would count its occurrences in the other parts.
 */
static bool
may_search_by_value(Recognizer *recognizer)
{
    const ScanTarget *target = recognizer->scope.target;

    if (!may_be_behind_barrier(target->root))
    {
        if (recognizer->is_policy)
            return true;
        target->root->glob->dependsOnRole = true;
        if (may_read_whole_column(GetUserId(), target->table,
                                  get_attname(target->table, target->attnum, false)))
            return true;
    }
    recognizer->is_guarded |= prelevel_search_under_row_security;
    return prelevel_search_under_row_security;
}

/* Narrows a leaf, which may be NULL, to the values on the comparison's other side. */
static Condition *
with_value(Recognizer *recognizer, Condition *leaf, ConditionKind kind, const Comparison *compared)
{
    /* The index compares bytes, as only a deterministic collation does. */
    if (leaf == NULL || !is_input(&recognizer->scope, compared->other) ||
        !OidIsValid(compared->collation) || !get_collation_isdeterministic(compared->collation) ||
        !may_search_by_value(recognizer))
        return NULL;
    return condition_narrowed(leaf, kind, compared->other);
}

/* result[n] or query_first() = value or = ANY (values); value = ANY (result) */
static Condition *
text_equality(Recognizer *recognizer, const Comparison *compared)
{
    const CallScope *scope = &recognizer->scope;

    if (compared->function != F_TEXTEQ)
        return NULL;
    if (compared->is_any && compared->is_commuted)
        return with_value(recognizer, match_array(scope, compared->subject, true), CONDITION_VALUE,
                          compared);
    return with_value(recognizer, match_element(scope, compared->subject, true),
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
    return with_value(recognizer, match_array(&recognizer->scope, compared->subject, true),
                      needs_all ? CONDITION_ALL_VALUES : CONDITION_ANY_VALUE, compared);
}

/* condition::text = 'true'. The planner has already reduced condition = 't'. */
static Condition *
spelled_truth(Recognizer *recognizer, const Comparison *compared)
{
    const Const *word = (const Const *) compared->other;
    Expr *truth = argument_of(strip_relabels(compared->subject), F_TEXT_BOOL);

    if (compared->function != F_TEXTEQ || truth == NULL || compared->is_any || !IsA(word, Const) ||
        word->constisnull || strcmp(TextDatumGetCString(word->constvalue), "true") != 0)
        return NULL;
    return recognize(recognizer, truth);
}

/* Each returns a condition, or NULL if the comparison is not of its kind. */
static Condition *(*const comparison_matchers[])(Recognizer *, const Comparison *) = {
    text_equality, array_containment, spelled_truth};

/* Tries each matcher with each side as the subject. */
static Condition *
recognize_comparison(Recognizer *recognizer, Oid operator, Oid collation, List *args, bool is_any)
{
    for (int side = 0; side < 2 && list_length(args) == 2; side++)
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

/* ALL is left alone, because it holds for an empty array. */
static Condition *
recognize_equality(Recognizer *recognizer, Expr *expr)
{
    const OpExpr *op = (OpExpr *) expr;
    const ScalarArrayOpExpr *any = (ScalarArrayOpExpr *) expr;

    if (IsA(expr, OpExpr))
        return recognize_comparison(recognizer, op->opno, op->inputcollid, op->args, false);
    if (IsA(expr, ScalarArrayOpExpr) && any->useOr)
        return recognize_comparison(recognizer, any->opno, any->inputcollid, any->args, true);
    return NULL;
}

static Condition *
match_subject(const CallScope *scope, Node *node, bool is_array)
{
    if (is_array)
        return IsA(node, FuncExpr) ? match_array(scope, (Expr *) node, true) : NULL;
    return IsA(node, FuncExpr) || IsA(node, SubscriptingRef) || IsA(node, Param)
               ? match_element(scope, (Expr *) node, true)
               : NULL;
}

static bool
find_subjects(Node *node, void *context)
{
    SubjectSearch *search = context;

    if (node == NULL || match_subject(search->scope, node, search->wants_arrays) == NULL)
        return expression_tree_walker(node, find_subjects, context);
    search->found = list_append_unique(search->found, node);
    return list_length(search->found) == MAX_SUBJECTS;
}

static bool
inputs_may_fail(const CallScope *scope, Condition *condition)
{
    List *inputs = condition_expressions(condition);

    for (int i = 0; i < list_length(inputs); i++)
        if (planned_input_may_fail(scope->target->root, list_nth(inputs, i)))
            return true;
    return false;
}

static bool
contains_choice(Node *node, void *unused)
{
    return node != NULL &&
           (may_skip_operands(node) || expression_tree_walker(node, contains_choice, NULL));
}

/* The scan needs the subject's path at once, though the clause may never get as far as that. */
static bool
needs_path_too_soon(const CallScope *scope, Expr *expr, Condition *leaf)
{
    return contains_choice((Node *) expr, NULL) && inputs_may_fail(scope, leaf);
}

static Condition *
recognize_formula(Recognizer *recognizer, Expr *expr, bool of_array)
{
    const CallScope *scope = &recognizer->scope;
    SubjectSearch search = {scope, of_array};

    find_subjects((Node *) expr, &search);
    for (int i = 0; i < list_length(search.found); i++)
    {
        Expr *subject = list_nth(search.found, i);
        Formula *formula = make_formula(scope->target->root, expr, subject, is_input, scope);
        Condition *result = match_subject(scope, (Node *) subject, of_array);

        if (formula == NULL || needs_path_too_soon(scope, expr, result))
            continue;

        bool by_value = may_search_by_value(recognizer);
        Condition *leaf = condition_narrowed(result,
                                             !by_value  ? CONDITION_NODE_FORMULA
                                             : of_array ? CONDITION_ARRAY_FORMULA
                                                        : CONDITION_FORMULA,
                                             NULL);

        leaf->formulas = list_make1(formula);
        leaf->subject = subject;
        return leaf;
    }
    return NULL;
}

/* An AND may leave out an operand that is not understood. An OR needs them all. */
static Condition *
recognize_connective(Recognizer *recognizer, ConditionKind kind, const List *args)
{
    List *operands = NIL;

    for (int i = 0; i < list_length(args); i++)
    {
        Condition *found = recognize(recognizer, list_nth(args, i));

        if (found != NULL)
            operands = lappend(operands, found);
        else if (kind == CONDITION_OR)
            return NULL;
    }
    return condition_combine(kind, operands);
}

static bool
is_never_true(const Expr *expr)
{
    return IsA(expr, Const) && (((const Const *) expr)->constisnull ||
                                !DatumGetBool(((const Const *) expr)->constvalue));
}

/* Of an OR, a CASE or a COALESCE. The filter may never reach an arm whose input would fail. */
static Condition *
recognize_arms(Recognizer *recognizer, const List *arms)
{
    Condition *found = recognize_connective(recognizer, CONDITION_OR, arms);

    return found != NULL && inputs_may_fail(&recognizer->scope, found) ? NULL : found;
}

/* A CASE is true only where one of its results is, after that one's WHEN. */
static Condition *
recognize_case(Recognizer *recognizer, const CaseExpr *choice)
{
    List *arms = is_never_true(choice->defresult) ? NIL : list_make1(choice->defresult);

    for (int i = 0; i < list_length(choice->args); i++)
    {
        const CaseWhen *when = list_nth(choice->args, i);

        if (!is_never_true(when->result))
            arms = lappend(arms, choice->arg != NULL
                                     ? when->result
                                     : make_andclause(list_make2(when->expr, when->result)));
    }
    return recognize_arms(recognizer, arms);
}

static bool
find_coalesce(Node *node, void *found)
{
    if (node == NULL || !IsA(node, CoalesceExpr))
        return expression_tree_walker(node, find_coalesce, found);
    *(Node **) found = node;
    return true;
}

static Node *
replace_node(Node *node, void *context)
{
    const Replacement *replacement = context;

    return node == replacement->old ? replacement->new
                                    : expression_tree_mutator(node, replace_node, context);
}

/* COALESCE(a, b, 'c') is COALESCE(a, 'c') or COALESCE(b, 'c'), so each is tried in its place. */
static Condition *
recognize_coalesce(Recognizer *recognizer, Expr *expr)
{
    CoalesceExpr *whole = NULL;
    List *arms = NIL;

    if (recognizer->has_split || !find_coalesce((Node *) expr, (void *) &whole))
        return NULL;

    Node *last = llast(whole->args);
    int count = list_length(whole->args) - IsA(last, Const);

    for (int i = 0; i < count; i++)
    {
        CoalesceExpr *pair = memcpy(palloc(sizeof(CoalesceExpr)), whole, sizeof(CoalesceExpr));
        Node *arm = list_nth(whole->args, i);

        pair->args = list_make2(arm, last);
        arms = lappend(arms, replace_node((Node *) expr,
                                          &(Replacement){(Node *) whole,
                                                         IsA(last, Const) ? (Node *) pair : arm}));
    }
    recognizer->has_split = true;

    Condition *found = recognize_arms(recognizer, arms);

    recognizer->has_split = false;
    return found;
}

static Condition *
recognize_strict(const CallScope *scope, Expr *expr)
{
    if (IsA(expr, NullTest) && ((NullTest *) expr)->nulltesttype == IS_NOT_NULL)
        return match_strict(scope, ((NullTest *) expr)->arg);
    if (!IsA(expr, ScalarArrayOpExpr))
        return match_strict(scope, expr);

    const ScalarArrayOpExpr *any = (ScalarArrayOpExpr *) expr;
    Condition *found = any->useOr ? match_array(scope, lsecond(any->args), false) : NULL;

    if (found == NULL && any->useOr && op_strict(any->opno))
        found = match_strict(scope, linitial(any->args));
    return found;
}

static Condition *
recognize_leaf(Recognizer *recognizer, Expr *expr)
{
    Condition *found = match_truth(&recognizer->scope, expr);

    /* The words are a value of the caller's choice. */
    if (found != NULL)
        return found->kind != CONDITION_WORDS || may_search_by_value(recognizer) ? found : NULL;
    if ((found = recognize_equality(recognizer, expr)) != NULL ||
        (found = recognize_formula(recognizer, expr, false)) != NULL ||
        (IsA(expr, CaseExpr) && (found = recognize_case(recognizer, (CaseExpr *) expr)) != NULL) ||
        (found = recognize_coalesce(recognizer, expr)) != NULL ||
        (found = recognize_formula(recognizer, expr, true)) != NULL)
        return found;
    return recognize_strict(&recognizer->scope, expr);
}

/* A condition that holds whenever the expression is true, or NULL. */
static Condition *
recognize(Recognizer *recognizer, Expr *expr)
{
    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    if (is_andclause(expr))
        return recognize_connective(recognizer, CONDITION_AND, ((BoolExpr *) expr)->args);
    if (is_orclause(expr))
        return recognize_arms(recognizer, ((BoolExpr *) expr)->args);
    if (IsA(expr, BooleanTest) && ((BooleanTest *) expr)->booltesttype == IS_TRUE)
        return recognize(recognizer, ((BooleanTest *) expr)->arg);
    if (IsA(expr, AlternativeSubPlan))
        return recognize(recognizer, linitial(((AlternativeSubPlan *) expr)->subplans));
    if (IsA(expr, SubPlan))
        return recognizer->scope.is_derived
                   ? NULL
                   : subquery_condition(recognizer->scope.target, (SubPlan *) expr);
    return recognize_leaf(recognizer, expr);
}

/* The search sees every row, also those that row security hides from the clause. */
static Condition *
recognize_whole(Recognizer recognizer, Expr *clause)
{
    if (recognizer.is_guarded && !prelevel_search_under_row_security)
        return NULL;

    Condition *condition = recognize(&recognizer, clause);

    if (condition != NULL && recognizer.is_guarded)
        condition_guard(condition);
    return condition;
}

Condition *
recognize_clause(const ScanTarget *target, RestrictInfo *clause)
{
    if (clause->pseudoconstant || count_path_calls(target, clause->clause) == 0)
        return NULL;
    return recognize_whole((Recognizer){{target},
                                        clause->security_level < target->root->qual_security_level,
                                        !restriction_is_securely_promotable(clause, target->rel)},
                           clause->clause);
}

Condition *
recognize_derived_clause(const CallScope *scope, Expr *clause)
{
    return recognize_whole((Recognizer){*scope}, clause);
}

bool
is_searchable_text(const ScanTarget *target, Expr *expr)
{
    return match_element(&(CallScope){target}, expr, true) != NULL;
}
