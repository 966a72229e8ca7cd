/*
 * Looks for another form of a condition that an index can serve. It works on the statement as it
 * was written, so that the new form has the user's own names, and can take the old one's place.
 *
 * A rule only proposes a form. The statement is planned again with it, and the form is advised only
 * if the scan's recogniser then has a use for it. So no rule needs to know what is indexed.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_func.h"
#include "parser/scansup.h"
#include "rewrite/rewriteManip.h"
#include "tcop/tcopprot.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "explain/chances.h"
#include "explain/respell.h"
#include "planner/stand_in.h"
#include "scan/trial.h"
#include "serve/path_cache.h"

/* One of the conditions that AND joins in a WHERE or an ON. */
typedef struct Site
{
    Node *path;
    Node **condition; /* the innermost that has the path, or NULL */
    List *levels;     /* the Querys around it, from the inside out */
    bool is_outer_join;
} Site;

typedef struct Rewriter
{
    const PlanCall *call;
    const XPath *path; /* NULL unless it is a built-in's, and a constant */
    Node *clauses;     /* the FROM and WHERE that the condition is a part of */
    Node *(*rule)(struct Rewriter *rewriter, Node *node);
    const char *difference;
} Rewriter;

/* Returns what is to stand in the place of a node that has the path, or NULL. */
typedef Node *(*Rule)(Rewriter *rewriter, Node *node);

static Node **
conjunct_with(Node **quals, Node *path)
{
    ListCell *cell;

    check_stack_depth();
    if (!is_andclause(*quals))
        return has_path(*quals, path) ? quals : NULL;
    foreach (cell, ((BoolExpr *) *quals)->args)
        if (has_path(lfirst(cell), path))
            return conjunct_with((Node **) &lfirst(cell), path);
    return NULL;
}

static bool
find_site(Node *node, void *context)
{
    Site *site = context;

    if (node != NULL && IsA(node, Query))
    {
        site->levels = lcons(node, site->levels);
        if (query_tree_walker((Query *) node, find_site, context, 0))
            return true;
        site->levels = list_delete_first(site->levels);
        return false;
    }
    if (node == NULL || expression_tree_walker(node, find_site, context))
        return node != NULL;
    if (IsA(node, FromExpr))
        site->condition = conjunct_with(&((FromExpr *) node)->quals, site->path);
    else if (IsA(node, JoinExpr))
        site->condition = conjunct_with(&((JoinExpr *) node)->quals, site->path);
    site->is_outer_join = IsA(node, JoinExpr) && ((JoinExpr *) node)->jointype != JOIN_INNER;
    return site->condition != NULL;
}

static Site
site_of(Query *query, Node *path)
{
    Site site = {path};

    find_site((Node *) query, &site);
    return site;
}

/* Sets the pair's second to the outermost subquery that has its first. */
static bool
find_subquery(Node *node, void *context)
{
    Node **pair = context;

    if (node == NULL || !IsA(node, SubLink) || !has_path(((SubLink *) node)->subselect, pair[0]))
        return expression_tree_walker(node, find_subquery, context);
    pair[1] = node;
    return true;
}

const char *
obstacle_in_place(const Statement *statement, const PlanCall *call)
{
    Site site = site_of(statement->written, call->path);
    Node *pair[] = {call->path, NULL};

    if (site.condition == NULL)
        return NULL;

    /* A subquery that takes nothing from the row only gives a value to compare with. */
    if (find_subquery(*site.condition, (void *) pair))
        return contain_vars_of_level(((SubLink *) pair[1])->subselect, 1)
                   ? "the call is in a subquery that runs for each row, and an index serves such "
                     "a subquery only under a plain EXISTS or IN"
                   : NULL;
    if (strcmp(call->name, "prelevel.query_count") == 0 || strcmp(call->name, "xpath_list") == 0 ||
        strcmp(call->name, "xpath_nodeset") == 0)
        return psprintf("no index serves a condition on %s", call->name);
    if (site.is_outer_join)
        return "the outer join keeps the rows for which the condition is false, so every row is "
               "read";
    return "the condition is not on the table's column itself, but on an expression of it, or on "
           "the output of a subquery or a WITH query that is planned apart";
}

static bool
is_call_of(const Node *node, Oid function)
{
    return IsA(node, FuncExpr) && ((const FuncExpr *) node)->funcid == function;
}

static bool
is_xpath_call(const Node *node)
{
    return is_call_of(node, F_XPATH_TEXT_XML) || is_call_of(node, F_XPATH_TEXT_XML__TEXT);
}

/* Whether this is the call that is being explained, and not one around it. */
static bool
is_own_call(const Rewriter *rewriter, const Node *node)
{
    const List *args = IsA(node, FuncExpr) ? ((const FuncExpr *) node)->args : NIL;

    for (int i = 0; i < list_length(args); i++)
    {
        Node *arg = list_nth(args, i);

        if (IsA(arg, NamedArgExpr))
            arg = (Node *) ((NamedArgExpr *) arg)->arg;
        if (equal(arg, rewriter->call->path) && has_path(arg, rewriter->call->path))
            return true;
    }
    return false;
}

static char *
path_text(const Rewriter *rewriter)
{
    return TextDatumGetCString(((const Const *) rewriter->call->path)->constvalue);
}

/* A call of xpath() or xpath_exists() with the other arguments of a built-in's call. */
static Node *
builtin_call(const Rewriter *rewriter, const Node *like, bool is_exists, const char *path)
{
    List *args = copyObject(((const FuncExpr *) like)->args);
    Const *constant = (Const *) copyObject(rewriter->call->path);
    Oid function = list_length(args) == 2
                       ? (is_exists ? F_XPATH_EXISTS_TEXT_XML : F_XPATH_TEXT_XML)
                       : (is_exists ? F_XPATH_EXISTS_TEXT_XML__TEXT : F_XPATH_TEXT_XML__TEXT);

    constant->constvalue = CStringGetTextDatum(path);
    linitial(args) = constant;
    return (Node *) makeFuncExpr(function, is_exists ? BOOLOID : XMLARRAYOID, args, InvalidOid,
                                 DEFAULT_COLLATION_OID, COERCE_EXPLICIT_CALL);
}

static Node *
as_text(Node *xml)
{
    return (Node *) makeRelabelType((Expr *) xml, TEXTOID, -1, DEFAULT_COLLATION_OID,
                                    COERCE_EXPLICIT_CAST);
}

static Node *
first_as_text(Node *array)
{
    SubscriptingRef *first = makeNode(SubscriptingRef);

    first->refcontainertype = XMLARRAYOID;
    first->refelemtype = first->refrestype = XMLOID;
    first->reftypmod = -1;
    first->refupperindexpr = list_make1(integer_constant(1));
    first->refexpr = (Expr *) array;
    return as_text((Node *) first);
}

/* xmlserialize(CONTENT x AS text) is x::text. Any option, such as INDENT, makes them unequal. */
static Node *
drop_serialize(Rewriter *rewriter, Node *node)
{
    if (!IsA(node, XmlExpr))
        return NULL;

    XmlExpr *plain = makeNode(XmlExpr);

    plain->op = IS_XMLSERIALIZE;
    plain->args = ((XmlExpr *) node)->args;
    plain->xmloption = XMLOPTION_CONTENT;
    plain->type = TEXTOID;
    plain->typmod = -1;
    return equal(node, plain) ? as_text(linitial(plain->args)) : NULL;
}

/* (SELECT x) is x, if it has nothing but that. */
static Node *
drop_select(Rewriter *rewriter, Node *node)
{
    if (!IsA(node, SubLink) || ((SubLink *) node)->subLinkType != EXPR_SUBLINK)
        return NULL;

    const Query *query = (Query *) ((SubLink *) node)->subselect;

    if (query->rtable != NIL || query->jointree->quals != NULL || query->hasAggs ||
        query->hasWindowFuncs || query->hasTargetSRFs || query->hasSubLinks ||
        query->cteList != NIL || query->groupClause != NIL || query->groupingSets != NIL ||
        query->havingQual != NULL || query->limitCount != NULL || query->limitOffset != NULL)
        return NULL;

    Node *value = (Node *) copyObject(linitial_node(TargetEntry, query->targetList)->expr);

    IncrementVarSublevelsUp(value, -1, 1);
    return contain_volatile_functions(value) ? NULL : value;
}

/* doc::text::xml is doc, if that is xml already. */
static Node *
drop_round_trip(Rewriter *rewriter, Node *node)
{
    if (!is_own_call(rewriter, node))
        return NULL;

    FuncExpr *call = copyObject((FuncExpr *) node);
    ListCell *cell;
    int flags;

    foreach (cell, call->args)
    {
        Node **text = cast_argument(lfirst(cell), &flags);
        Expr *source = text != NULL ? strip_relabels((Expr *) *text) : NULL;

        if (source != NULL && exprType((Node *) source) == XMLOID)
            lfirst(cell) = source;
    }
    return (Node *) call;
}

/* The argument of a path that is one call of count(), or NULL. */
static const char *
counted_path(const Rewriter *rewriter)
{
    if (rewriter->path == NULL || !is_call(rewriter->path->root, FN_COUNT))
        return NULL;

    char *text = path_text(rewriter);

    while (scanner_isspace(*text))
        text++;
    if (strncmp(text, "count", strlen("count")) != 0)
        return NULL;
    *strrchr(text, ')') = '\0';
    return strchr(text, '(') + 1;
}

static Node *
query_exists_like(const FuncExpr *count)
{
    FuncExpr *exists = copyObject(unconstify(FuncExpr *, count));
    Oid *types;
    int length;

    (void) get_func_signature(count->funcid, &types, &length);
    exists->funcid = LookupFuncName(list_make2(makeString("prelevel"), makeString("query_exists")),
                                    length, types, true);
    exists->funcresulttype = BOOLOID;
    return OidIsValid(exists->funcid) ? (Node *) exists : NULL;
}

static Node *
equals_any(List *array_and_value)
{
    ScalarArrayOpExpr *any = makeNode(ScalarArrayOpExpr);

    any->opno = TextEqualOperator;
    any->opfuncid = F_TEXTEQ;
    any->useOr = true;
    any->inputcollid = DEFAULT_COLLATION_OID;
    any->args = list_make2(lsecond(array_and_value), linitial(array_and_value));
    any->location = -1;
    return (Node *) any;
}

/* An expression that has one known value, or is NULL, unless a test is true. */
typedef struct Witness
{
    const Rewriter *rewriter;
    Node *subject;
    Node *test;
    NullableDatum otherwise;
    Datum least; /* of its values where the test is true */
} Witness;

static Datum
one_result(const char *result)
{
    return PointerGetDatum(
        construct_array(&(Datum){CStringGetTextDatum(result)}, 1, XMLOID, -1, false, TYPALIGN_INT));
}

static bool
find_witness(Node *node, void *context)
{
    Witness *witness = context;
    const Rewriter *rewriter = witness->rewriter;
    const FuncExpr *call = (FuncExpr *) node;

    if (node == NULL || !has_path(node, rewriter->call->path))
        return false;
    if (is_call_of(node, F_ARRAY_POSITION_ANYCOMPATIBLEARRAY_ANYCOMPATIBLE) &&
        exprType(linitial(call->args)) == TEXTARRAYOID &&
        call->inputcollid == DEFAULT_COLLATION_OID &&
        is_xpath_call((Node *) strip_array_casts(linitial(call->args), true)))
        *witness =
            (Witness){rewriter, node, equals_any(call->args), {.isnull = true}, Int32GetDatum(1)};
    else if (!is_own_call(rewriter, node))
        return expression_tree_walker(node, find_witness, context);
    else if (call->funcresulttype == BOOLOID)
        *witness = (Witness){rewriter, node, node, {BoolGetDatum(false)}, BoolGetDatum(true)};
    else if (strcmp(rewriter->call->name, "prelevel.query_count") == 0)
        *witness = (Witness){
            rewriter, node, query_exists_like(call), {Int64GetDatum(0)}, Int64GetDatum(1)};
    else if (is_xpath_call(node) && counted_path(rewriter) != NULL)
        *witness = (Witness){rewriter,
                             node,
                             builtin_call(rewriter, node, true, counted_path(rewriter)),
                             {one_result("0")},
                             one_result("1")};
    return witness->test != NULL;
}

static bool
is_never_input(const void *unused, Expr *expr)
{
    return false;
}

static bool
has_guard(Node *node, void *unused)
{
    return node != NULL && (IsA(node, Param) ? ((Param *) node)->paramid != SUBJECT_PARAMETER
                                             : expression_tree_walker(node, has_guard, NULL));
}

/* Whether a condition that passes the subject's least value passes every greater one. */
static bool
is_lower_bound(const Node *condition, const Witness *witness)
{
    const OpExpr *op = (const OpExpr *) condition;

    if (IsA(condition, NullTest))
        return (Node *) ((const NullTest *) condition)->arg == witness->subject;
    if (!IsA(condition, OpExpr) || list_length(op->args) != 2 || !IsA(lsecond(op->args), Const))
        return false;

    const char *symbol = get_opname(op->opno);
    Expr *left = strip_relabels(linitial(op->args));

    if (IsA(left, CoerceViaIO))
        left = strip_relabels(((CoerceViaIO *) left)->arg);
    if (IsA(left, SubscriptingRef))
        left = ((SubscriptingRef *) left)->refexpr;
    return (Node *) left == witness->subject &&
           (strcmp(symbol, ">") == 0 || strcmp(symbol, ">=") == 0 ||
            (strcmp(symbol, "<>") == 0 && !witness->otherwise.isnull));
}

/*
 * A condition that fails where a count is 0, or a call is false, holds only where the path has a
 * result. So a test for that can be added, and may be all that it says. Under AND and OR, it does
 * no harm to make NULL false.
 */
static Node *
with_implied_test(Rewriter *rewriter, Node *condition)
{
    Witness witness = {rewriter};
    ListCell *cell;

    check_stack_depth();
    if (is_andclause(condition) || is_orclause(condition))
    {
        foreach (cell, ((BoolExpr *) condition)->args)
            lfirst(cell) = with_implied_test(rewriter, lfirst(cell));
        return condition;
    }
    if (!find_witness(condition, &witness) || contain_volatile_functions(condition))
        return condition;

    Formula *formula =
        make_formula(NULL, (Expr *) condition, (Expr *) witness.subject, is_never_input, NULL);

    if (formula == NULL)
        return condition;

    Trial *trial = trial_begin(list_make1(formula->expr));

    if (trial_passes(trial, witness.otherwise))
        return condition;
    if (trial_passes(trial, (NullableDatum){.isnull = true}))
        rewriter->difference = "it leaves out the rows whose document is NULL";
    if ((witness.test == witness.subject || is_lower_bound(condition, &witness)) &&
        !has_guard((Node *) formula->expr, NULL) &&
        trial_passes(trial, (NullableDatum){witness.least}))
        return witness.test;

    /* The advice has been followed already. */
    if (witness.test != witness.subject && has_equal(rewriter->clauses, witness.test))
        return condition;
    return (Node *) make_andclause(list_make2(witness.test, condition));
}

static Node *
read_first_result(Rewriter *rewriter, Node *node)
{
    Node *array = NULL;

    if (is_call_of(node, F_ARRAY_TO_STRING_ANYARRAY_TEXT))
        array = linitial(((FuncExpr *) node)->args);
    else if (is_call_of(node, F_BTRIM_TEXT_TEXT))
    {
        const CoerceViaIO *literal = linitial(((FuncExpr *) node)->args);
        const Const *trimmed = lsecond(((FuncExpr *) node)->args);

        if (IsA(literal, CoerceViaIO) && IsA(trimmed, Const) && !trimmed->constisnull &&
            strspn("{}", TextDatumGetCString(trimmed->constvalue)) == 2)
            array = (Node *) literal->arg;
    }
    if (array == NULL || !is_xpath_call(array = (Node *) strip_array_casts((Expr *) array, true)))
        return NULL;
    rewriter->difference = "it reads only the first result, which is NULL if there is none, and "
                           "has no quotes around it";
    if (is_call_of(node, F_ARRAY_TO_STRING_ANYARRAY_TEXT))
        rewriter->difference = "it reads only the first result, which is NULL if there is none";
    return first_as_text(array);
}

static Node *
read_text(Rewriter *rewriter, Node *node)
{
    if (!is_xpath_call(node) || !is_own_call(rewriter, node) || rewriter->path == NULL ||
        rewriter->path->root->kind != TERM_PATH ||
        ((const Step *) llast(rewriter->path->root->steps))->test.kind != TEST_ELEMENT)
        return NULL;
    rewriter->difference = "it reads the element's own text, without tags or inner elements";
    return builtin_call(rewriter, node, false, psprintf("%s/text()", path_text(rewriter)));
}

static Node *
read_truth(Rewriter *rewriter, Node *node)
{
    if (rewriter->call->kind != KIND_EXISTS || !is_own_call(rewriter, node) ||
        rewriter->path == NULL || xpath_type(rewriter->path) != VALUE_BOOLEAN)
        return NULL;

    CoerceViaIO *truth = makeNode(CoerceViaIO);

    *truth = (CoerceViaIO){
        {T_CoerceViaIO},
        (Expr *) first_as_text(builtin_call(rewriter, node, false, path_text(rewriter))),
        BOOLOID,
        InvalidOid,
        COERCE_EXPLICIT_CAST,
        -1};
    rewriter->difference = "it is true only where the path's test is";
    return (Node *) truth;
}

static Node *
apply_rule(Node *node, void *context)
{
    Rewriter *rewriter = context;

    /* The server's walkers cannot start at a WHEN, or at a list of them. */
    if (node != NULL && (IsA(node, CaseWhen) || IsA(node, List)))
        return expression_tree_mutator(node, apply_rule, context);
    if (!has_path(node, rewriter->call->path))
        return node;

    Node *replacement = rewriter->rule(rewriter, node);

    return replacement != NULL ? replacement : expression_tree_mutator(node, apply_rule, context);
}

/* A text with a tag in it shows that markup is meant. In a path, "<" is a comparison. */
static bool
mentions_tag(Node *node, void *unused)
{
    const Const *constant = (Const *) node;

    if (node == NULL || (IsA(node, FuncExpr) && list_length(((FuncExpr *) node)->args) > 1 &&
                         exprType(lsecond(((FuncExpr *) node)->args)) == XMLOID))
        return false;
    if (!IsA(node, Const))
        return expression_tree_walker(node, mentions_tag, NULL);
    return constant->consttype == TEXTOID && !constant->constisnull &&
           strpbrk(TextDatumGetCString(constant->constvalue), "<>") != NULL;
}

/* These would need more of the statement around them than condition_text() gives. */
static bool
needs_whole_statement(Node *node, void *unused)
{
    return node != NULL && (IsA(node, SubLink) || IsA(node, FieldSelect) ||
                            (IsA(node, Var) && ((Var *) node)->varattno <= 0) ||
                            expression_tree_walker(node, needs_whole_statement, NULL));
}

/* Of each item in FROM only the names matter, so a list of values stands for it. */
static const char *
condition_text(const Site *site, Node *condition)
{
    List *context = NIL;
    int items = 0;

    for (int i = 0; i < list_length(site->levels); i++)
    {
        PlannedStmt *level = makeNode(PlannedStmt);
        List *names = NIL;
        ListCell *cell;

        foreach (cell, list_nth_node(Query, site->levels, i)->rtable)
        {
            const RangeTblEntry *entry = lfirst(cell);
            RangeTblEntry *values = makeNode(RangeTblEntry);
            bool has_name = entry->alias != NULL ||
                            (entry->rtekind != RTE_JOIN && entry->rtekind != RTE_SUBQUERY);

            values->rtekind = RTE_VALUES;
            values->eref = entry->eref;
            level->rtable = lappend(level->rtable, values);
            names = lappend(names, has_name ? entry->eref->aliasname : NULL);
            items++;
        }
        context = list_concat(context, deparse_context_for_plan_tree(level, names));
    }
    return deparse_expression(condition, context, items > 1, false);
}

/* The rules keep the path's place in the text, by which its chances are known. */
static bool
would_be_indexed(const Statement *statement, Node *path, Node *condition, bool needs_value)
{
    Query *query = copyObject(statement->written);
    Node **place = site_of(query, path).condition;
    List *chances = NIL;
    ListCell *cell;

    if (place == NULL)
        elog(ERROR, "the copy of a statement lacks its condition");
    *place = copyObject(condition);
    foreach (cell, pg_rewrite_query(query))
        if (lfirst_node(Query, cell)->commandType != CMD_UTILITY)
            (void) plan_with_chances(lfirst(cell), statement->text, &chances);
    foreach (cell, chances)
    {
        const Chance *chance = lfirst(cell);

        if (chance->kind >= CHANCE_NO_INDEX && chance->kind <= CHANCE_SEARCHABLE &&
            exprLocation(chance->expr) == exprLocation(path) &&
            (chance->looks_at_value || !needs_value))
            return true;
    }
    return false;
}

static const XPath *
builtin_path(const PlanCall *call)
{
    const Const *path = (const Const *) call->path;
    const Const *namespaces = (const Const *) call->namespaces;
    PathCache cache;

    if ((call->kind != KIND_ARRAY && call->kind != KIND_EXISTS) || !IsA(path, Const) ||
        path->constisnull || !IsA(namespaces, Const) || namespaces->constisnull)
        return NULL;
    path_cache_init(&cache, CurrentMemoryContext);
    path_cache_fill(&cache, DatumGetTextPP(path->constvalue),
                    DatumGetArrayTypeP(namespaces->constvalue));
    return cache.path;
}

/* One for each call in the condition, since an OR is indexed only if all its sides are. */
static List *
rewriters_of(const Statement *statement, const Site *site)
{
    List *rewriters = NIL;
    List *paths = NIL;

    for (int i = 0; i < list_length(statement->calls); i++)
    {
        const PlanCall *call = list_nth(statement->calls, i);

        if (!has_path(*site->condition, call->path) || has_path((Node *) paths, call->path))
            continue;

        Rewriter *rewriter = palloc(sizeof(Rewriter));

        *rewriter = (Rewriter){call, builtin_path(call),
                               (Node *) linitial_node(Query, site->levels)->jointree};
        rewriters = lappend(rewriters, rewriter);
        paths = lappend(paths, call->path);
    }
    return rewriters;
}

/* Without a rule it adds the implied tests. Sets *difference if the answers may change. */
static Node *
rewritten(Node *condition, const List *rewriters, Rule rule, const char **difference)
{
    condition = copyObject(condition);
    for (int i = 0; i < list_length(rewriters); i++)
    {
        Rewriter rewriter = *(const Rewriter *) list_nth(rewriters, i);

        rewriter.rule = rule;
        condition = rule != NULL ? apply_rule(condition, &rewriter)
                                 : with_implied_test(&rewriter, condition);
        if (rewriter.difference != NULL)
            *difference = rewriter.difference;
    }
    return condition;
}

Respelling
respell(const Statement *statement, const PlanCall *call)
{
    /* The first kind keep every value. Of the second, only one is applied at a time. */
    static const Rule exact[] = {drop_select, drop_serialize, drop_round_trip};
    static const Rule inexact[] = {read_truth, read_text, read_first_result};
    Site site = site_of(statement->written, call->path);

    if (site.condition == NULL)
        return (Respelling){0};

    List *rewriters = rewriters_of(statement, &site);
    Node *plain = *site.condition;
    const char *difference = NULL;

    for (size_t i = 0; i < lengthof(exact); i++)
        plain = rewritten(plain, rewriters, exact[i], &difference);
    if (needs_whole_statement(plain, NULL))
        return (Respelling){0};

    Node *form = rewritten(plain, rewriters, NULL, &difference);

    if (!equal(form, *site.condition) && would_be_indexed(statement, call->path, form, false))
        return (Respelling){condition_text(&site, form), difference};
    for (size_t i = 0; i < lengthof(inexact) && !mentions_tag(plain, NULL); i++)
    {
        form = rewritten(plain, rewriters, inexact[i], &difference);
        if (!equal(form, plain) && would_be_indexed(statement, call->path, form, true))
            return (Respelling){condition_text(&site, form), difference};
    }
    return (Respelling){0};
}
