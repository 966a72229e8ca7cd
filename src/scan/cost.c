/*
 * Estimates and costs, for planning.c.
 *
 * estimate_search() asks the store how many documents match a table's clauses, and cost_search()
 * turns that into the cost of our scan. The server counts an XPath call as one operator, which is
 * far too little, and would make a sequential scan seem cheap. So charge_path_calls() adds the real
 * cost of the calls to every plan path of the table, ours and the server's alike.
 */
#include "postgres.h"

#include <math.h>

#include "access/xact.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"

#include "scan/cost.h"

/* In units of cpu_operator_cost, which stands for some 15 nanoseconds. */
#define CALL_OPERATORS 100
#define CALL_OPERATORS_PER_KILOBYTE 10
#define INDEX_SCAN_OPERATORS 100
#define CANDIDATE_OPERATORS 150 /* from an index entry to the anchor, and by its key to the row */

static List *
join_clauses(const ParamPathInfo *param_info)
{
    return param_info != NULL ? param_info->ppi_clauses : NIL;
}

/* For a path that only the executor will know, as the planner guesses for an unknown value. */
static void
assume_selective_path(StoreEstimate *estimate)
{
    double rows = estimate->documents * DEFAULT_EQ_SEL;

    estimate->matches = Min(estimate->matches, rows);
    estimate->candidates = Min(estimate->candidates, rows);
    estimate->index_entries = estimate->candidates;
    estimate->index_scans = Max(estimate->index_scans, 1);
}

/* The store counts its documents as they are now, and the planner has its own idea of the table. */
static void
scale_to_table(StoreEstimate *estimate, double tuples)
{
    double factor = tuples / Max(estimate->documents, 1);

    estimate->matches = Min(estimate->matches * factor, tuples);
    estimate->candidates = clamp_row_est(Min(estimate->candidates * factor, tuples));
}

/*
 * The store's counts estimate the clauses that it searches for. The planner's selectivity covers
 * the others, and the loose ones, which ask for much more than their condition does.
 */
SearchPlan *
estimate_search(const ScanTarget *target, ParamPathInfo *param_info)
{
    RelOptInfo *rel = target->rel;
    List *clauses = list_concat_copy(rel->baserestrictinfo, join_clauses(param_info));
    SearchPlan *search = palloc0(sizeof(SearchPlan));
    List *unestimated = NIL;
    ConditionProbe all = {0};
    ListCell *cell;

    foreach (cell, clauses)
    {
        bool is_loose = false;
        Condition *condition = recognize_clause(target, lfirst(cell), &is_loose);
        ConditionProbe one = condition ? condition_probe(condition) : (ConditionProbe){0};
        bool is_searched = one.probe != NULL || one.has_unknown_path;

        /* The call may fail on any row, so no row may be skipped. */
        if (one.refusal != NULL)
            return NULL;
        if (is_searched)
            search->searched = lappend(search->searched, lfirst(cell));
        if (!is_searched || is_loose)
            unestimated = lappend(unestimated, lfirst(cell));
        all.probe = probe_and(all.probe, one.probe);
        all.has_unknown_path |= one.has_unknown_path;
        all.has_standard_path |= one.has_standard_path;
    }
    if (search->searched == NIL ||
        !store_estimate(&target->column, all.probe, all.has_standard_path, &search->estimate))
        return NULL;
    if (all.has_unknown_path)
        assume_selective_path(&search->estimate);
    scale_to_table(&search->estimate, rel->tuples);

    search->target = target;
    search->param_info = param_info;
    search->rows = clamp_row_est(
        search->estimate.matches *
        clauselist_selectivity(target->root, unestimated, (int) rel->relid, JOIN_INNER, NULL));
    return search;
}

/* The share of the rows that one process handles; the leader has less time the more it gathers. */
static double
process_share(const Path *path)
{
    double leader = parallel_leader_participation ? Max(1 - 0.3 * path->parallel_workers, 0) : 0;

    return path->parallel_workers > 0 ? 1 / (path->parallel_workers + leader) : 1;
}

/* At least as many scans as the smallest table that they depend on has rows. */
static double
loop_count(const PlannerInfo *root, const Path *path)
{
    double loops = 0;

    for (int i = -1; (i = bms_next_member(PATH_REQ_OUTER(path), i)) >= 0;)
    {
        const RelOptInfo *outer =
            i < root->simple_rel_array_size ? root->simple_rel_array[i] : NULL;

        if (outer != NULL && outer->rows > 0 && (loops == 0 || outer->rows < loops))
            loops = outer->rows;
    }
    return Max(loops, 1);
}

/* Of one scan's reads from something of the table's size. Later scans find pages in the cache. */
static double
pages_read(const ScanTarget *target, double reads, double loops)
{
    BlockNumber pages = Max(target->rel->pages, 1);

    return index_pages_fetched(reads * loops, pages, pages, target->root) / loops;
}

/*
 * The whole search comes before the first row, so it is a startup cost, and each process of a
 * parallel scan pays it in full. The store's own pages are left out: every plan path reads them for
 * the calls that it evaluates.
 */
void
cost_search(Path *path, const SearchPlan *search)
{
    Assert(path->param_info == search->param_info);

    const ScanTarget *target = search->target;
    const RelOptInfo *rel = target->rel;
    const StoreEstimate *estimate = &search->estimate;
    double loops = loop_count(target->root, path);
    double random_cost;
    double sequential_cost;
    QualCost filter;

    get_tablespace_page_costs(rel->reltablespace, &random_cost, &sequential_cost);
    cost_qual_eval(&filter, list_concat_copy(rel->baserestrictinfo, join_clauses(path->param_info)),
                   target->root);

    /* One more descent is that of the primary key. */
    double descents = estimate->index_scans + 1;
    Cost finding = pages_read(target, descents, loops) * random_cost +
                   descents * INDEX_SCAN_OPERATORS * cpu_operator_cost +
                   estimate->index_entries * cpu_index_tuple_cost +
                   estimate->candidates * CANDIDATE_OPERATORS * cpu_operator_cost;

    if (IsolationIsSerializable())
        finding += (rel->pages * sequential_cost + rel->tuples * cpu_tuple_cost) / loops;

    /* Pages come in order, so the more of them are read, the less each costs. */
    double pages = pages_read(target, estimate->candidates, loops);
    double density = pages < 2 ? 0 : Min(pages / Max(rel->pages, 1), 1);
    Cost fetching = pages * (random_cost - (random_cost - sequential_cost) * sqrt(density));
    Cost filtering = estimate->candidates * (cpu_tuple_cost + filter.per_tuple);
    double share = process_share(path);

    path->rows = clamp_row_est((path->param_info ? path->param_info->ppi_rows : rel->rows) * share);
    path->startup_cost = finding + filter.startup + path->pathtarget->cost.startup;
    path->total_cost = path->startup_cost + fetching + filtering * share +
                       path->rows * path->pathtarget->cost.per_tuple;
}

Cost
path_call_cost(const ScanTarget *target)
{
    StoreEstimate estimate;
    double bytes =
        store_estimate(&target->column, NULL, false, &estimate) ? estimate.document_bytes : 0;

    return (CALL_OPERATORS + CALL_OPERATORS_PER_KILOBYTE * bytes / 1024) * cpu_operator_cost;
}

const IndexPath *
sole_index_scan(const Path *path)
{
    if (IsA(path, BitmapHeapPath))
        path = ((const BitmapHeapPath *) path)->bitmapqual;
    return IsA(path, IndexPath) ? (const IndexPath *) path : NULL;
}

/* How many rows reach the filter of a plan path, in one process. */
static double
rows_filtered(Path *path, const SearchPlan *search)
{
    Selectivity fraction = 1;
    Cost ignored;

    if (search != NULL)
        return search->estimate.candidates * process_share(path);
    if (IsA(path, IndexPath))
        fraction = ((IndexPath *) path)->indexselectivity;
    else if (IsA(path, BitmapHeapPath))
        cost_bitmap_tree_node(((BitmapHeapPath *) path)->bitmapqual, &ignored, &fraction);
    else if (path->pathtype != T_SeqScan)
        return path->rows;
    return clamp_row_est(path->parent->tuples * fraction) * process_share(path);
}

/* A clause that the index answers is not evaluated, so its calls are free. */
static int
calls_in_filter(const ScanTarget *target, const List *clauses, const IndexPath *index)
{
    int count = 0;
    ListCell *cell;

    foreach (cell, clauses)
    {
        RestrictInfo *clause = lfirst(cell);

        if (index == NULL || !is_redundant_with_indexclauses(clause, index->indexclauses))
            count += count_path_calls(target, clause->clause);
    }
    return count;
}

void
charge_path_calls(Path *path, const SearchPlan *search, const ScanTarget *target, Cost call_cost,
                  bool is_joined)
{
    const IndexPath *index = sole_index_scan(path);
    const List *own = index ? index->indexinfo->indrestrictinfo : target->rel->baserestrictinfo;
    const List *joined = join_clauses(path->param_info);
    int calls = calls_in_filter(target, own, index) + calls_in_filter(target, joined, index);

    path->total_cost += calls * rows_filtered(path, search) * call_cost;
    if (is_joined && calls_in_filter(target, joined, NULL) == 0)
        path->total_cost += path->rows * call_cost;
}
