/*
 * The planner hook, which points XPath calls on shredded columns at their stores.
 *
 * It lets the server finish the plan first, so that expression indexes, generated columns and GROUP
 * BY match the calls as the user wrote them. Then it visits every expression, asks trace.c which
 * columns each document can come from, and makes one of three changes:
 *
 *   a built-in function, or a cast to xml   becomes a call of its stand-in
 *   an XMLTABLE                             gets a marker around its document
 *   one of prelevel's own functions         gets the same marker
 *
 * The server lets several parts of a plan share one expression node, and a change may suit only one
 * of them. So a plan that has any such call is copied first, which gives each part its own nodes.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "commands/extension.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/planner.h"
#include "utils/fmgroids.h"

#include "planner/foreign.h"
#include "planner/plan_walk.h"
#include "planner/rewrite.h"
#include "planner/stand_in.h"
#include "serve/call.h"
#include "settings.h"
#include "store/catalog/catalog.h"

/* A built-in function that has a stand-in. */
typedef struct Rule
{
    Oid function;
    const char *stand_in; /* its name in the schema prelevel */
    int document;         /* the argument's position */
    bool takes_wanted;    /* an array function, told how many elements will be looked at */
    Oid wrapped;          /* what the function calls with no namespaces, if it is only a wrapper */
} Rule;

static const Rule rules[] = {
    {F_XPATH_TEXT_XML__TEXT, "_xpath", 1, true, InvalidOid},
    {F_XPATH_TEXT_XML, "_xpath", 1, true, F_XPATH_TEXT_XML__TEXT},
    {F_XPATH_EXISTS_TEXT_XML__TEXT, "_xpath_exists", 1, false, InvalidOid},
    {F_XPATH_EXISTS_TEXT_XML, "_xpath_exists", 1, false, F_XPATH_EXISTS_TEXT_XML__TEXT},
    {F_XMLEXISTS, "_xmlexists", 1, false, InvalidOid},
};

/* The "wanted" argument of a call whose whole array may be used. */
#define WANT_ALL 0

typedef struct Rewriter
{
    PlannedStmt *stmt;
    List *plan_nodes;
    Plan *plan;     /* the one being walked */
    Tracer *tracer; /* made for the first call, since most plans have none */
    bool has_sought[lengthof(rules)];
    Oid stand_ins[lengthof(rules)]; /* InvalidOid where the built-in must stay */
} Rewriter;

static planner_hook_type previous_planner;

static const Rule *
find_rule(const Node *node)
{
    if (!IsA(node, FuncExpr))
        return NULL;
    for (size_t i = 0; i < lengthof(rules); i++)
    {
        if (rules[i].function == ((const FuncExpr *) node)->funcid)
            return &rules[i];
    }
    return NULL;
}

static Origins
origins_of(Rewriter *rewriter, Plan *plan, Node **expr)
{
    if (rewriter->tracer == NULL)
        rewriter->tracer = tracer_create(rewriter->stmt, rewriter->plan_nodes);
    return trace_origins(rewriter->tracer, (PlanExpr){plan, expr});
}

/* Only a text column's store vouches that the cast of a value it holds would succeed. */
static bool
may_skip_cast(const Origins *origins, int flags)
{
    ListCell *cell;

    foreach (cell, origins->columns)
    {
        if (!((const ShreddedColumn *) lfirst(cell))->is_text)
            return false;
    }
    return origins->columns != NIL && (!(flags & CALL_CAST_FUNCTION) || may_execute(F_XML));
}

/* Gives a cast its own stand-in, which skips the parse for a value that the store holds. */
static void
rewrite_cast(Rewriter *rewriter, const PlanExpr *at)
{
    int flags;
    Node **argument = cast_argument(*at->expr, &flags);

    if (argument == NULL)
        return;

    Origins origins = origins_of(rewriter, at->plan, argument);

    if (!may_skip_cast(&origins, flags))
        return;

    Oid stand_in = find_stand_in(rewriter->stmt, "_cast");

    if (OidIsValid(stand_in))
        *at->expr = (Node *) makeFuncExpr(
            stand_in, XMLOID, lcons(*argument, site_arguments(rewriter->stmt, &origins, flags)),
            InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
}

/*
 * A cast that is the call's own argument is left for the stand-in to do, which the returned flags
 * tell it. Any other on the way gets a stand-in of its own.
 */
static int
rewrite_casts(Rewriter *rewriter, const Origins *origins, Node **document)
{
    int flags = 0;
    Node **argument = cast_argument(*document, &flags);
    bool is_absorbed = argument != NULL && may_skip_cast(origins, flags);
    ListCell *cell;

    foreach (cell, origins->casts)
    {
        const PlanExpr *at = lfirst(cell);

        if (at->expr != document)
            rewrite_cast(rewriter, at);
    }
    if (!is_absorbed)
        return 0;
    *document = *argument;
    return flags;
}

/* Sought once for a plan, which may have the same call for each of many partitions. */
static Oid
stand_in_for(Rewriter *rewriter, const Rule *rule)
{
    size_t i = rule - rules;

    if (!rewriter->has_sought[i] && may_execute(rule->function) &&
        (!OidIsValid(rule->wrapped) || may_execute(rule->wrapped)))
        rewriter->stand_ins[i] = find_stand_in(rewriter->stmt, rule->stand_in);
    rewriter->has_sought[i] = true;
    return rewriter->stand_ins[i];
}

/*
 * Turns the call into one of its stand-in, whose arguments are the built-in's, then `wanted` if the
 * rule takes it, then the three of serve/call.h. Leaves the call alone if no shredded column
 * reaches it.
 */
static void
rewrite_call(Rewriter *rewriter, FuncExpr *call, const Rule *rule, int wanted)
{
    Assert(call->funcid == rule->function);
    Assert(wanted >= WANT_ALL);

    List *args = list_copy(call->args);
    Node **document = (Node **) &lfirst(list_nth_cell(args, rule->document));
    Origins origins = origins_of(rewriter, rewriter->plan, document);
    bool is_wrapper = OidIsValid(rule->wrapped);
    Oid stand_in = origins.columns != NIL ? stand_in_for(rewriter, rule) : InvalidOid;

    if (!OidIsValid(stand_in))
        return;

    int flags = rewrite_casts(rewriter, &origins, document);

    if (is_wrapper)
    {
        args = lappend(args, no_namespaces());
        flags |= CALL_WRAPPER;
    }
    if (rule->takes_wanted)
        args = lappend(args, integer_constant(wanted));
    call->args = list_concat(args, site_arguments(rewriter->stmt, &origins, flags));
    call->funcid = stand_in;
    call->funcformat = COERCE_EXPLICIT_CALL;
}

/* The document inside a marker that names its stores, or as it was if it has none. */
static Node *
marked_document(Rewriter *rewriter, Node *document)
{
    if (exprType(document) != XMLOID || is_stand_in_call(document))
        return document;

    Origins origins = origins_of(rewriter, rewriter->plan, &document);
    Oid marker = origins.columns ? find_stand_in(rewriter->stmt, "_stored") : InvalidOid;

    if (!OidIsValid(marker))
        return document;

    int flags = rewrite_casts(rewriter, &origins, &document);
    List *args = lcons(document, site_arguments(rewriter->stmt, &origins, flags));

    return (Node *) makeFuncExpr(marker, XMLOID, args, InvalidOid, InvalidOid,
                                 COERCE_EXPLICIT_CALL);
}

/* The executor hook knows the node by its marker. */
static void
mark_xmltable(Rewriter *rewriter, TableFuncScan *scan)
{
    scan->tablefunc->docexpr = marked_document(rewriter, scan->tablefunc->docexpr);
}

/* prelevel's own functions take the document first, and look for the marker there. */
static bool
is_own_call(const FuncExpr *call)
{
    return call->args != NIL && exprType(linitial(call->args)) == XMLOID &&
           !is_stand_in_call((const Node *) call) && is_own_function(call->funcid);
}

static void
mark_own_call(Rewriter *rewriter, FuncExpr *call)
{
    if (is_own_call(call))
        call->args =
            lcons(marked_document(rewriter, linitial(call->args)), list_copy_tail(call->args, 1));
}

/* The n of a plain fetch array[n], or WANT_ALL. */
static int
constant_subscript(const SubscriptingRef *ref)
{
    if (ref->refassgnexpr != NULL || ref->reflowerindexpr != NIL ||
        list_length(ref->refupperindexpr) != 1)
        return WANT_ALL;

    const Const *index = linitial(ref->refupperindexpr);

    if (index == NULL || !IsA(index, Const) || index->constisnull || index->consttype != INT4OID)
        return WANT_ALL;
    return Max(DatumGetInt32(index->constvalue), WANT_ALL);
}

/* In (xpath(...))[n] only the first n nodes matter, so the evaluator may stop there. */
static void
rewrite_subscripted_call(Rewriter *rewriter, SubscriptingRef *ref)
{
    const Rule *rule = find_rule((Node *) ref->refexpr);

    if (rule != NULL)
        rewrite_call(rewriter, (FuncExpr *) ref->refexpr, rule, constant_subscript(ref));
}

/* A call that has been rewritten matches no rule, so the walk passes through it unharmed. */
static bool
rewrite_expression(Node *node, void *context)
{
    if (node == NULL)
        return false;

    const Rule *rule = find_rule(node);

    if (rule != NULL)
        rewrite_call(context, (FuncExpr *) node, rule, WANT_ALL);
    else if (IsA(node, FuncExpr))
        mark_own_call(context, (FuncExpr *) node);
    else if (IsA(node, SubscriptingRef))
        rewrite_subscripted_call(context, (SubscriptingRef *) node);
    return expression_tree_walker(node, rewrite_expression, context);
}

static bool
find_call(Node *node, void *context)
{
    bool *found = context;

    if (node != NULL && (IsA(node, TableFunc) || find_rule(node) != NULL ||
                         (IsA(node, FuncExpr) && is_own_call((FuncExpr *) node))))
        *found = true;
    return *found || expression_tree_walker(node, find_call, context);
}

static bool
has_calls(const PlannedStmt *stmt)
{
    bool found = false;
    ListCell *cell;

    foreach (cell, all_plan_nodes(stmt))
        walk_plan_expressions(stmt, lfirst(cell), find_call, &found);
    return found;
}

static void
rewrite_calls(PlannedStmt *stmt)
{
    stmt->planTree = copyObject(stmt->planTree);
    stmt->subplans = copyObject(stmt->subplans);

    Rewriter rewriter = {.stmt = stmt, .plan_nodes = all_plan_nodes(stmt)};
    ListCell *cell;

    foreach (cell, rewriter.plan_nodes)
    {
        rewriter.plan = lfirst(cell);
        walk_plan_expressions(stmt, rewriter.plan, rewrite_expression, &rewriter);
        if (IsA(rewriter.plan, TableFuncScan))
            mark_xmltable(&rewriter, (TableFuncScan *) rewriter.plan);
    }
}

/* The range table of a finished plan has the tables of all its subqueries, and the partitions. */
static bool
reads_shredded_table(const PlannedStmt *stmt)
{
    ListCell *cell;

    foreach (cell, stmt->rtable)
    {
        const RangeTblEntry *entry = lfirst(cell);

        if (entry->rtekind == RTE_RELATION && table_is_shredded(entry->relid))
            return true;
    }
    return false;
}

/*
 * The hook. An extension's script is left alone, since it may be ours, with half its objects made.
 */
static PlannedStmt *
plan_and_rewrite(Query *query, const char *text, int options, ParamListInfo params)
{
    PlannedStmt *stmt =
        (previous_planner ? previous_planner : standard_planner)(query, text, options, params);

    if (prelevel_enable && !creating_extension && reads_shredded_table(stmt) && has_calls(stmt))
        rewrite_calls(stmt);
    return stmt;
}

void
planner_init(void)
{
    previous_planner = planner_hook;
    planner_hook = plan_and_rewrite;
    foreign_init();
}
