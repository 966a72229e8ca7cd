/*
 * Finds the conditions on rows that a "source" makes from the table's column. A source is an
 * XMLTABLE, or a function such as unnest(xpath(...)) or match(). It can stand in three places:
 *
 *   in the same FROM list       FROM t, XMLTABLE(... PASSING doc ...) x WHERE x.sku = 'a'
 *   in a subquery of a clause   WHERE EXISTS (SELECT FROM XMLTABLE(... PASSING doc ...) ...)
 *   in the select list          FROM (SELECT unnest(xpath(..., doc)) AS v FROM t) s WHERE v = ...
 *
 * In each, the clauses on the source's rows are copied with markers in the place of its outputs,
 * and recognize.c reads them as it reads the table's own. The clauses stay where they are.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "planner/stand_in.h"
#include "scan/derived.h"
#include "scan/recognize.h"
#include "scan/request.h"
#include "settings.h"

/* Rewrites an expression of another query level, or about other rows, in the target's terms. */
typedef struct Translation
{
    const SubPlan *subplan; /* in which the expression stands, or NULL */
    int relid;              /* whose columns are replaced, or 0 */
    const List *columns;    /* by what. A NULL has no translation */
    const Node *call;       /* a call that is replaced by the first of them */
    bool has_failed;
} Translation;

typedef struct Source
{
    CallScope scope;
    Condition *has_rows;
    List *columns; /* what stands for each in a clause, or NULL */
} Source;

static Node *
translate_node(Node *node, void *context)
{
    Translation *translation = context;
    const SubPlan *subplan = translation->subplan;

    if (node == NULL)
        return NULL;
    if (translation->call != NULL && equal(node, translation->call))
        return linitial(translation->columns);
    if (IsA(node, Var) && ((Var *) node)->varno == translation->relid)
    {
        int index = ((Var *) node)->varattno - 1;
        Node *column = index >= 0 && index < list_length(translation->columns)
                           ? list_nth(translation->columns, index)
                           : NULL;

        translation->has_failed |= column == NULL;
        return column != NULL ? column : node;
    }
    if (subplan != NULL && IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXEC)
        for (int i = 0; i < list_length(subplan->parParam); i++)
            if (list_nth_int(subplan->parParam, i) == ((Param *) node)->paramid)
                return list_nth(subplan->args, i);

    /* What belongs to the subquery means nothing outside it. */
    if (IsA(node, SubPlan) || IsA(node, AlternativeSubPlan) || IsA(node, PlaceHolderVar) ||
        (subplan != NULL &&
         (IsA(node, Var) || (IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXEC))))
    {
        translation->has_failed = true;
        return node;
    }
    return expression_tree_mutator(node, translate_node, translation);
}

/* NULL if it has no translation. */
static Node *
translated(const void *node, Translation translation)
{
    Node *result = translate_node(unconstify(void *, node), &translation);

    return translation.has_failed ? NULL : result;
}

/* As xpath() would take them. NULL unless they are constants with prefixes. */
static Expr *
namespaces_of(const TableFunc *table)
{
    int count = list_length(table->ns_uris);
    Datum *items = palloc(sizeof(Datum) * 2 * count);
    Datum *next = items;
    Const *array = no_namespaces();

    for (int i = 0; i < count; i++)
    {
        const Const *uri = list_nth(table->ns_uris, i);

        if (list_nth(table->ns_names, i) == NULL || !IsA(uri, Const) || uri->constisnull)
            return NULL;
        *next++ = CStringGetTextDatum(strVal(list_nth(table->ns_names, i)));
        *next++ = uri->constvalue;
    }
    if (count > 0)
        array->constvalue = PointerGetDatum(construct_md_array(
            items, NULL, 2, (int[]){count, 2}, (int[]){1, 1}, TEXTOID, -1, false, TYPALIGN_INT));
    return (Expr *) array;
}

static Expr *
through_text(Expr *text, Oid type, Oid collation)
{
    CoerceViaIO *cast = makeNode(CoerceViaIO);

    *cast = (CoerceViaIO){{T_CoerceViaIO}, text, type, collation, COERCE_IMPLICIT_CAST, -1};
    return (Expr *) cast;
}

/* What XMLTABLE makes of the string of a column's node. */
static Expr *
column_value(const TableFunc *table, int index)
{
    Oid type = list_nth_oid(table->coltypes, index);
    int32 typmod = list_nth_int(table->coltypmods, index);
    Oid collation = list_nth_oid(table->colcollations, index);
    Expr *string = output_marker(index, TEXTOID, DEFAULT_COLLATION_OID);
    Oid input;
    Oid parameter;

    if (type == TEXTOID || (type == VARCHAROID && typmod < 0))
        return (Expr *) makeRelabelType(string, type, -1, collation, COERCE_IMPLICIT_CAST);
    if (typmod < 0)
        return through_text(string, type, collation);
    getTypeInputInfo(type, &input, &parameter);
    return (Expr *) makeFuncExpr(input, type,
                                 list_make3(through_text(string, CSTRINGOID, InvalidOid),
                                            makeConst(OIDOID, -1, InvalidOid, sizeof(Oid),
                                                      ObjectIdGetDatum(parameter), false, true),
                                            integer_constant(typmod)),
                                 collation, InvalidOid, COERCE_IMPLICIT_CAST);
}

static Expr *
with_default(Expr *value, Expr *fallback)
{
    if (fallback == NULL)
        return value;

    CoalesceExpr *either = makeNode(CoalesceExpr);

    *either = (CoalesceExpr){{T_CoalesceExpr},
                             exprType((Node *) value),
                             exprCollation((Node *) value),
                             list_make2(value, fallback),
                             -1};
    return (Expr *) either;
}

/* NULL unless it is a constant that we can compile. A bad one fails for any row of the table. */
static Condition *
column_path(const TableFunc *table, int index, Expr *namespaces)
{
    Expr *path = list_nth(table->colexprs, index);

    if (path == NULL)
        path = (Expr *) makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1,
                                  CStringGetTextDatum(strVal(list_nth(table->colnames, index))),
                                  false, false);

    Condition *leaf = condition_leaf(READER_XMLTABLE, path, namespaces, NULL);

    if (condition_path(leaf) == NULL)
        return NULL;
    MemoryContextDelete(leaf->builtin_path.memory);
    return condition_leaf(READER_XMLTABLE, path, namespaces, NULL);
}

/* An xml column is markup, and the input functions of domains and arrays are not for a formula. */
static bool
add_column(Source *source, const TableFunc *table, int index, Expr *namespaces)
{
    Oid type = list_nth_oid(table->coltypes, index);
    Condition *path = index != table->ordinalitycol ? column_path(table, index, namespaces) : NULL;
    bool is_known =
        path != NULL && type != XMLOID && getBaseType(type) == type && !type_is_array(type);

    source->scope.outputs = lappend(source->scope.outputs, path);
    source->columns =
        lappend(source->columns, is_known ? with_default(column_value(table, index),
                                                         list_nth(table->coldefexprs, index))
                                          : NULL);
    return path != NULL || index == table->ordinalitycol;
}

static bool
open_xmltable(Source *source, const TableFunc *table)
{
    Expr *namespaces = is_xmltable(table) ? namespaces_of(table) : NULL;

    if (namespaces == NULL || !is_document(source->scope.target, (Expr *) table->docexpr) ||
        !is_input(&source->scope, (Expr *) table->rowexpr))
        return false;
    source->has_rows = condition_leaf(READER_XMLTABLE, (Expr *) table->rowexpr, namespaces, NULL);
    for (int i = 0; i < list_length(table->colnames); i++)
        if (!add_column(source, table, i, namespaces))
            return false;
    return true;
}

/* The node, which may be NULL, is in the target's terms. */
static bool
open_source(Source *source, const ScanTarget *target, Node *node)
{
    Condition *output;

    *source = (Source){{target, true}};
    if (node == NULL || contain_volatile_functions(node))
        return false;
    if (IsA(node, TableFunc))
        return open_xmltable(source, (TableFunc *) node);
    source->has_rows = match_rows(&source->scope, (Expr *) node, &output);
    source->scope.outputs = list_make1(output);
    source->columns = list_make1(output_marker(0, exprType(node), exprCollation(node)));
    return source->has_rows != NULL;
}

static Condition *
condition_of_clauses(const Source *source, const List *clauses, Translation translation)
{
    List *conditions = NIL;

    translation.columns = source->columns;
    for (int i = 0; i < list_length(clauses); i++)
    {
        Expr *clause = (Expr *) translated(list_nth(clauses, i), translation);
        Condition *condition = clause ? recognize_derived_clause(&source->scope, clause) : NULL;

        if (condition != NULL)
            conditions = lappend(conditions, condition);
    }

    Condition *all = condition_combine(CONDITION_AND, conditions);

    /* Another source has the same markers, and must not be taken for the same subject. */
    if (all != NULL)
        all->subject = NULL;
    return all;
}

static List *
clauses_of(const RelOptInfo *rel)
{
    return extract_actual_clauses(rel->baserestrictinfo, false);
}

/* That a source in a FROM list has a row which passes its own clauses, and any more. */
static Condition *
condition_of_rel(const ScanTarget *target, const PlannerInfo *root, int relid,
                 const SubPlan *subplan, List *more)
{
    const RangeTblEntry *entry = root->simple_rte_array[relid];
    const RelOptInfo *rel = root->simple_rel_array[relid];

    if (rel == NULL || rel->reloptkind != RELOPT_BASEREL)
        return NULL;

    Node *node = entry->rtekind == RTE_TABLEFUNC ? (Node *) entry->tablefunc
                 : entry->rtekind == RTE_FUNCTION && list_length(entry->functions) == 1
                     ? linitial_node(RangeTblFunction, entry->functions)->funcexpr
                     : NULL;
    Source source;

    if (!open_source(&source, target, translated(node, (Translation){subplan})))
        return NULL;

    Condition *passes = condition_of_clauses(&source, list_concat(clauses_of(rel), more),
                                             (Translation){subplan, relid});

    /* The paths of XMLTABLE's columns start at its rows. */
    if (passes != NULL && entry->rtekind == RTE_TABLEFUNC)
        source.has_rows->operands = list_make1(passes);
    else if (passes != NULL)
        return condition_combine(CONDITION_AND, list_make2(source.has_rows, passes));
    return source.has_rows;
}

/* Whether some join keeps a row of `kept`, or with 0 of anything else, where the source has none.
 */
static bool
may_lack_rows(const PlannerInfo *root, int source, int kept)
{
    for (int i = 0; i < list_length(root->join_info_list); i++)
    {
        const SpecialJoinInfo *join = list_nth(root->join_info_list, i);

        if (join->jointype != JOIN_SEMI && bms_is_member(source, join->syn_righthand) &&
            !bms_is_member(kept, join->syn_righthand))
            return true;
        if (join->jointype == JOIN_FULL && bms_is_member(source, join->syn_lefthand) &&
            !bms_is_member(kept, join->syn_lefthand))
            return true;
    }
    return false;
}

/* Whether each row of the result comes from one row of the FROM list, whatever the others are. */
static bool
keeps_rows_apart(const Query *query)
{
    return query->commandType == CMD_SELECT && !query->hasAggs && !query->hasWindowFuncs &&
           query->groupClause == NIL && query->groupingSets == NIL && query->havingQual == NULL &&
           query->setOperations == NULL && !query->hasDistinctOn && query->limitCount == NULL &&
           query->limitOffset == NULL && query->rowMarks == NIL &&
           !contain_volatile_functions((Node *) query->targetList);
}

static List *
select_list(const Query *query)
{
    List *exprs = NIL;

    for (int i = 0; i < list_length(query->targetList); i++)
        exprs = lappend(exprs, list_nth_node(TargetEntry, query->targetList, i)->expr);
    return exprs;
}

static bool
find_row_calls(Node *node, void *calls)
{
    if (node != NULL && IsA(node, FuncExpr) && ((FuncExpr *) node)->funcretset)
        *(List **) calls = list_append_unique(*(List **) calls, node);
    return expression_tree_walker(node, find_row_calls, calls);
}

/*
 * Of clauses with sources in them. One that has run out of rows beside another gives NULLs, so only
 * what the clauses say counts, and not that it has a row.
 */
static List *
conditions_of_row_calls(const ScanTarget *target, List *clauses, const SubPlan *subplan)
{
    List *conditions = NIL;
    List *calls = NIL;
    Source source;

    find_row_calls((Node *) clauses, &calls);
    for (int i = 0; i < list_length(calls); i++)
    {
        Node *call = list_nth(calls, i);
        Condition *condition =
            open_source(&source, target, translated(call, (Translation){subplan}))
                ? condition_of_clauses(&source, clauses, (Translation){subplan, .call = call})
                : NULL;

        if (condition != NULL)
            conditions = lappend(conditions, condition);
    }
    return conditions;
}

/*
 * The subquery in the FROM list above that is being planned, if it has a source in its select list.
 * The planner takes those in order, and gives each its state only afterwards.
 */
static const RelOptInfo *
rel_of_subquery(const PlannerInfo *root)
{
    const PlannerInfo *outer = root->parent_root;
    const RelOptInfo *first = NULL;

    if (outer == NULL || outer->all_baserels == NULL || !root->parse->hasTargetSRFs)
        return NULL;
    for (int i = 1; i < outer->simple_rel_array_size; i++)
    {
        RelOptInfo *rel = outer->simple_rel_array[i];

        if (rel == NULL || rel->rtekind != RTE_SUBQUERY || rel->subroot != NULL ||
            !IS_SIMPLE_REL(rel) || IS_DUMMY_REL(rel) ||
            !outer->simple_rte_array[i]->subquery->hasTargetSRFs)
            continue;
        if (first == NULL)
            first = rel;
        else if (IS_OTHER_REL(first) || IS_OTHER_REL(rel))
            return NULL;
    }
    return first != NULL && !outer->simple_rte_array[first->relid]->security_barrier ? first : NULL;
}

static List *
conditions_from_above(const ScanTarget *target)
{
    const RelOptInfo *above = rel_of_subquery(target->root);
    List *clauses = NIL;

    if (above == NULL || !keeps_rows_apart(target->root->parse))
        return NIL;

    Translation outputs = {.relid = (int) above->relid,
                           .columns = select_list(target->root->parse)};
    List *written = clauses_of(above);

    for (int i = 0; i < list_length(written); i++)
    {
        Node *clause = translated(list_nth(written, i), outputs);

        if (clause != NULL && !depends_on_plan(clause))
            clauses = lappend(clauses, clause);
    }
    return conditions_of_row_calls(target, clauses, NULL);
}

List *
derived_conditions(const ScanTarget *target)
{
    bool has_policy = target->rel->baserestrict_min_security < target->root->qual_security_level;

    if (has_policy && !prelevel_search_under_row_security)
        return NIL;

    List *conditions = conditions_from_above(target);

    for (int relid = -1; (relid = bms_next_member(target->rel->lateral_referencers, relid)) >= 0;)
    {
        Condition *condition = may_lack_rows(target->root, relid, (int) target->top_relid)
                                   ? NULL
                                   : condition_of_rel(target, target->root, relid, NULL, NIL);

        if (condition != NULL)
            conditions = lappend(conditions, condition);
    }
    for (int i = 0; has_policy && i < list_length(conditions); i++)
        condition_guard(list_nth(conditions, i));
    return conditions;
}

static Node *
put_in_select_list(Node *node, void *context)
{
    Translation *translation = context;
    const List *numbers = translation->subplan->paramIds;

    if (node == NULL)
        return NULL;
    for (int i = 0; IsA(node, Param) && i < list_length(numbers); i++)
        if (((Param *) node)->paramkind == PARAM_EXEC &&
            ((Param *) node)->paramid == list_nth_int(numbers, i))
            return list_nth(translation->columns, i);

    /* A column of the outer query could be taken for one of the subquery's. */
    translation->has_failed |= IsA(node, Var) || IsA(node, PlaceHolderVar);
    return expression_tree_mutator(node, put_in_select_list, translation);
}

/* The comparison of an IN, as a clause of the subquery. */
static List *
comparison_in_subquery(const SubPlan *subplan, const Query *query)
{
    Translation translation = {subplan, .columns = select_list(query)};
    Node *clause = put_in_select_list(subplan->testexpr, &translation);

    return clause == NULL || translation.has_failed ? NIL : list_make1(clause);
}

Condition *
subquery_condition(const ScanTarget *target, const SubPlan *subplan)
{
    const PlannerInfo *root = list_nth(target->root->glob->subroots, subplan->plan_id - 1);

    if ((subplan->subLinkType != EXISTS_SUBLINK && subplan->subLinkType != ANY_SUBLINK) ||
        root == NULL || !keeps_rows_apart(root->parse))
        return NULL;

    List *compared = comparison_in_subquery(subplan, root->parse);
    List *conditions = conditions_of_row_calls(target, compared, subplan);

    for (int relid = 1; relid < root->simple_rel_array_size; relid++)
    {
        Condition *condition = may_lack_rows(root, relid, 0)
                                   ? NULL
                                   : condition_of_rel(target, root, relid, subplan, compared);

        if (condition != NULL)
            conditions = lappend(conditions, condition);
    }
    return condition_combine(CONDITION_AND, conditions);
}
