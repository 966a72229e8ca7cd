/* The functions that evaluate a path on a document, and how their calls look to the planner. */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "planner/stand_in.h"
#include "planner/trace.h"
#include "scan/calls.h"
#include "serve/xml2.h"

#define NONE (-1)

/* Of query() and its family. */
#define CONTEXT_ARGUMENT 4

/* What a path function returns. */
typedef enum Yield
{
    YIELD_BOOLEAN,
    YIELD_ARRAY,
    YIELD_ELEMENT, /* the first result, or NULL */
    YIELD_ROWS,
    YIELD_TEXT_ROWS
} Yield;

typedef struct PathFunction
{
    Oid function;
    const char *name; /* of one that has no fixed OID */
    Reader reader;
    Yield yield;
    int document; /* the arguments' positions */
    int path;
    int namespaces;
    int variables;
    ConditionKind kind;
    ValueType conversion;
} PathFunction;

static const PathFunction path_functions[] = {
    {F_XPATH_TEXT_XML__TEXT, NULL, READER_XPATH, YIELD_ARRAY, 1, 0, 2, NONE, CONDITION_EXISTS},
    {F_XPATH_TEXT_XML, NULL, READER_XPATH, YIELD_ARRAY, 1, 0, NONE, NONE, CONDITION_EXISTS},
    {F_XPATH_EXISTS_TEXT_XML__TEXT, NULL, READER_XPATH, YIELD_BOOLEAN, 1, 0, 2, NONE,
     CONDITION_EXISTS},
    {F_XPATH_EXISTS_TEXT_XML, NULL, READER_XPATH, YIELD_BOOLEAN, 1, 0, NONE, NONE,
     CONDITION_EXISTS},
    {F_XMLEXISTS, NULL, READER_XPATH, YIELD_BOOLEAN, 1, 0, NONE, NONE, CONDITION_EXISTS},
    {0, "query_exists", READER_OWN, YIELD_BOOLEAN, 0, 1, 2, 3, CONDITION_TRUE},
    {0, "query_first", READER_OWN, YIELD_ELEMENT, 0, 1, 2, 3, CONDITION_EXISTS},
    {0, "query", READER_OWN, YIELD_ROWS, 0, 1, 2, 3, CONDITION_EXISTS},
    {0, "query_xml", READER_OWN, YIELD_ROWS, 0, 1, 2, 3, CONDITION_EXISTS},
    {0, "query_text", READER_OWN, YIELD_TEXT_ROWS, 0, 1, 2, 3, CONDITION_EXISTS},
    {0, "has_words", READER_OWN, YIELD_BOOLEAN, 0, 2, 3, NONE, CONDITION_WORDS},
    {0, "match", READER_OWN, YIELD_ROWS, 0, 1, 3, NONE, CONDITION_PATTERN},
    {0, "context_query", READER_OWN, YIELD_ROWS, 0, 1, 2, NONE, CONDITION_CONTEXT_QUERY},
    {0, "context_search", READER_OWN, YIELD_ROWS, 0, 1, 2, NONE, CONDITION_CONTEXT_SEARCH},
    {0, "xpath_bool", READER_XML2, YIELD_BOOLEAN, 0, 1, NONE, NONE, CONDITION_TRUE},
    {0, "xpath_string", READER_XML2, YIELD_ELEMENT, 0, 1, NONE, NONE, CONDITION_EXISTS,
     VALUE_STRING},
    {0, "xpath_number", READER_XML2, YIELD_ELEMENT, 0, 1, NONE, NONE, CONDITION_EXISTS,
     VALUE_NUMBER},
};

typedef struct CallCounter
{
    const ScanTarget *target;
    int count;
} CallCounter;

static bool
is_column(const Node *node, Index relid, AttrNumber attnum)
{
    const Var *var = (const Var *) node;

    return node != NULL && IsA(node, Var) && var->varlevelsup == 0 && var->varno == (int) relid &&
           var->varattno == attnum;
}

ScanTarget *
scan_target(PlannerInfo *root, RelOptInfo *rel, Oid table, AttrNumber attnum, bool is_text)
{
    ScanTarget *target = palloc(sizeof(ScanTarget));
    const AppendRelInfo *link;

    *target = (ScanTarget){root, rel, table, attnum, is_text, rel->relid, attnum};
    while (root->append_rel_array != NULL && (link = root->append_rel_array[target->top_relid]))
    {
        int position = list_length(link->translated_vars);

        while (position > 0 && !is_column(list_nth(link->translated_vars, position - 1),
                                          target->top_relid, target->top_attnum))
            position--;
        if (position == 0)
            break;
        target->top_relid = link->parent_relid;
        target->top_attnum = (AttrNumber) position;
    }
    return target;
}

/* No parameter of this kind is left when the planner makes paths. */
Expr *
output_marker(int number, Oid type, Oid collation)
{
    Param *marker = makeNode(Param);

    *marker = (Param){{T_Param}, PARAM_SUBLINK, number, type, -1, collation, -1};
    return (Expr *) marker;
}

static bool
is_marker(const Node *node)
{
    return IsA(node, Param) && ((const Param *) node)->paramkind == PARAM_SUBLINK;
}

static bool
contains_marker(Node *node, void *unused)
{
    return node != NULL && (is_marker(node) || expression_tree_walker(node, contains_marker, NULL));
}

static bool
is_target_column(const ScanTarget *target, Expr *expr)
{
    const Node *node = (Node *) strip_relabels(expr);

    return is_column(node, target->rel->relid, target->attnum) ||
           is_column(node, target->top_relid, target->top_attnum);
}

static bool
is_null_constant(const Expr *expr)
{
    return IsA(expr, Const) && ((const Const *) expr)->constisnull;
}

/* Only a text column's keys vouch for a cast. A guard may make the document NULL, and no more. */
bool
is_document(const ScanTarget *target, Expr *expr)
{
    expr = strip_relabels(expr);
    if (IsA(expr, CaseExpr))
    {
        const CaseExpr *guard = (CaseExpr *) expr;

        return list_length(guard->args) == 1 && is_null_constant(guard->defresult) &&
               !contain_volatile_functions((Node *) expr) &&
               is_document(target, linitial_node(CaseWhen, guard->args)->result);
    }

    int flags;
    Node **cast = cast_argument((Node *) expr, &flags);

    return (cast != NULL) == target->is_text &&
           is_target_column(target, cast != NULL ? (Expr *) *cast : expr);
}

/* The filter has no say in when a derived clause's inputs are needed, so they must not fail. */
bool
is_input(const void *arg, Expr *expr)
{
    const CallScope *scope = arg;
    const ScanTarget *target = scope->target;

    if (IsA(expr, Const))
        return true;
    if (scope->is_derived)
        return !contains_marker((Node *) expr, NULL) && !contain_var_clause((Node *) expr) &&
               !planned_input_may_fail(target->root, expr) &&
               !contain_volatile_functions((Node *) expr);
    return !bms_is_member((int) target->rel->relid, pull_varnos(target->root, (Node *) expr)) &&
           !contain_volatile_functions((Node *) expr) && !contain_subplans((Node *) expr);
}

static const PathFunction *
find_path_function(const Expr *expr)
{
    if (expr == NULL || !IsA(expr, FuncExpr) || list_length(((const FuncExpr *) expr)->args) < 2)
        return NULL;

    const FuncExpr *call = (const FuncExpr *) expr;
    bool is_builtin = call->funcid < FirstNormalObjectId;
    bool is_own =
        !is_builtin && exprType(linitial(call->args)) == XMLOID && is_own_function(call->funcid);
    const char *name = is_builtin ? NULL
                       : is_own   ? get_func_name(call->funcid)
                                  : xml2_symbol(call->funcid);

    for (size_t i = 0; i < lengthof(path_functions); i++)
    {
        const PathFunction *function = &path_functions[i];

        if (function->name == NULL ? function->function == call->funcid
                                   : name != NULL && is_own == (function->reader == READER_OWN) &&
                                         strcmp(name, function->name) == 0)
            return function;
    }
    return NULL;
}

/* xml2 takes text, and casts it to nothing. */
static const PathFunction *
function_on_column(const ScanTarget *target, const Expr *expr)
{
    const PathFunction *function = find_path_function(expr);

    if (function == NULL)
        return NULL;

    Expr *document = list_nth(((const FuncExpr *) expr)->args, function->document);

    return (function->reader == READER_XML2 ? is_target_column : is_document)(target, document)
               ? function
               : NULL;
}

/* A call on the column that yields this, and whose other arguments are inputs. */
static Condition *
match_call(const CallScope *scope, Expr *expr, Yield yield)
{
    const PathFunction *function = function_on_column(scope->target, expr);

    if (function == NULL || function->yield != yield)
        return NULL;

    const List *args = ((FuncExpr *) expr)->args;

    for (int i = 0; i < list_length(args); i++)
        if (i == CONTEXT_ARGUMENT ? !is_null_constant(list_nth(args, i))
                                  : i != function->document && !is_input(scope, list_nth(args, i)))
            return NULL;

    Condition *leaf =
        condition_leaf(function->reader, list_nth(args, function->path),
                       function->namespaces != NONE ? list_nth(args, function->namespaces)
                                                    : (Expr *) no_namespaces(),
                       function->variables != NONE ? list_nth(args, function->variables) : NULL);

    leaf->conversion = function->conversion;
    return condition_narrowed(leaf, function->kind,
                              function->kind == CONDITION_WORDS ? lsecond(args) : NULL);
}

Condition *
match_truth(const CallScope *scope, Expr *expr)
{
    return match_call(scope, expr, YIELD_BOOLEAN);
}

Condition *
match_array(const CallScope *scope, Expr *expr, bool same_bytes)
{
    return match_call(scope, strip_array_casts(expr, same_bytes), YIELD_ARRAY);
}

/* A slice of an empty array is not NULL. */
Condition *
match_element(const CallScope *scope, Expr *expr, bool same_bytes)
{
    expr = strip_relabels(expr);
    if (is_marker((Node *) expr))
    {
        const Condition *output = list_nth(scope->outputs, ((Param *) expr)->paramid);

        return output != NULL ? condition_narrowed(output, CONDITION_EXISTS, NULL) : NULL;
    }
    if (!IsA(expr, SubscriptingRef))
        return match_call(scope, expr, YIELD_ELEMENT);

    const SubscriptingRef *ref = (SubscriptingRef *) expr;

    if (ref->reflowerindexpr != NIL || ref->refassgnexpr != NULL)
        return NULL;
    return match_array(scope, ref->refexpr, same_bytes);
}

Condition *
match_rows(const CallScope *scope, Expr *expr, Condition **output)
{
    if (IsA(expr, FuncExpr) && ((FuncExpr *) expr)->funcid == F_UNNEST_ANYARRAY)
    {
        *output = match_array(scope, linitial(((FuncExpr *) expr)->args), true);
        return match_array(scope, linitial(((FuncExpr *) expr)->args), false);
    }
    *output = match_call(scope, expr, YIELD_TEXT_ROWS);
    return match_call(scope, expr, *output != NULL ? YIELD_TEXT_ROWS : YIELD_ROWS);
}

/* A subquery that is given the column is taken to make one call. */
static bool
count_calls(Node *node, void *context)
{
    CallCounter *counter = context;

    if (node == NULL)
        return false;
    if (IsA(node, AlternativeSubPlan))
        return count_calls(linitial(((AlternativeSubPlan *) node)->subplans), context);
    for (int i = 0; IsA(node, SubPlan) && i < list_length(((SubPlan *) node)->args); i++)
        counter->count += is_target_column(counter->target, list_nth(((SubPlan *) node)->args, i));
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

bool
is_one_result(Node *expr)
{
    Expr *result = strip_relabels((Expr *) expr);

    if (IsA(result, SubscriptingRef))
        result = strip_array_casts(((SubscriptingRef *) result)->refexpr, true);
    return find_path_function(result) != NULL;
}
