/*
 * Makes a formula of a clause, and decides which functions may be in one.
 *
 * trial.c runs a formula outside any subtransaction, and passes over a value on which it raises a
 * data exception. So a listed function runs no user's code, holds no resource when it fails, and
 * raises no other error that depends on the subject, except "feature not supported", as the cast of
 * NaN to an integer does.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "scan/formula.h"

#define ANY_ARGUMENT (-1)

/* Beside these, the operators and casts between the types below are listed. */
static const struct
{
    const char *name;
    int subject_argument; /* the others are formats or units, whose errors are of other classes */
} listed_functions[] = {
    {"abs", 0},
    {"age", ANY_ARGUMENT},
    {"array_length", 0},
    {"array_lower", 0},
    {"array_to_string", 0},
    {"array_upper", 0},
    {"ascii", 0},
    {"btrim", 0},
    {"cardinality", 0},
    {"ceil", 0},
    {"ceiling", 0},
    {"char_length", 0},
    {"character_length", 0},
    {"concat", ANY_ARGUMENT},
    {"concat_ws", ANY_ARGUMENT},
    {"date", 0},
    {"date_part", 1},
    {"date_trunc", 1},
    {"extract", 1},
    {"floor", 0},
    {"initcap", 0},
    {"left", 0},
    {"length", 0},
    {"like_escape", 0},
    {"lower", 0},
    {"ltrim", 0},
    {"md5", 0},
    {"mod", ANY_ARGUMENT},
    {"octet_length", 0},
    {"position", ANY_ARGUMENT},
    {"regexp_like", 0},
    {"regexp_match", 0},
    {"regexp_replace", 0},
    {"regexp_substr", 0},
    {"replace", 0},
    {"reverse", 0},
    {"right", 0},
    {"round", 0},
    {"rtrim", 0},
    {"split_part", 0},
    {"starts_with", ANY_ARGUMENT},
    {"string_to_array", 0},
    {"strpos", ANY_ARGUMENT},
    {"substr", 0},
    {"substring", 0},
    {"timezone", 1},
    {"to_char", 0},
    {"to_date", 0},
    {"to_number", 0},
    {"to_timestamp", 0},
    {"to_tsvector", ANY_ARGUMENT},
    {"translate", 0},
    {"trunc", 0},
    {"upper", 0},
};

typedef struct FormulaMaker
{
    const PlannerInfo *root;
    const Expr *subject;
    IsInput is_input;
    const void *arg;
    List *inputs;
    int guard_count;
    bool is_conditional; /* the filter might never evaluate the present part */
    bool has_failed;
} FormulaMaker;

/* Their input functions raise only data exceptions. */
static bool
may_be_read_from_text(Oid type)
{
    switch (type)
    {
        case TEXTOID:
        case VARCHAROID:
        case BPCHAROID:
        case BOOLOID:
        case INT2OID:
        case INT4OID:
        case INT8OID:
        case NUMERICOID:
        case FLOAT4OID:
        case FLOAT8OID:
        case DATEOID:
        case TIMEOID:
        case TIMESTAMPOID:
        case TIMESTAMPTZOID:
        case INTERVALOID:
        case UUIDOID:
            return true;
        default:
            return false;
    }
}

static bool
is_listed_type(Oid type)
{
    return may_be_read_from_text(type) || type == XMLOID || type == XMLARRAYOID ||
           type == TSVECTOROID || type == TSQUERYOID || type == REGCONFIGOID ||
           type == CSTRINGOID || type == OIDOID ||
           (type < FirstGenbkiObjectId && may_be_read_from_text(get_element_type(type)));
}

static bool
contains_subject(Node *node, void *subject)
{
    return node != NULL &&
           (equal(node, subject) || expression_tree_walker(node, contains_subject, subject));
}

static bool
is_listed_name(const FormulaMaker *maker, const char *name, const List *args)
{
    for (size_t i = 0; i < lengthof(listed_functions); i++)
    {
        int allowed = listed_functions[i].subject_argument;

        if (strcmp(name, listed_functions[i].name) != 0)
            continue;
        for (int j = 0; allowed != ANY_ARGUMENT && j < list_length(args); j++)
            if (j != allowed &&
                contains_subject(list_nth(args, j), unconstify(Expr *, maker->subject)))
                return false;
        return true;
    }
    return false;
}

/* Under any other collation a function may refuse to work, whatever the value. */
static bool
collation_will_do(Oid collation, const List *args, const char *name)
{
    static const char *const comparisons[] = {"texteq",  "textne",  "text_lt",
                                              "text_le", "text_gt", "text_ge"};

    if (!OidIsValid(collation))
    {
        for (int i = 0; i < list_length(args); i++)
            if (type_is_collatable(exprType(list_nth(args, i))))
                return false;
        return true;
    }
    for (size_t i = 0; i < lengthof(comparisons); i++)
        if (strcmp(name, comparisons[i]) == 0)
            return true;
    return get_collation_isdeterministic(collation);
}

static bool
is_listed_call(const FormulaMaker *maker, Oid function, bool needs_name, Oid collation,
               const List *args)
{
    HeapTuple tuple = function < FirstGenbkiObjectId
                          ? SearchSysCache1(PROCOID, ObjectIdGetDatum(function))
                          : NULL;

    if (!HeapTupleIsValid(tuple))
        return false;

    Form_pg_proc form = (Form_pg_proc) GETSTRUCT(tuple);
    const char *name = NameStr(form->proname);
    bool is_listed = form->prolang == INTERNALlanguageId && !form->proretset &&
                     form->provolatile != PROVOLATILE_VOLATILE && form->prorettype != XMLOID &&
                     form->prorettype != REGCONFIGOID && collation_will_do(collation, args, name) &&
                     (!needs_name || is_listed_name(maker, name, args));

    ReleaseSysCache(tuple);
    for (int i = 0; i < list_length(args); i++)
        is_listed &= is_listed_type(exprType(list_nth(args, i)));
    return is_listed;
}

/* The node itself, whatever lies below it. */
static bool
is_listed_node(const FormulaMaker *maker, const Node *node)
{
    if (IsA(node, List) || IsA(node, CaseWhen))
        return true;
    if (!is_listed_type(exprType(node)))
        return false;
    switch (nodeTag(node))
    {
        case T_FuncExpr:
        {
            const FuncExpr *call = (const FuncExpr *) node;
            bool is_cast = call->funcformat == COERCE_EXPLICIT_CAST ||
                           call->funcformat == COERCE_IMPLICIT_CAST;

            return is_listed_call(maker, call->funcid, !is_cast,
                                  is_cast ? DEFAULT_COLLATION_OID : call->inputcollid, call->args);
        }
        case T_OpExpr:
        case T_DistinctExpr:
        case T_NullIfExpr:
        {
            const OpExpr *op = (const OpExpr *) node;

            return is_listed_call(maker, get_opcode(op->opno), false, op->inputcollid, op->args);
        }
        case T_ScalarArrayOpExpr:
        {
            const ScalarArrayOpExpr *op = (const ScalarArrayOpExpr *) node;

            return is_listed_call(maker, get_opcode(op->opno), false, op->inputcollid, op->args);
        }
        case T_CoerceViaIO:
            return (may_be_read_from_text(exprType(node)) || exprType(node) == CSTRINGOID) &&
                   is_listed_type(exprType((Node *) ((const CoerceViaIO *) node)->arg));
        case T_SubscriptingRef:
            return ((const SubscriptingRef *) node)->refassgnexpr == NULL &&
                   is_listed_type(((const SubscriptingRef *) node)->refcontainertype);
        case T_MinMaxExpr:
            return !type_is_collatable(exprType(node));
        case T_ArrayCoerceExpr:
        case T_ArrayExpr:
        case T_BoolExpr:
        case T_BooleanTest:
        case T_CaseExpr:
        case T_CaseTestExpr:
        case T_CoalesceExpr:
        case T_NullTest:
        case T_RelabelType:
            return true;
        default:
            return false;
    }
}

Expr *
formula_parameter(int number, const Expr *like)
{
    Param *parameter = makeNode(Param);

    parameter->paramkind = PARAM_EXTERN;
    parameter->paramid = number;
    parameter->paramtype = exprType((const Node *) like);
    parameter->paramtypmod = exprTypmod((const Node *) like);
    parameter->paramcollid = exprCollation((const Node *) like);
    parameter->location = -1;
    return (Expr *) parameter;
}

bool
contains_case_test(Node *node, void *unused)
{
    return node != NULL &&
           (IsA(node, CaseTestExpr) || expression_tree_walker(node, contains_case_test, NULL));
}

static Node *convert(Node *node, void *context);

static Node *
convert_when(FormulaMaker *maker, const CaseWhen *when)
{
    CaseWhen *converted = memcpy(palloc(sizeof(CaseWhen)), when, sizeof(CaseWhen));
    FormulaMaker attempt = *maker;

    attempt.inputs = list_copy(maker->inputs);
    converted->expr = (Expr *) convert((Node *) when->expr, &attempt);
    if (!attempt.has_failed || maker->guard_count == MAX_GUARDS)
        *maker = attempt;
    else
        converted->expr =
            formula_parameter(FIRST_GUARD_PARAMETER + maker->guard_count++, when->expr);
    converted->result = (Expr *) convert((Node *) when->result, maker);
    return (Node *) converted;
}

/*
 * A listed part that may fail stays in the formula, where its error is caught. Any other becomes an
 * input, unless the filter might not have evaluated it.
 */
static bool
becomes_input(const FormulaMaker *maker, Node *node, bool is_listed)
{
    if (IsA(node, List) || IsA(node, CaseWhen) || contains_case_test(node, NULL) ||
        !maker->is_input(maker->arg, (Expr *) node) || contain_var_clause(node))
        return false;
    return !planned_input_may_fail(maker->root, (Expr *) node) ||
           (!is_listed && !maker->is_conditional);
}

static Node *
convert(Node *node, void *context)
{
    FormulaMaker *maker = context;

    if (node == NULL || IsA(node, Const) || maker->has_failed)
        return node;
    if (equal(node, maker->subject))
        return (Node *) formula_parameter(SUBJECT_PARAMETER, maker->subject);
    if (IsA(node, CaseWhen))
        return convert_when(maker, (CaseWhen *) node);

    bool is_listed = is_listed_node(maker, node);

    if (becomes_input(maker, node, is_listed))
    {
        maker->inputs = lappend(maker->inputs, new_input((Expr *) node));
        return (Node *) formula_parameter(FIRST_INPUT_PARAMETER + list_length(maker->inputs) - 1,
                                          (Expr *) node);
    }
    if (!is_listed)
    {
        maker->has_failed = true;
        return node;
    }

    bool was_conditional = maker->is_conditional;

    maker->is_conditional |= may_skip_operands(node);
    node = expression_tree_mutator(node, convert, maker);
    maker->is_conditional = was_conditional;
    return node;
}

Formula *
make_formula(const PlannerInfo *root, Expr *clause, const Expr *subject, IsInput is_input,
             const void *arg)
{
    FormulaMaker maker = {root, subject, is_input, arg};
    Node *expr = convert((Node *) clause, &maker);

    if (maker.has_failed || contain_volatile_functions((Node *) clause))
        return NULL;

    Formula *formula = palloc(sizeof(Formula));

    fix_opfuncids(expr);
    *formula = (Formula){(Expr *) expr, maker.inputs};
    return formula;
}
