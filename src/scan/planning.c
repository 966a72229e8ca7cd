/*
 * Offering the planner our ways to pick rows. The set_rel_pathlist hook calls plan_table() for each
 * table that has a store or an ordinary index, after the server has made its own plan paths.
 *
 * For each such column it looks for a search, with the table's own clauses and with each useful
 * join. A store's search becomes our own scan, and an index's a bitmap scan. If cost.c finds that
 * one beats the server's plan paths, it is added, and the table's row count is lowered to what the
 * keys allow. Otherwise nothing changes, and the plan is the server's own.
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

#include "scan/barrier.h"
#include "scan/bitmap.h"
#include "scan/derived.h"
#include "scan/executor.h"
#include "scan/plan.h"
#include "scan/planning.h"
#include "settings.h"
#include "store/catalog/catalog.h"

/* Each costs an estimate, and a plan path in every join that the table takes part in. */
#define MAX_PARAMETERIZATIONS 8

/* The members of equivalence classes for which join clauses have been generated. */
typedef struct MemberSearch
{
    const ScanTarget *target;
    ExpressionTest is_wanted;
    List *found; /* of EquivalenceMember */
} MemberSearch;

/* A plan path that beats the server's, and the same for parallel workers or NULL. */
typedef struct Offer
{
    const SearchPlan *search;
    bool bounds_rows; /* the search has all that the plan path asks of the table's rows */
    Path *path;
    Path *parallel;
} Offer;

static set_rel_pathlist_hook_type previous_pathlist;

/* The last query in which a partition's row count was lowered. It is only ever compared. */
static const PlannerInfo *lowered_root;

static bool
is_new_wanted_member(PlannerInfo *root, RelOptInfo *rel, EquivalenceClass *class,
                     EquivalenceMember *member, void *context)
{
    MemberSearch *search = context;

    if (list_member_ptr(search->found, member) ||
        !search->is_wanted(search->target, member->em_expr))
        return false;
    search->found = lappend(search->found, member);
    return true;
}

/* The planner keeps equalities apart, and generates them for one expression at a time. */
List *
movable_join_clauses(const ScanTarget *target, ExpressionTest is_wanted)
{
    RelOptInfo *rel = target->rel;
    MemberSearch members = {target, is_wanted, NIL};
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
            target->root, rel, is_new_wanted_member, &members, rel->lateral_referencers);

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
    List *clauses = movable_join_clauses(target, is_searchable_text);
    ListCell *cell;

    foreach (cell, clauses)
    {
        RestrictInfo *clause = lfirst(cell);
        Relids outer =
            bms_difference(bms_union(clause->clause_relids, rel->lateral_relids), rel->relids);

        if (list_length(infos) < MAX_PARAMETERIZATIONS && recognize_clause(target, clause) != NULL)
            infos =
                list_append_unique_ptr(infos, get_baserel_parampathinfo(target->root, rel, outer));
    }
    return infos;
}

/* Under a LIMIT or a cursor with nothing that needs all rows first, or inside an EXISTS. */
static bool
may_stop_early(const PlannerInfo *root, const RelOptInfo *rel)
{
    const Query *query = root->parse;
    Relids relids = rel->top_parent_relids ? rel->top_parent_relids : rel->relids;
    ListCell *cell;

    foreach (cell, root->join_info_list)
    {
        const SpecialJoinInfo *join = lfirst(cell);

        if ((join->jointype == JOIN_SEMI || join->jointype == JOIN_ANTI) &&
            bms_is_subset(relids, join->syn_righthand))
            return true;
    }
    return root->tuple_fraction > 0 && !query->hasAggs && query->groupClause == NIL &&
           (query->sortClause == NIL || bms_membership(root->all_baserels) == BMS_MULTIPLE);
}

static List *
conditions_beyond_clauses(const ScanTarget *target)
{
    return list_concat(derived_conditions(target), conditions_above_barrier(target));
}

/* The searches of one column that may be worth a plan path. */
static List *
column_searches(PlannerInfo *root, RelOptInfo *rel, Oid table, AttrNumber attnum)
{
    ShreddedColumn column;
    List *searches = NIL;
    ListCell *cell;

    if (!find_shredded_column(table, attnum, &column) || column.state != STORE_READY)
        return NIL;

    const ScanTarget *target = scan_target(root, rel, table, attnum, column.is_text);
    List *derived = conditions_beyond_clauses(target);

    foreach (cell, parameterizations(target))
    {
        SearchPlan *search = recognize_search(target, lfirst(cell), derived);

        if (search == NULL || !search_could_win(search) ||
            !estimate_search(search, store_estimate, &column, true))
            continue;
        search->may_stop_early = may_stop_early(root, rel);
        search->own = derived != NIL ? recognize_search(target, lfirst(cell), NIL) : NULL;
        if (search->own != NULL && !estimate_search(search->own, store_estimate, &column, false))
            search->own = NULL;
        searches = lappend(searches, search);
    }
    return searches;
}

static double
planned_rows(const RelOptInfo *rel, const ParamPathInfo *param_info)
{
    return param_info != NULL ? param_info->ppi_rows : rel->rows;
}

/*
 * The store's count is an upper bound, since a key may stand in other places than the path's. So it
 * only ever lowers the planner's estimate, which may come from the statistics of a user's index.
 *
 * A new estimate can lead to a new plan without our scan, which reads other rows than the server's
 * own would. So the estimate stays where a call on some row would fail. It also stays with a
 * derived condition, which only our scan applies.
 */
static void
lower_rows(RelOptInfo *rel, const SearchPlan *search)
{
    if (search->own != NULL)
        search = search->own;

    double factor = search->rows / planned_rows(rel, search->param_info);
    ListCell *cell;

    if (!(factor < 1) || search->estimate.has_failing_values || search->has_derived)
        return;
    lowered_root = search->target->root;
    if (search->param_info != NULL)
        search->param_info->ppi_rows = search->rows;
    else
    {
        rel->rows = search->rows;
        foreach (cell, rel->ppilist)
        {
            ParamPathInfo *info = lfirst(cell);

            info->ppi_rows = clamp_row_est(info->ppi_rows * factor);
        }
        foreach (cell, rel->partial_pathlist)
            ((Path *) lfirst(cell))->rows = clamp_row_est(((Path *) lfirst(cell))->rows * factor);
    }
    foreach (cell, rel->pathlist)
        ((Path *) lfirst(cell))->rows = planned_rows(rel, ((Path *) lfirst(cell))->param_info);
}

/* A derived condition may use a value of an outer query, which no worker is given. */
static bool
is_safe_in_worker(const SearchPlan *search)
{
    PlannerInfo *root = search->target->root;
    const ParamPathInfo *info = search->param_info;

    return search->target->rel->consider_parallel &&
           (info == NULL || is_parallel_safe(root, (Node *) info->ppi_clauses)) &&
           (!search->has_derived ||
            is_parallel_safe(root, (Node *) condition_expressions(search->condition)));
}

/* A worker cannot know which of the transaction's own changes have yet to reach the store. */
static bool
may_run_in_worker(const SearchPlan *search)
{
    return !TransactionIdIsValid(GetTopTransactionIdIfAny()) && is_safe_in_worker(search);
}

/* NULL if it would lose. */
static Path *
create_plan_path(const SearchPlan *search, int workers)
{
    Assert(workers == 0 || search->param_info == NULL);

    const ScanTarget *target = search->target;
    RelOptInfo *rel = target->rel;
    CustomPath *path = makeNode(CustomPath);

    path->path.pathtype = T_CustomScan;
    path->path.parent = rel;
    path->path.pathtarget = rel->reltarget;
    path->path.param_info = search->param_info;
    path->path.parallel_safe = may_run_in_worker(search);
    path->path.parallel_aware = workers > 0;
    path->path.parallel_workers = workers;
    path->path.rows = Min(search->rows, planned_rows(rel, search->param_info));
    if (!cost_search(&path->path, search))
        return NULL;
    path->flags = CUSTOMPATH_SUPPORT_PROJECTION | CUSTOMPATH_SUPPORT_BACKWARD_SCAN;
    path->custom_private =
        scan_path_private(target->attnum, search->may_stop_early, search->condition);
    path->methods = &scan_path_methods;
    return &path->path;
}

static Path *
create_parallel_plan_path(const SearchPlan *search)
{
    RelOptInfo *rel = search->target->rel;

    if (search->param_info != NULL || !may_run_in_worker(search))
        return NULL;

    int workers = compute_parallel_worker(rel, Min(search->estimate.candidates, rel->pages), -1,
                                          max_parallel_workers_per_gather);

    return workers > 0 ? create_plan_path(search, workers) : NULL;
}

static List *
add_offer(List *offers, Offer offer)
{
    return offer.path != NULL
               ? lappend(offers, memcpy(palloc(sizeof(offer)), &offer, sizeof(offer)))
               : offers;
}

static List *
store_offers(PlannerInfo *root, RelOptInfo *rel, Oid table)
{
    List *offers = NIL;
    ListCell *column;
    ListCell *cell;

    foreach (column, shredded_columns(table))
    {
        foreach (cell, column_searches(root, rel, table, (AttrNumber) lfirst_int(column)))
        {
            Path *path = create_plan_path(lfirst(cell), 0);

            offers =
                add_offer(offers, (Offer){lfirst(cell), true, path,
                                          path ? create_parallel_plan_path(lfirst(cell)) : NULL});
        }
    }
    return offers;
}

static Path *
create_bitmap_scan(const SearchPlan *search, Path *bitmap, int workers, double rows)
{
    PlannerInfo *root = search->target->root;
    RelOptInfo *rel = search->target->rel;
    Relids outer = search->param_info ? search->param_info->ppi_req_outer : NULL;
    Path *path =
        &create_bitmap_heap_path(root, rel, bitmap, outer, loop_count(root, outer), workers)->path;

    path->rows = clamp_row_est(path->rows * Min(rows / planned_rows(rel, search->param_info), 1));
    return path;
}

static Path *
with_lower_costs(Path *path, double factor)
{
    path->startup_cost *= factor;
    path->total_cost *= factor;
    return path;
}

static Offer
bitmap_offer(const SearchPlan *search, Path *bitmap, bool bounds_rows, bool is_safe)
{
    if (bitmap == NULL)
        return (Offer){0};

    RelOptInfo *rel = search->target->rel;
    Selectivity share;
    Cost unused;

    cost_bitmap_tree_node(bitmap, &unused, &share);

    double rows = bounds_rows ? search->rows : rel->tuples * share;
    Path *path = create_bitmap_scan(search, bitmap, 0, rows);
    double factor = bitmap_cost_factor(path, search);
    int workers = is_safe && search->param_info == NULL
                      ? compute_parallel_worker(rel, Min(rel->tuples * share, rel->pages), -1,
                                                max_parallel_workers_per_gather)
                      : 0;

    if (factor == 0)
        return (Offer){0};
    path->parallel_safe = is_safe;
    return (Offer){search, bounds_rows, with_lower_costs(path, factor),
                   workers > 0
                       ? with_lower_costs(create_bitmap_scan(search, bitmap, workers, rows), factor)
                       : NULL};
}

/* The searches of one ordinary index that may be worth a plan path. */
static List *
index_searches(const OrdinaryIndex *index, bool is_alone)
{
    List *derived = conditions_beyond_clauses(index->target);
    List *searches = NIL;
    ListCell *cell;

    if (index->info->indpred != NIL && !index->info->predOK)
        return NIL;
    foreach (cell, parameterizations(index->target))
    {
        IndexSearch search = {index, recognize_search(index->target, lfirst(cell), derived)};

        if (search.plan != NULL &&
            (search.plan->condition = condition_for_index(index, search.plan->condition)) != NULL &&
            search_could_win(search.plan) &&
            estimate_search(search.plan, estimate_in_index, index, is_alone))
            searches = lappend(searches, memcpy(palloc(sizeof(search)), &search, sizeof(search)));
    }
    return searches;
}

static List *
index_offers(const List *indexes, bool has_store)
{
    List *offers = NIL;
    List *unjoined = NIL;
    ListCell *index;
    ListCell *cell;
    SearchPlan *weighed;
    bool all_are_safe = ((const OrdinaryIndex *) linitial(indexes))->target->rel->consider_parallel;

    foreach (index, indexes)
    {
        foreach (cell, index_searches(lfirst(index), !has_store && list_length(indexes) == 1))
        {
            const IndexSearch *search = lfirst(cell);
            bool is_safe = is_safe_in_worker(search->plan);

            if (search->plan->param_info == NULL)
            {
                unjoined = lappend(unjoined, lfirst(cell));
                all_are_safe &= is_safe;
            }
            else
                offers = add_offer(
                    offers, bitmap_offer(search->plan, joined_bitmap(search), true, is_safe));
        }
    }

    Path *bitmap = unjoined_bitmap(indexes, unjoined, &weighed);

    return add_offer(offers, bitmap_offer(weighed, bitmap, unjoined != NIL, all_are_safe));
}

/* All are costed before anything changes, since add_path() frees the rivals that lose. */
static void
make_offers(RelOptInfo *rel, const List *offers)
{
    ListCell *cell;

    foreach (cell, offers)
        if (((const Offer *) lfirst(cell))->bounds_rows)
            lower_rows(rel, ((const Offer *) lfirst(cell))->search);
    foreach (cell, offers)
    {
        const Offer *offer = lfirst(cell);

        offer->path->rows = Min(offer->path->rows, planned_rows(rel, offer->path->param_info));
        add_path(rel, offer->path);
        if (offer->parallel != NULL)
            add_partial_path(rel, offer->parallel);
    }
}

/* A parent's size was added up before its children's were lowered. */
static void
lower_parent_rows(const PlannerInfo *root, RelOptInfo *parent)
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
    parent->rows = Min(parent->rows, clamp_row_est(rows));
}

/* The scan uses indexes as both of these do. With sequential scans off as well, anything goes. */
static bool
scan_is_enabled(void)
{
    return enable_indexscan || enable_bitmapscan || !enable_seqscan;
}

/* For a table whose other plan paths have been made. A parent comes after its children. */
static pg_attribute_hot void
plan_table(PlannerInfo *root, RelOptInfo *rel, const RangeTblEntry *entry)
{
    Assert(entry->rtekind == RTE_RELATION);
    if (entry->inh)
    {
        if (root == lowered_root && !IS_DUMMY_REL(rel))
            lower_parent_rows(root, rel);
        return;
    }

    bool has_store = table_is_shredded(entry->relid);
    List *indexes = ordinary_indexes(root, rel, entry->relid);

    if (likely(!has_store && indexes == NIL) || IS_DUMMY_REL(rel) || entry->tablesample != NULL ||
        !any_search_could_win(rel))
        return;

    /* The one document of a table is searched by its calls, and an estimate would cost as much. */
    bool has_one_row = rel->tuples == 1 && enable_seqscan;
    List *offers = has_store && !has_one_row && scan_is_enabled()
                       ? store_offers(root, rel, entry->relid)
                       : NIL;

    if (indexes != NIL && enable_bitmapscan)
        offers = list_concat(offers, index_offers(indexes, has_store));
    make_offers(rel, offers);
}

/*
 * Other hooks come after us, whichever was loaded first. So one that replaces the plan paths, as
 * pg_hint_plan does for a hint, has the last word.
 */
static pg_attribute_hot void
offer_scans(PlannerInfo *root, RelOptInfo *rel, Index index, RangeTblEntry *entry)
{
    if (prelevel_enable && !creating_extension && entry->rtekind == RTE_RELATION)
        plan_table(root, rel, entry);
    if (previous_pathlist != NULL)
        previous_pathlist(root, rel, index, entry);
}

void
scan_init(void)
{
    previous_pathlist = set_rel_pathlist_hook;
    set_rel_pathlist_hook = offer_scans;
    RegisterCustomScanMethods(&store_scan_methods);
}
