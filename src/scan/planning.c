/*
 * Offering the planner the scan. The set_rel_pathlist hook calls plan_table() for each shredded
 * table, after the server has made its own plan paths. That does four things:
 *
 *   1. It estimates a search for each shredded column, alone and with each useful join.
 *   2. It corrects the table's row count from those estimates.
 *   3. It charges the server's plan paths for their XPath calls.
 *   4. It adds a plan path for each search, and a parallel one where that is allowed.
 *
 * If the planner chooses one of ours, plan_scan() makes the node that executor.c runs.
 */
#include "postgres.h"

#include "access/xact.h"
#include "commands/extension.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "parser/parsetree.h"

#include "scan/cost.h"
#include "scan/executor.h"
#include "scan/planning.h"
#include "settings.h"
#include "store/catalog/catalog.h"

/* Each costs an estimate, and a plan path in every join that the table takes part in. */
#define MAX_PARAMETERIZATIONS 8

/* The searches that one shredded column offers. */
typedef struct ColumnPlan
{
    ScanTarget target;
    List *searches; /* of SearchPlan */
    bool is_joined; /* some search takes an input from another table */
    Cost call_cost;
} ColumnPlan;

/* The members of equivalence classes for which join clauses have been generated. */
typedef struct MemberSearch
{
    const ScanTarget *target;
    List *found; /* of EquivalenceMember */
} MemberSearch;

static set_rel_pathlist_hook_type previous_pathlist;

/*
 * Makes the plan node; executor.h describes its fields. The conditions are taken from the final
 * clauses and not from the plan path, which a partitionwise join may have handed to other tables
 * since.
 */
static Plan *
plan_scan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
          List *children)
{
    Assert(children == NIL);

    AttrNumber attnum = (AttrNumber) intVal(linitial(path->custom_private));
    ScanTarget target = {.root = root, .rel = rel};
    List *conditions = NIL;
    ListCell *cell;

    if (!find_shredded_column(planner_rt_fetch(rel->relid, root)->relid, attnum, &target.column))
        elog(ERROR, "column %d ceased to be shredded during planning", attnum);
    foreach (cell, clauses)
    {
        bool is_loose;
        Condition *found = recognize_clause(&target, lfirst(cell), &is_loose);

        if (found != NULL)
            conditions = lappend(conditions, found);
    }
    if (conditions == NIL)
        elog(ERROR, "the scan of a store has no condition");

    Condition *condition = condition_combine(CONDITION_AND, conditions);
    List *inputs = condition_inputs(condition);
    CustomScan *scan = makeNode(CustomScan);

    scan->scan.plan.targetlist = targets;
    scan->scan.plan.qual = extract_actual_clauses(clauses, false);
    scan->scan.scanrelid = rel->relid;
    scan->flags = path->flags;
    scan->methods = &store_scan_methods;
    scan->custom_private = list_make2(makeInteger(attnum), condition_shape(condition));
    foreach (cell, inputs)
        scan->custom_exprs =
            lappend(scan->custom_exprs, copyObject(((Input *) lfirst(cell))->expr));
    return &scan->scan.plan;
}

static const CustomPathMethods plan_path_methods = {.CustomName = "prelevel",
                                                    .PlanCustomPath = plan_scan};

static bool
is_new_searchable_member(PlannerInfo *root, RelOptInfo *rel, EquivalenceClass *class,
                         EquivalenceMember *member, void *context)
{
    MemberSearch *search = context;

    if (list_member_ptr(search->found, member) ||
        !is_searchable_text(search->target, member->em_expr))
        return false;
    search->found = lappend(search->found, member);
    return true;
}

/*
 * The join clauses that a nested loop could pass down to this table. The planner keeps equalities
 * apart, in equivalence classes, and generates them for one expression of ours at a time.
 */
static List *
movable_join_clauses(const ScanTarget *target)
{
    RelOptInfo *rel = target->rel;
    MemberSearch members = {target, NIL};
    List *clauses = NIL;
    ListCell *cell;

    foreach (cell, rel->joininfo)
    {
        if (join_clause_is_movable_to(lfirst(cell), rel))
            clauses = lappend(clauses, lfirst(cell));
    }
    while (rel->has_eclass_joins)
    {
        List *equalities = generate_implied_equalities_for_column(
            target->root, rel, is_new_searchable_member, &members, rel->lateral_referencers);

        if (equalities == NIL)
            break;
        clauses = list_concat(clauses, equalities);
    }
    return clauses;
}

/*
 * The sets of other tables from which a search could take inputs, as ParamPathInfos. The first,
 * which may be NULL, is the least that any plan path of the table has.
 */
static List *
parameterizations(const ScanTarget *target)
{
    RelOptInfo *rel = target->rel;
    List *infos = list_make1(get_baserel_parampathinfo(target->root, rel, rel->lateral_relids));
    List *clauses = movable_join_clauses(target);
    ListCell *cell;

    foreach (cell, clauses)
    {
        RestrictInfo *clause = lfirst(cell);
        Relids outer =
            bms_difference(bms_union(clause->clause_relids, rel->lateral_relids), rel->relids);
        bool is_loose;

        if (list_length(infos) < MAX_PARAMETERIZATIONS &&
            recognize_clause(target, clause, &is_loose) != NULL)
            infos =
                list_append_unique_ptr(infos, get_baserel_parampathinfo(target->root, rel, outer));
    }
    return infos;
}

/* NULL if nothing can be searched for in the column. */
static ColumnPlan *
plan_column(PlannerInfo *root, RelOptInfo *rel, Oid table, AttrNumber attnum)
{
    ColumnPlan *column = palloc0(sizeof(ColumnPlan));
    ListCell *cell;

    column->target.root = root;
    column->target.rel = rel;
    if (!find_shredded_column(table, attnum, &column->target.column) ||
        column->target.column.state != STORE_READY)
        return NULL;

    List *infos = parameterizations(&column->target);

    foreach (cell, infos)
    {
        SearchPlan *search = estimate_search(&column->target, lfirst(cell));

        if (search == NULL)
            continue;
        column->searches = lappend(column->searches, search);
        column->is_joined |= foreach_current_index(cell) > 0;
    }
    if (column->searches == NIL)
        return NULL;
    column->call_cost = path_call_cost(&column->target);
    return column;
}

static double
planned_rows(const RelOptInfo *rel, const ParamPathInfo *param_info)
{
    return param_info != NULL ? param_info->ppi_rows : rel->rows;
}

/* The lowest estimate of any column for this parameterization, or else the given one. */
static double
searched_rows(const List *columns, const ParamPathInfo *param_info, double otherwise)
{
    double rows = 0;
    ListCell *column;
    ListCell *cell;

    foreach (column, columns)
    {
        foreach (cell, ((ColumnPlan *) lfirst(column))->searches)
        {
            const SearchPlan *search = lfirst(cell);

            if (search->param_info == param_info && (rows == 0 || search->rows < rows))
                rows = search->rows;
        }
    }
    return rows > 0 ? rows : otherwise;
}

/*
 * Replaces the planner's guess at the rows by the store's count, wherever the guess has been
 * copied.
 */
static void
correct_rows(RelOptInfo *rel, const List *columns)
{
    double rows = searched_rows(columns, NULL, rel->rows);
    double factor = rows / Max(rel->rows, 1);
    ListCell *cell;

    rel->rows = rows;
    foreach (cell, rel->ppilist)
    {
        ParamPathInfo *info = lfirst(cell);

        info->ppi_rows =
            Min(searched_rows(columns, info, clamp_row_est(info->ppi_rows * factor)), rows);
    }
    foreach (cell, rel->pathlist)
    {
        Path *path = lfirst(cell);

        path->rows = planned_rows(rel, path->param_info);
    }
    foreach (cell, rel->partial_pathlist)
    {
        Path *path = lfirst(cell);

        path->rows = clamp_row_est(path->rows * factor);
    }
}

static void
charge_columns(Path *path, const SearchPlan *search, const List *columns)
{
    ListCell *cell;

    foreach (cell, columns)
    {
        const ColumnPlan *column = lfirst(cell);

        charge_path_calls(path, search, &column->target, column->call_cost, column->is_joined);
    }
}

/*
 * Lets the existing plan paths compete again at their real costs. Those of indexes are made anew,
 * since some have lost to a sequential scan that seemed cheap.
 */
static void
recost_plan_paths(PlannerInfo *root, RelOptInfo *rel, const List *columns)
{
    List *paths = rel->pathlist;
    List *partial_paths = rel->partial_pathlist;
    ListCell *cell;

    rel->pathlist = rel->partial_pathlist = NIL;
    create_index_paths(root, rel);
    paths = list_concat(paths, rel->pathlist);
    partial_paths = list_concat(partial_paths, rel->partial_pathlist);

    rel->pathlist = rel->partial_pathlist = NIL;
    foreach (cell, paths)
    {
        charge_columns(lfirst(cell), NULL, columns);
        add_path(rel, lfirst(cell));
    }
    foreach (cell, partial_paths)
    {
        charge_columns(lfirst(cell), NULL, columns);
        add_partial_path(rel, lfirst(cell));
    }
}

static bool
index_answers(const IndexPath *index, const List *clauses)
{
    ListCell *cell;

    foreach (cell, clauses)
    {
        if (!is_redundant_with_indexclauses(lfirst(cell), index->indexclauses))
            return false;
    }
    return true;
}

/* An index on the very expression is the better way, even where it lacks statistics to show it. */
static bool
has_own_index(const RelOptInfo *rel, const SearchPlan *search)
{
    ListCell *cell;

    foreach (cell, rel->pathlist)
    {
        const Path *path = lfirst(cell);
        const IndexPath *index = sole_index_scan(path);

        if (index != NULL && path->param_info == search->param_info &&
            index_answers(index, search->searched))
            return true;
    }
    return false;
}

/* A worker cannot know which of the transaction's own changes have yet to reach the store. */
static bool
may_run_in_worker(const SearchPlan *search)
{
    const ParamPathInfo *info = search->param_info;

    return search->target->rel->consider_parallel &&
           !TransactionIdIsValid(GetTopTransactionIdIfAny()) &&
           (info == NULL || is_parallel_safe(search->target->root, (Node *) info->ppi_clauses));
}

static Path *
create_plan_path(const SearchPlan *search, const List *columns, int workers)
{
    Assert(workers == 0 || search->param_info == NULL);

    RelOptInfo *rel = search->target->rel;
    CustomPath *path = makeNode(CustomPath);

    path->path.pathtype = T_CustomScan;
    path->path.parent = rel;
    path->path.pathtarget = rel->reltarget;
    path->path.param_info = search->param_info;
    path->path.parallel_safe = may_run_in_worker(search);
    path->path.parallel_aware = workers > 0;
    path->path.parallel_workers = workers;
    path->flags = CUSTOMPATH_SUPPORT_PROJECTION | CUSTOMPATH_SUPPORT_BACKWARD_SCAN;
    path->custom_private = list_make1(makeInteger(search->target->column.attnum));
    path->methods = &plan_path_methods;
    cost_search(&path->path, search);
    charge_columns(&path->path, search, columns);
    return &path->path;
}

/* add_path() may free what it is given, so the parallel plan path is made apart. */
static void
offer_search(RelOptInfo *rel, const SearchPlan *search, const List *columns)
{
    if (has_own_index(rel, search))
        return;
    add_path(rel, create_plan_path(search, columns, 0));
    if (search->param_info != NULL || !may_run_in_worker(search))
        return;

    int workers = compute_parallel_worker(rel, Min(search->estimate.candidates, rel->pages), -1,
                                          max_parallel_workers_per_gather);

    if (workers > 0)
        add_partial_path(rel, create_plan_path(search, columns, workers));
}

/* A parent's size was added up before its children's were corrected. */
static void
correct_parent_rows(const PlannerInfo *root, RelOptInfo *parent)
{
    double rows = 0;
    ListCell *cell;

    foreach (cell, root->append_rel_list)
    {
        const AppendRelInfo *link = lfirst(cell);

        if (link->parent_relid == parent->relid &&
            root->simple_rel_array[link->child_relid] != NULL)
            rows += root->simple_rel_array[link->child_relid]->rows;
    }
    parent->rows = clamp_row_est(rows);
}

/* For a shredded table whose other plan paths have been made. A parent comes after its children. */
static void
plan_table(PlannerInfo *root, RelOptInfo *rel, const RangeTblEntry *entry)
{
    Assert(entry->rtekind == RTE_RELATION);
    if (IS_DUMMY_REL(rel) || entry->tablesample != NULL)
        return;
    if (entry->inh)
    {
        correct_parent_rows(root, rel);
        return;
    }

    List *attnums = shredded_columns(entry->relid);
    List *columns = NIL;
    ListCell *cell;
    ListCell *search;

    foreach (cell, attnums)
    {
        ColumnPlan *column = plan_column(root, rel, entry->relid, (AttrNumber) lfirst_int(cell));

        if (column != NULL)
            columns = lappend(columns, column);
    }
    if (columns == NIL)
        return;
    correct_rows(rel, columns);
    recost_plan_paths(root, rel, columns);
    foreach (cell, columns)
    {
        foreach (search, ((ColumnPlan *) lfirst(cell))->searches)
            offer_search(rel, lfirst(search), columns);
    }
}

static void
offer_scans(PlannerInfo *root, RelOptInfo *rel, Index index, RangeTblEntry *entry)
{
    if (previous_pathlist != NULL)
        previous_pathlist(root, rel, index, entry);
    if (prelevel_enable && !creating_extension && entry->rtekind == RTE_RELATION &&
        table_is_shredded(entry->relid))
        plan_table(root, rel, entry);
}

void
scan_init(void)
{
    previous_pathlist = set_rel_pathlist_hook;
    set_rel_pathlist_hook = offer_scans;
    RegisterCustomScanMethods(&store_scan_methods);
}
