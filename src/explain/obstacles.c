/*
 * The scan's recogniser gives up silently on what it does not understand. This file looks at such a
 * clause again, with the recogniser's own tests, to say which part was in the way.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "explain/obstacles.h"
#include "scan/trial.h"
#include "serve/encoding.h"

#define HOLDS_WITHOUT_NODE                                                                         \
    "the condition can be true for a document that lacks the node, and an index lists only what "  \
    "documents contain"
#define NEEDS_WHOLE_COLUMN                                                                         \
    "a value that is compared in SQL is looked up only for a role that may read the whole column"

typedef struct CallSearch
{
    const ScanTarget *target;
    List *calls;
} CallSearch;

typedef struct CulpritSearch
{
    CallScope scope;
    Expr *call;
    Node *culprit;
} CulpritSearch;

static bool
find_path_calls(Node *node, void *context)
{
    CallSearch *search = context;

    if (node == NULL || count_path_calls(search->target, (Expr *) node) == 0)
        return false;
    if (!IsA(node, FuncExpr) ||
        count_path_calls(search->target, (Expr *) ((FuncExpr *) node)->args) > 0)
        return expression_tree_walker(node, find_path_calls, context);
    search->calls = lappend(search->calls, node);
    return false;
}

List *
path_calls_in(const ScanTarget *target, Expr *expr)
{
    CallSearch search = {target, NIL};

    find_path_calls((Node *) expr, &search);
    return search.calls;
}

static bool
contains_node(Node *node, void *wanted)
{
    return node != NULL && (node == wanted || expression_tree_walker(node, contains_node, wanted));
}

/* The innermost expression around the call that cannot be tried on the values of an index. */
static bool
find_culprit(Node *node, void *context)
{
    CulpritSearch *search = context;

    if (node == (Node *) search->call || !contains_node(node, search->call))
        return false;
    if (expression_tree_walker(node, find_culprit, context))
        return true;
    if (!IsA(node, List) && !IsA(node, CaseWhen) &&
        make_formula(search->scope.target->root, (Expr *) node, search->call, is_input,
                     &search->scope) == NULL)
        search->culprit = node;
    return search->culprit != NULL;
}

static Node *
without_call(Node *node, void *call)
{
    return node == call ? NULL : expression_tree_mutator(node, without_call, call);
}

static const char *
name_of_operation(const Node *node)
{
    if (IsA(node, FuncExpr) && ((const FuncExpr *) node)->funcformat != COERCE_EXPLICIT_CAST &&
        ((const FuncExpr *) node)->funcformat != COERCE_IMPLICIT_CAST)
        return psprintf("the function \"%s\"", get_func_name(((const FuncExpr *) node)->funcid));
    if (IsA(node, OpExpr))
        return psprintf("the operator \"%s\"", get_opname(((const OpExpr *) node)->opno));
    if (IsA(node, FuncExpr) || IsA(node, CoerceViaIO) || IsA(node, CoerceToDomain))
        return psprintf("the cast to %s", format_type_be(exprType(node)));
    return IsA(node, XmlExpr) ? "the XML function around the call"
                              : "the expression around the call";
}

const char *
obstacle_in_expression(const ScanTarget *target, Expr *clause, Expr *call)
{
    CulpritSearch search = {{target}, call};

    if (!find_culprit((Node *) clause, &search))
        return NULL;

    Relids others = pull_varnos(target->root, without_call(search.culprit, call));

    if (contain_volatile_functions(search.culprit))
        return "the condition calls a volatile function, so it has no one value to look up";
    if (bms_is_member((int) target->rel->relid, others))
        return "the result is compared with another value of the same row, so there is no one "
               "value to look up";
    if (!bms_is_empty(others))
        return "prelevel's indexes serve a join only where the result itself, as text, equals the "
               "other table's value";
    return psprintf("prelevel cannot apply %s to the values in an index",
                    name_of_operation(search.culprit));
}

const char *
obstacle_in_clause(const ScanTarget *target, Expr *clause, Expr *call)
{
    const CallScope scope = {target};
    const char *obstacle = obstacle_in_expression(target, clause, call);

    if (match_truth(&scope, call) == NULL && match_array(&scope, call, false) == NULL &&
        match_element(&scope, call, false) == NULL)
        return "the path or another argument changes from row to row, so there is no one thing to "
               "look up";
    if (obstacle != NULL)
        return obstacle;
    if (clause == call)
        return NEEDS_WHOLE_COLUMN;
    if ((is_notclause(clause) && get_notclausearg(clause) == call) ||
        exprType((Node *) call) != BOOLOID)
        return HOLDS_WITHOUT_NODE;
    return "the call's true or false is used as a value, and an index serves the call only where "
           "it is a condition by itself";
}

/* A formula that passes a made-up value, as IS NOT NULL does, asks only for some node. */
static bool
passes_any_value(const Condition *leaf)
{
    Datum value = CStringGetTextDatum("any value");
    List *exprs = NIL;

    for (int i = 0; i < list_length(leaf->formulas); i++)
    {
        const Formula *formula = list_nth(leaf->formulas, i);

        for (int j = 0; j < list_length(formula->inputs); j++)
            if (!((const Input *) list_nth(formula->inputs, j))->is_known)
                return false;
        exprs = lappend(exprs, fold_formula(formula));
        if (llast(exprs) == NULL)
            return false;
    }

    Trial *trial = trial_begin(exprs);

    if (trial_subject_type(trial) == XMLARRAYOID)
        value = PointerGetDatum(construct_array(&value, 1, XMLOID, -1, false, TYPALIGN_INT));
    else if (get_typlen(trial_subject_type(trial)) != -1)
        return false;
    return trial_passes(trial, (NullableDatum){value});
}

static bool
is_test(const Term *term)
{
    return term->kind == TERM_COMPARE || (term->kind == TERM_CALL && term->type == VALUE_BOOLEAN);
}

static bool
is_negation(const Term *term)
{
    return is_call(term, FN_NOT);
}

/* What the path itself asks, beyond its nodes. */
static const char *
obstacle_in_path(const XPath *path)
{
    if (term_contains(path->root, is_negation))
        return "not() can be true for a document that lacks the node, and an index lists only what "
               "documents contain";
    if (term_contains(path->root, is_test))
        return "an index can look up a comparison of one named element or attribute with a "
               "constant, and the path has none";
    return NULL;
}

const char *
obstacle_in_leaf(Condition *leaf, const Request *request)
{
    const XPath *path = condition_path(leaf);
    const Location *end = unknown_location();
    bool gives_nodes = path != NULL && xpath_type(path) == VALUE_NODES;
    bool names_node =
        gives_nodes && result_probe((PathFrom){path, document_location()}, &end) != NULL;

    if (request->refusal != NULL)
        return message_of_utf8(request->refusal);
    if (request->keys.probe == NULL && leaf->formulas != NIL && path != NULL &&
        (names_node || is_call(path->root, FN_STRING) || leaf->conversion != VALUE_NODES))
        return HOLDS_WITHOUT_NODE;
    if (request->keys.probe == NULL && path != NULL && !gives_nodes)
        return "the path computes its result, and an index has only the values of single nodes";
    if (request->keys.probe == NULL)
        return "the path names no element or attribute, and an index finds values by name";
    if (leaf->formulas != NIL ? passes_any_value(leaf) : leaf->value.expr == NULL)
        return path != NULL ? obstacle_in_path(path) : NULL;
    if (leaf->kind == CONDITION_NODE_FORMULA)
        return NEEDS_WHOLE_COLUMN;
    if (leaf->reader == READER_XPATH && end->kind == AT_ELEMENT)
        return "xpath() gives an element with its tags, and an index has only the text between "
               "them";
    if (leaf->kind == CONDITION_ARRAY_FORMULA)
        return "the condition tests all the results together, and an index has each value apart";
    return "an index finds a value by the name of its element or attribute, and the path does not "
           "end in one";
}
