/*
 * The server pushes only leakproof clauses into a security_barrier view, so a path call stays above
 * it, where no scan can see it. Here such clauses are copied with the view's select list in the
 * place of its columns, and recognize.c reads the copies. Only keys are sought for them: the
 * clauses themselves stay above the view, and run on the rows that it lets out.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "parser/parsetree.h"

#include "scan/barrier.h"
#include "scan/recognize.h"
#include "settings.h"

typedef struct ViewColumns
{
    int relid; /* of the view, in the query above it */
    List *select_list;
    bool has_failed;
} ViewColumns;

/*
 * The barrier view that this query level is, in the FROM list above, or NULL. The planner takes
 * subqueries in order, and gives each its state only afterwards. Those of a UNION ALL come out of
 * turn.
 */
static const RelOptInfo *
rel_of_view(const PlannerInfo *root)
{
    const PlannerInfo *outer = root->parent_root;
    const RelOptInfo *first = NULL;

    if (outer == NULL || outer->all_baserels == NULL)
        return NULL;
    for (int i = 1; i < outer->simple_rel_array_size; i++)
    {
        RelOptInfo *rel = outer->simple_rel_array[i];

        if (rel == NULL || rel->rtekind != RTE_SUBQUERY || rel->subroot != NULL ||
            !IS_SIMPLE_REL(rel) || IS_DUMMY_REL(rel) || outer->simple_rte_array[i]->inh)
            continue;
        if (first == NULL)
            first = rel;
        else if (IS_OTHER_REL(first) || IS_OTHER_REL(rel))
            return NULL;
    }
    return first != NULL && outer->simple_rte_array[first->relid]->security_barrier ? first : NULL;
}

/* Whether to drop a row of the relation only drops the result's rows that are made from it. */
static bool
passes_rows_through(const PlannerInfo *root, int relid)
{
    const Query *query = root->parse;

    for (int i = 0; i < list_length(root->join_info_list); i++)
    {
        const SpecialJoinInfo *join = list_nth(root->join_info_list, i);

        if (bms_is_member(relid, join->syn_righthand) ||
            (join->jointype == JOIN_FULL && bms_is_member(relid, join->syn_lefthand)))
            return false;
    }
    return query->commandType == CMD_SELECT && !query->hasAggs && !query->hasWindowFuncs &&
           !query->hasTargetSRFs && query->groupClause == NIL && query->groupingSets == NIL &&
           !root->hasHavingQual && query->distinctClause == NIL && query->limitCount == NULL &&
           query->limitOffset == NULL && query->rowMarks == NIL &&
           !contain_volatile_functions((Node *) query->targetList);
}

static Node *
put_in_columns(Node *node, void *context)
{
    ViewColumns *view = context;

    if (node == NULL)
        return NULL;
    if (IsA(node, Var) && ((Var *) node)->varno == view->relid && ((Var *) node)->varattno > 0)
        return (Node *) get_tle_by_resno(view->select_list, ((Var *) node)->varattno)->expr;

    /* These belong to the query above, and mean nothing in the view. */
    if (IsA(node, Var) || IsA(node, PlaceHolderVar) || IsA(node, SubPlan) ||
        IsA(node, AlternativeSubPlan) ||
        (IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXEC))
    {
        view->has_failed = true;
        return node;
    }
    return expression_tree_mutator(node, put_in_columns, view);
}

/* In this query level's terms, from above any number of barriers. */
static List *
clauses_above(const PlannerInfo *root, int relid)
{
    const RelOptInfo *view = rel_of_view(root);
    List *clauses = NIL;

    check_stack_depth();
    if (view == NULL || !passes_rows_through(root, relid))
        return NIL;

    List *written = list_concat(extract_actual_clauses(view->baserestrictinfo, false),
                                clauses_above(root->parent_root, (int) view->relid));

    for (int i = 0; i < list_length(written); i++)
    {
        ViewColumns columns = {(int) view->relid, root->parse->targetList};
        Node *clause = put_in_columns(list_nth(written, i), &columns);

        if (!columns.has_failed)
            clauses = lappend(clauses, clause);
    }
    return clauses;
}

List *
conditions_above_barrier(const ScanTarget *target)
{
    if (!prelevel_search_under_row_security)
        return NIL;

    List *clauses = clauses_above(target->root, (int) target->top_relid);
    List *conditions = NIL;

    for (int i = 0; i < list_length(clauses); i++)
    {
        Condition *condition =
            recognize_derived_clause(&(CallScope){target, true}, list_nth(clauses, i));

        if (condition == NULL)
            continue;
        condition_guard(condition);
        conditions = lappend(conditions, condition);
    }
    return conditions;
}
