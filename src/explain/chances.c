/*
 * A finished plan does not say why a condition picks no rows. So while prelevel.explain() plans its
 * statement, a hook here puts the scan's own questions to each table, also to one that has no
 * index, and notes how far each path gets. It is installed by the first such call.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "rewrite/rewriteManip.h"
#include "tcop/tcopprot.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "explain/chances.h"
#include "scan/bitmap.h"
#include "scan/derived.h"
#include "scan/request.h"
#include "settings.h"
#include "store/catalog/catalog.h"

typedef struct Observer
{
    MemoryContext memory;
    List *chances;
} Observer;

static Observer *observer;
static set_rel_pathlist_hook_type previous_pathlist;

static void
add_chance(const ScanTarget *target, ChanceKind kind, Expr *expr, const char *index_key)
{
    MemoryContext caller = MemoryContextSwitchTo(observer->memory);
    Chance *chance = palloc(sizeof(Chance));

    *chance = (Chance){kind, target->table, (Node *) copyObject(expr),
                       index_key != NULL ? pstrdup(index_key) : NULL};
    observer->chances = lappend(observer->chances, chance);
    MemoryContextSwitchTo(caller);
}

static ChanceKind
chance_of_leaf(const ScanTarget *target, Condition *leaf)
{
    Request request = request_for_estimate(leaf);
    ChanceKind kind = CHANCE_NO_INDEX;
    SearchEstimate unused;
    ShreddedColumn column;
    ListCell *cell;

    if (request.keys.probe == NULL)
        return request.has_unknown_path ? CHANCE_NONE : CHANCE_NO_PROBE;
    if (find_shredded_column(target->table, target->attnum, &column) && column.state == STORE_READY)
        kind = store_estimate(&column, &request.keys, &unused) ? CHANCE_SEARCHABLE : CHANCE_NO_KEYS;
    foreach (cell, ordinary_indexes(target->root, target->rel, target->table))
    {
        const OrdinaryIndex *index = lfirst(cell);

        if (kind != CHANCE_SEARCHABLE && index->target->attnum == target->attnum &&
            (index->info->indpred == NIL || index->info->predOK))
            kind = estimate_in_index(index, &request.keys, &unused) ? CHANCE_SEARCHABLE
                                                                    : CHANCE_NO_KEYS;
    }
    return kind;
}

static void
note_condition(const ScanTarget *target, Condition *condition)
{
    ListCell *cell;

    foreach (cell, condition_leaves(condition))
        add_chance(target, chance_of_leaf(target, lfirst(cell)),
                   ((Condition *) lfirst(cell))->path.expr, NULL);
}

static void
note_clause(const ScanTarget *target, RestrictInfo *clause)
{
    if (count_path_calls(target, clause->clause) == 0)
        return;

    Condition *condition = recognize_clause(target, clause);
    bool is_held_back = !prelevel_search_under_row_security &&
                        !restriction_is_securely_promotable(clause, target->rel);

    add_chance(target, is_held_back ? CHANCE_GUARDED : CHANCE_UNRECOGNIZED, clause->clause, NULL);
    if (condition != NULL)
        note_condition(target, condition);
}

static bool
cannot_be_in_index(Node *node, void *rel)
{
    if (node == NULL)
        return false;
    if (IsA(node, Var))
        return ((Var *) node)->varno != (int) ((RelOptInfo *) rel)->relid ||
               ((Var *) node)->varattno <= 0;
    return IsA(node, Param) || IsA(node, SubPlan) || IsA(node, AlternativeSubPlan) ||
           IsA(node, Aggref) || IsA(node, WindowFunc) || IsA(node, PlaceHolderVar) ||
           expression_tree_walker(node, cannot_be_in_index, rel);
}

/* Our indexes give no order, but a B-tree on the sort key does. */
static void
note_ordering(const ScanTarget *target)
{
    const Query *query = target->root->parse;

    if (query->sortClause == NIL || query->limitCount == NULL || query->hasAggs ||
        query->groupClause != NIL)
        return;

    SortGroupClause *order = linitial(query->sortClause);
    Node *key = get_sortgroupclause_expr(order, query->targetList);
    bool is_descending = false;

    if (count_path_calls(target, (Expr *) key) == 0 || cannot_be_in_index(key, target->rel) ||
        contain_mutable_functions(key) || expression_returns_set(key))
        return;
    (void) get_equality_op_for_ordering_op(order->sortop, &is_descending);
    key = copyObject(key);
    ChangeVarNodes(key, (int) target->rel->relid, 1, 0);
    add_chance(target, CHANCE_ORDERING, (Expr *) key,
               psprintf("(%s)%s",
                        deparse_expression(
                            key, deparse_context_for(get_rel_name(target->table), target->table),
                            false, false),
                        order->nulls_first != is_descending ? " NULLS FIRST" : ""));
}

static void
note_column(const ScanTarget *target, bool is_parent)
{
    ListCell *cell;

    note_ordering(target);
    if (is_parent)
        return;
    foreach (cell, target->rel->baserestrictinfo)
        note_clause(target, lfirst(cell));
    foreach (cell, target->rel->joininfo)
        if (join_clause_is_movable_to(lfirst(cell), target->rel))
            note_clause(target, lfirst(cell));
    foreach (cell, derived_conditions(target))
        note_condition(target, lfirst(cell));
}

static void
observe_table(PlannerInfo *root, RelOptInfo *rel, Index index, RangeTblEntry *entry)
{
    if (previous_pathlist != NULL)
        previous_pathlist(root, rel, index, entry);
    if (entry->rtekind != RTE_RELATION || IS_DUMMY_REL(rel))
        return;
    for (AttrNumber attnum = 1; attnum <= rel->max_attr; attnum++)
    {
        Oid declared = get_atttype(entry->relid, attnum);
        Oid type = OidIsValid(declared) ? getBaseType(declared) : InvalidOid;

        if (type == XMLOID || type == TEXTOID || type == VARCHAROID)
            note_column(scan_target(root, rel, entry->relid, attnum, type != XMLOID), entry->inh);
    }
}

/* Once installed the hook stays, since a library that is loaded while planning may chain to it. */
static void
observe_if_asked(PlannerInfo *root, RelOptInfo *rel, Index index, RangeTblEntry *entry)
{
    if (observer != NULL)
        observe_table(root, rel, index, entry);
    else if (previous_pathlist != NULL)
        previous_pathlist(root, rel, index, entry);
}

PlannedStmt *
plan_with_chances(Query *query, const char *text, List **chances)
{
    static bool is_installed;
    Observer own = {CurrentMemoryContext, *chances};
    Observer *outer = observer;
    PlannedStmt *volatile stmt = NULL;

    if (!is_installed)
    {
        previous_pathlist = set_rel_pathlist_hook;
        set_rel_pathlist_hook = observe_if_asked;
        is_installed = true;
    }
    observer = &own;
    PG_TRY();
    {
        stmt = pg_plan_query(query, text, CURSOR_OPT_PARALLEL_OK, NULL);
    }
    PG_FINALLY();
    {
        observer = outer;
    }
    PG_END_TRY();
    *chances = own.chances;
    return stmt;
}
