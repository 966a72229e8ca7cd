/*
 * The planner hook, which points XPath calls at our evaluator, and at the stores of their columns.
 *
 * It lets the server finish the plan first, so that expression indexes, generated columns and GROUP
 * BY match the calls as the user wrote them. Then it visits every expression, asks trace.c which
 * columns each document can come from, and makes one of three changes:
 *
 *   a function of the server or of xml2,
 *   a cast to xml, or IS DOCUMENT           becomes a call of its stand-in
 *   an XMLTABLE                             gets a marker around its document
 *   one of prelevel's own functions         gets the same marker
 *
 * Last, fragments.c finds the results that go only to other such calls, and so need not be text.
 *
 * The server lets several parts of a plan share one expression node, and a change may suit only one
 * of them. So a plan that has any such call is copied first, which gives each part its own nodes.
 *
 * Only a call on a parameter is changed before planning, since the planner would run the built-in
 * itself to fold the call into a constant.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "commands/extension.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/planner.h"
#include "utils/fmgroids.h"

#include "planner/foreign.h"
#include "planner/fragments.h"
#include "planner/plan_walk.h"
#include "planner/rewrite.h"
#include "planner/stand_in.h"
#include "serve/call.h"
#include "serve/xml2.h"
#include "settings.h"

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
    PlannedStmt *stmt; /* NULL before planning */
    List *plan_nodes;
    Plan *plan;     /* the one being walked */
    Tracer *tracer; /* made for the first call, since most plans have none */
    List *casts;    /* those whose results go to a call */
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
origins_of(Rewriter *rewriter, Node **expr)
{
    if (rewriter->stmt == NULL)
        return (Origins){.has_others = true, .has_parameter = true};
    if (rewriter->tracer == NULL)
        rewriter->tracer = tracer_create(rewriter->stmt, rewriter->plan_nodes);

    Origins origins = trace_origins(rewriter->tracer, (PlanExpr){rewriter->plan, expr});

    rewriter->casts = list_concat(rewriter->casts, origins.casts);
    return origins;
}

static bool
may_be_served(const Origins *origins)
{
    return prelevel_in_memory || origins->columns != NIL || origins->has_parameter;
}

/* Like cast_argument(), but a cast that the user may not call must stay, and be refused. */
static Node **
allowed_cast_argument(Node *node, int *flags)
{
    Node **argument = cast_argument(node, flags);

    return argument != NULL && (!(*flags & CALL_CAST_FUNCTION) || may_execute(F_XML)) ? argument
                                                                                      : NULL;
}

/* A cast that is a call's own argument is left for the stand-in to do, as the returned flags say.
 */
static int
absorb_cast(Node **document)
{
    int flags;
    Node **argument = allowed_cast_argument(*document, &flags);

    if (argument == NULL)
        return 0;
    *document = *argument;
    return flags;
}

StaticAssertDecl(sizeof(FuncExpr) <= sizeof(XmlExpr), "a call fits in an XmlExpr's place");

/* Overwrites a FuncExpr or an XmlExpr with a call of a stand-in, whose document comes first. */
static void
replace_node(Rewriter *rewriter, Node *node, const char *name, List *args, int flags)
{
    Origins origins = origins_of(rewriter, (Node **) &lfirst(list_head(args)));
    Oid stand_in = may_be_served(&origins) ? find_stand_in(rewriter->stmt, name) : InvalidOid;

    if (!OidIsValid(stand_in))
        return;
    args = list_concat(args, site_arguments(rewriter->stmt, &origins, flags));
    *(FuncExpr *) node = *makeFuncExpr(stand_in, exprType(node), args, exprCollation(node),
                                       exprInputCollation(node), COERCE_EXPLICIT_CALL);
}

static bool
is_guard(const Node *node)
{
    if (IsA(node, XmlExpr))
        return ((const XmlExpr *) node)->op == IS_DOCUMENT;

    Oid function = IsA(node, FuncExpr) ? ((const FuncExpr *) node)->funcid : InvalidOid;

    return function == F_XML_IS_WELL_FORMED || function == F_XML_IS_WELL_FORMED_DOCUMENT ||
           function == F_XML_IS_WELL_FORMED_CONTENT;
}

static void
rewrite_guard(Rewriter *rewriter, Node *node)
{
    bool is_function = IsA(node, FuncExpr);
    Oid function = is_function ? ((FuncExpr *) node)->funcid : InvalidOid;
    List *args = is_function ? ((FuncExpr *) node)->args : ((XmlExpr *) node)->args;

    if (!is_function || may_execute(function))
        replace_node(rewriter, node, "_well_formed",
                     list_make2(linitial(args), function_constant(function)), 0);
}

static const char *
xml2_stand_in_for(const Node *node)
{
    const FuncExpr *call = (const FuncExpr *) node;

    return IsA(node, FuncExpr) && list_length(call->args) >= 2 ? xml2_stand_in(call->funcid) : NULL;
}

static void
rewrite_xml2_call(Rewriter *rewriter, FuncExpr *call, const char *stand_in)
{
    List *args = list_copy(call->args);

    while (list_length(args) < XML2_ARGUMENTS)
        args = lappend(args, makeNullConst(TEXTOID, -1, InvalidOid));
    if (may_execute(call->funcid))
        replace_node(rewriter, (Node *) call, stand_in,
                     lappend(args, function_constant(call->funcid)), CALL_QUIET);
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
 * rule takes it, then the three of serve/call.h.
 */
static void
rewrite_call(Rewriter *rewriter, FuncExpr *call, const Rule *rule, int wanted)
{
    Assert(call->funcid == rule->function);
    Assert(wanted >= WANT_ALL);

    List *args = list_copy(call->args);
    Node **document = (Node **) &lfirst(list_nth_cell(args, rule->document));
    Origins origins = origins_of(rewriter, document);
    bool is_wrapper = OidIsValid(rule->wrapped);
    Oid stand_in = may_be_served(&origins) ? stand_in_for(rewriter, rule) : InvalidOid;

    if (!OidIsValid(stand_in))
        return;

    int flags = rewriter->stmt != NULL ? absorb_cast(document) : 0;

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

/*
 * The document inside a marker that names its stores. prelevel's own functions shred in memory by
 * themselves, and need one only for a column.
 */
static Node *
marked_document(Rewriter *rewriter, Node *document, bool is_own)
{
    if (exprType(document) != XMLOID || is_stand_in_call(document))
        return document;

    Origins origins = origins_of(rewriter, &document);
    bool is_wanted = is_own ? origins.columns != NIL : may_be_served(&origins);
    Oid marker = is_wanted ? find_stand_in(rewriter->stmt, "_stored") : InvalidOid;

    if (!OidIsValid(marker))
        return document;

    int flags = absorb_cast(&document);
    List *args = lcons(document, site_arguments(rewriter->stmt, &origins, flags));

    return (Node *) makeFuncExpr(marker, XMLOID, args, InvalidOid, InvalidOid,
                                 COERCE_EXPLICIT_CALL);
}

/* The executor hook knows the node by its marker. */
static void
mark_xmltable(Rewriter *rewriter, TableFuncScan *scan)
{
    scan->tablefunc->docexpr = marked_document(rewriter, scan->tablefunc->docexpr, false);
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
        call->args = lcons(marked_document(rewriter, linitial(call->args), true),
                           list_copy_tail(call->args, 1));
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
    const char *xml2 = xml2_stand_in_for(node);
    int flags;
    Node **text = allowed_cast_argument(node, &flags);

    if (rule != NULL)
        rewrite_call(context, (FuncExpr *) node, rule, WANT_ALL);
    else if (text != NULL)
        replace_node(context, node, "_cast", list_make1(*text), flags | CALL_DETOASTS);
    else if (is_guard(node))
        rewrite_guard(context, node);
    else if (xml2 != NULL)
        rewrite_xml2_call(context, (FuncExpr *) node, xml2);
    else if (IsA(node, FuncExpr))
        mark_own_call(context, (FuncExpr *) node);
    else if (IsA(node, SubscriptingRef))
        rewrite_subscripted_call(context, (SubscriptingRef *) node);
    return expression_tree_walker(node, rewrite_expression, context);
}

static bool
is_call(Node *node)
{
    int flags;

    if (!IsA(node, FuncExpr) && !IsA(node, XmlExpr))
        return IsA(node, TableFunc);
    return find_rule(node) != NULL || cast_argument(node, &flags) != NULL || is_guard(node) ||
           xml2_stand_in_for(node) != NULL ||
           (IsA(node, FuncExpr) && is_own_call((FuncExpr *) node));
}

static inline bool
is_leaf(const Node *node)
{
    return IsA(node, Var) || IsA(node, Const) || IsA(node, Param);
}

/* Most queries come through here, so the commonest nodes end the walk at once. */
static bool
find_call(Node *node, void *context)
{
    bool *found = context;

    if (node == NULL || is_leaf(node))
        return false;
    if (IsA(node, TargetEntry))
        return find_call((Node *) ((TargetEntry *) node)->expr, context);
    *found = *found || is_call(node);
    return *found || expression_tree_walker(node, find_call, context);
}

static pg_noinline bool
has_calls(const PlannedStmt *stmt)
{
    List *nodes = all_plan_nodes(stmt);
    bool found = false;

    for (int i = 0; i < list_length(nodes) && !found; i++)
        walk_plan_expressions(stmt, list_nth(nodes, i), find_call, &found);
    return found;
}

/* Fetching columns through an index is so quick that even the walk would show in its time. */
static inline bool
is_plain_lookup(const PlannedStmt *stmt)
{
    const Plan *plan = stmt->planTree;
    ListCell *cell;

    if (!IsA(plan, IndexScan) || plan->qual != NIL || stmt->subplans != NIL ||
        ((const IndexScan *) plan)->indexorderby != NIL)
        return false;
    foreach (cell, plan->targetlist)
        if (!is_leaf((Node *) lfirst_node(TargetEntry, cell)->expr))
            return false;
    foreach (cell, ((const IndexScan *) plan)->indexqualorig)
    {
        const OpExpr *condition = lfirst(cell);

        if (!IsA(condition, OpExpr) || !is_leaf(linitial(condition->args)) ||
            !is_leaf(llast(condition->args)))
            return false;
    }
    return true;
}

static pg_noinline void
rewrite_calls(PlannedStmt *stmt)
{
    stmt->planTree = copyObject(stmt->planTree);
    stmt->subplans = copyObject(stmt->subplans);

    Rewriter rewriter = {.stmt = stmt, .plan_nodes = all_plan_nodes(stmt)};
    ListCell *cell;

    foreach (cell, rewriter.plan_nodes)
    {
        rewriter.plan = lfirst(cell);
        if (IsA(rewriter.plan, TableFuncScan))
            mark_xmltable(&rewriter, (TableFuncScan *) rewriter.plan);
        walk_plan_expressions(stmt, rewriter.plan, rewrite_expression, &rewriter);
    }

    /* A store finds the column's own datum fastest. */
    foreach (cell, rewriter.casts)
        if (is_stand_in_call(lfirst(cell)))
            llast_node(Const, lfirst_node(FuncExpr, cell)->args)->constvalue &=
                ~(Datum) CALL_DETOASTS;

    List *readers = NIL;

    for (size_t i = 0; i < lengthof(rules); i++)
        readers = lappend_oid(readers, rewriter.stand_ins[i]);
    mark_fragments(stmt, rewriter.plan_nodes, readers);
}

/* Stops at anything that would keep the planner from folding the expression. */
static bool
needs_rows(Node *node, void *has_parameter)
{
    if (node == NULL)
        return false;
    if (IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXTERN)
        *(bool *) has_parameter = true;
    return IsA(node, Var) || IsA(node, SubLink) || IsA(node, Aggref) || IsA(node, WindowFunc) ||
           expression_tree_walker(node, needs_rows, has_parameter);
}

static bool
rewrite_foldable_calls(Node *node, void *context)
{
    bool has_parameter = false;

    if (node == NULL)
        return false;
    if (IsA(node, Query))
        return query_tree_walker((Query *) node, rewrite_foldable_calls, context, 0);

    const Rule *rule = find_rule(node);

    if (rule != NULL && !needs_rows(node, &has_parameter) && has_parameter &&
        !contain_mutable_functions(node))
        rewrite_call(context, (FuncExpr *) node, rule, WANT_ALL);
    return expression_tree_walker(node, rewrite_foldable_calls, context);
}

/*
 * The hook. An extension's script is left alone, since it may be ours, with half its objects made.
 */
static pg_attribute_hot PlannedStmt *
plan_and_rewrite(Query *query, const char *text, int options, ParamListInfo params)
{
    bool is_wanted = prelevel_enable && !creating_extension;

    if (is_wanted && params != NULL)
        (void) rewrite_foldable_calls((Node *) query, &(Rewriter){0});

    PlannedStmt *stmt =
        (previous_planner ? previous_planner : standard_planner)(query, text, options, params);

    if (is_wanted && !is_plain_lookup(stmt) && has_calls(stmt) &&
        OidIsValid(find_stand_in(NULL, "_stored")))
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
