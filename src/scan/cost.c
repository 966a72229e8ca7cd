/*
 * Estimates and costs, for planning.c.
 *
 * The server counts an XPath call as one operator, which is far too little. We leave its plan paths
 * as they are all the same, since to change them could lead to a plan that is worse than its own,
 * or switch JIT on. Instead we work out the true cost of ours and of its best rival, with the
 * calls. If ours is lower, it gets a cost that makes it win by the same ratio. Otherwise it is not
 * offered.
 */
#include "postgres.h"

#include <math.h>

#include "access/xact.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"

#include "scan/cost.h"
#include "scan/inputs.h"
#include "scan/request.h"
#include "scan/sample.h"

/* In units of cpu_operator_cost, which stands for some 15 nanoseconds. */
#define CALL_OPERATORS 100
#define CALL_OPERATORS_PER_KILOBYTE 10
#define INDEX_SCAN_OPERATORS 100
#define TEST_OPERATORS 20
#define CANDIDATE_OPERATORS 150 /* from an index entry to the anchor, and by its key to the row */

/* A search costs about as much as this many calls on small documents, before it finds anything. */
#define MIN_CALLS_TO_SAVE 2

/* With this share, a search that finds every row still costs less than the rival's parsing. */
#define CAUTIOUS_SHARE 0.2

/* The planner takes costs within a hundredth of each other as equal. */
#define WINNING_RATIO 0.9

/* The best of the table's other plan paths. */
typedef struct Rivals
{
    Cost planned_cost; /* as the planner has it; infinite if the settings allow none */
    Cost true_cost;    /* with the calls */
    bool is_joined;    /* the one of that true cost takes the same values from other tables */
} Rivals;

static List *
join_clauses(const ParamPathInfo *param_info)
{
    return param_info != NULL ? param_info->ppi_clauses : NIL;
}

static List *
all_clauses(const SearchPlan *search)
{
    return list_concat_copy(search->target->rel->baserestrictinfo,
                            join_clauses(search->param_info));
}

static SearchPlan *
search_of_clauses(SearchPlan search, const List *clauses, const List *derived)
{
    const ScanTarget *target = search.target;
    List *conditions = NIL;
    ListCell *cell;

    foreach (cell, clauses)
    {
        Condition *condition = recognize_clause(target, lfirst(cell));

        if (condition == NULL)
            continue;
        search.searched = lappend(search.searched, lfirst(cell));
        conditions = lappend(conditions, condition);
    }
    conditions = list_concat(conditions, derived);
    search.condition = condition_combine(CONDITION_AND, conditions);
    return conditions == NIL ? NULL : memcpy(palloc(sizeof(search)), &search, sizeof(search));
}

SearchPlan *
recognize_search(const ScanTarget *target, ParamPathInfo *param_info, const List *derived)
{
    SearchPlan search = {target, param_info, .has_derived = derived != NIL};

    return search_of_clauses(search, all_clauses(&search), derived);
}

SearchPlan *
recognize_search_in(const ScanTarget *target, List *clauses)
{
    ParamPathInfo *least =
        get_baserel_parampathinfo(target->root, target->rel, target->rel->lateral_relids);

    return search_of_clauses((SearchPlan){target, least}, clauses, NIL);
}

/* The share of the rows that one process handles; the leader has less time the more it gathers. */
static double
process_share(const Path *path)
{
    double leader = parallel_leader_participation ? Max(1 - 0.3 * path->parallel_workers, 0) : 0;

    return path->parallel_workers > 0 ? 1 / (path->parallel_workers + leader) : 1;
}

/* At least as many scans as the smallest table that they depend on has rows. */
double
loop_count(const PlannerInfo *root, Relids outer_relids)
{
    double loops = 0;

    for (int i = -1; (i = bms_next_member(outer_relids, i)) >= 0;)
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

/* The index scan that a plan path consists of, or NULL. */
static const IndexPath *
sole_index_scan(const Path *path)
{
    if (IsA(path, BitmapHeapPath))
        path = ((const BitmapHeapPath *) path)->bitmapqual;
    return IsA(path, IndexPath) ? (const IndexPath *) path : NULL;
}

/* How many rows reach the filter of one of the server's plan paths. */
static double
rows_filtered(const Path *path)
{
    Selectivity fraction = 1;
    Cost ignored;

    if (IsA(path, IndexPath))
        fraction = ((const IndexPath *) path)->indexselectivity;
    else if (IsA(path, BitmapHeapPath))
        cost_bitmap_tree_node(((const BitmapHeapPath *) path)->bitmapqual, &ignored, &fraction);
    else if (path->pathtype != T_SeqScan)
        return path->rows;
    return clamp_row_est(path->parent->tuples * fraction);
}

static Cost
clause_cost(const ScanTarget *target, RestrictInfo *clause)
{
    QualCost cost;

    cost_qual_eval_node(&cost, (Node *) clause, target->root);
    return cost.per_tuple;
}

/* The filter evaluates the cheaper clause first, and of two equal ones that which was written
 * first. */
static bool
comes_before(const ScanTarget *target, const List *clauses, int a, int b)
{
    Cost difference =
        clause_cost(target, list_nth(clauses, a)) - clause_cost(target, list_nth(clauses, b));

    return difference < 0 || (difference == 0 && a < b);
}

/* The share of the rows that pass those clauses before this one which make no call. */
static Selectivity
share_reaching(const ScanTarget *target, const List *clauses, int position)
{
    Selectivity share = 1;

    for (int i = 0; i < list_length(clauses); i++)
    {
        RestrictInfo *clause = list_nth(clauses, i);

        if (comes_before(target, clauses, i, position) &&
            count_path_calls(target, clause->clause) == 0)
            share *= clause_selectivity(target->root, (Node *) clause, (int) target->rel->relid,
                                        JOIN_INNER, NULL);
    }
    return share;
}

/* Only the first clause with calls counts, since the others see few rows if a search pays at all.
 */
static double
calls_per_row(const ScanTarget *target, const List *clauses)
{
    int first = -1;

    for (int i = 0; i < list_length(clauses); i++)
    {
        if ((first < 0 || comes_before(target, clauses, i, first)) &&
            count_path_calls(target, ((RestrictInfo *) list_nth(clauses, i))->clause) > 0)
            first = i;
    }
    if (first < 0)
        return 0;
    return share_reaching(target, clauses, first) *
           count_path_calls(target, ((RestrictInfo *) list_nth(clauses, first))->clause);
}

/* Those of the search's clauses that the plan path lacks are left to a join, one call for each row.
 */
static double
calls_of(const Path *path, const SearchPlan *search)
{
    const IndexPath *index = sole_index_scan(path);
    List *own = index ? index->indexinfo->indrestrictinfo : path->parent->baserestrictinfo;
    List *filter = NIL;
    ListCell *cell;

    foreach (cell, list_concat_copy(own, join_clauses(path->param_info)))
        if (index == NULL || !is_redundant_with_indexclauses(lfirst(cell), index->indexclauses))
            filter = lappend(filter, lfirst(cell));
    return rows_filtered(path) * calls_per_row(search->target, filter) +
           (path->param_info != search->param_info || search->has_derived
                ? Min(path->rows, rows_filtered(path))
                : 0);
}

/* The planner could use it wherever it could use ours. */
static bool
is_rival(const Path *path, const SearchPlan *search)
{
    return !IsA(path, CustomPath) &&
           bms_is_subset(PATH_REQ_OUTER(path),
                         search->param_info ? search->param_info->ppi_req_outer : NULL);
}

/* An index on the very expression is the better way, even where it lacks statistics to show it. */
static bool
answers_search(const Path *path, const SearchPlan *search)
{
    const IndexPath *index = sole_index_scan(path);
    ListCell *cell;

    if (index == NULL || path->param_info != search->param_info || search->has_derived)
        return false;
    foreach (cell, search->searched)
        if (!is_redundant_with_indexclauses(lfirst(cell), index->indexclauses))
            return false;
    return true;
}

static bool
reads_few_rows(const Path *path)
{
    return !path_is_disabled(path) && path->pathtype != T_SeqScan && !IsA(path, CustomPath) &&
           rows_filtered(path) <= MIN_CALLS_TO_SAVE;
}

bool
any_search_could_win(const RelOptInfo *rel)
{
    ListCell *cell;

    foreach (cell, rel->pathlist)
        if (((const Path *) lfirst(cell))->param_info == NULL && reads_few_rows(lfirst(cell)))
            return false;
    return true;
}

bool
search_could_win(const SearchPlan *search)
{
    ListCell *cell;

    foreach (cell, search->target->rel->pathlist)
    {
        const Path *path = lfirst(cell);

        if (is_rival(path, search) && !path_is_disabled(path) &&
            (answers_search(path, search) || reads_few_rows(path)))
            return false;
    }
    return true;
}

/* Whether anything else in the query might have kept most rows from the calls. */
static bool
has_other_conditions(const SearchPlan *search)
{
    const RelOptInfo *rel = search->target->rel;

    return list_length(all_clauses(search)) > list_length(search->searched) ||
           rel->has_eclass_joins ||
           list_length(rel->joininfo) > list_length(join_clauses(search->param_info));
}

/*
 * For a path that only the executor will know. If the only other way is to read every row, a wrong
 * guess costs little, and so it is the planner's guess for an unknown value.
 */
static void
guess_for_unknown_path(const SearchPlan *search, SearchEstimate *estimate)
{
    double rows =
        estimate->documents * (has_other_conditions(search) ? CAUTIOUS_SHARE : DEFAULT_EQ_SEL);

    if (rows < estimate->candidates)
        estimate->candidates = estimate->entries = rows;
    estimate->seeks = Max(estimate->seeks, 1);
}

/* The store counts its documents as they are now, and the planner has its own idea of the table. */
static void
scale_to_table(SearchEstimate *estimate, double tuples)
{
    double factor = tuples / Max(estimate->documents, 1);

    estimate->at_most = Min(estimate->at_most * factor, tuples);
    estimate->candidates = clamp_row_est(Min(estimate->candidates * factor, tuples));
}

static bool
ask_source(const SearchPlan *search, EstimateKeys ask, const void *source, SearchEstimate *estimate)
{
    Request asked = request_for_estimate(search->condition);

    /* With a refusal the call may fail on any row, so no row may be skipped. */
    if (asked.refusal != NULL || (asked.keys.probe == NULL && !asked.has_unknown_path) ||
        !ask(source, &asked.keys, estimate))
        return false;
    if (asked.has_unknown_path)
        guess_for_unknown_path(search, estimate);
    return true;
}

/* What the planner knows of a clause with a call is a guess, which must not lower our bound. */
bool
estimate_search(SearchPlan *search, EstimateKeys estimate, const void *source, bool may_sample)
{
    const ScanTarget *target = search->target;
    List *plain_clauses = NIL;
    ListCell *cell;

    if (!may_sample || !estimate_from_siblings(target, search->param_info, &search->estimate))
    {
        if (!ask_source(search, estimate, source, &search->estimate))
            return false;
        if (may_sample)
            note_for_siblings(target, search->param_info, &search->estimate);
    }
    scale_to_table(&search->estimate, target->rel->tuples);
    foreach (cell, all_clauses(search))
        if (count_path_calls(target, lfirst_node(RestrictInfo, cell)->clause) == 0)
            plain_clauses = lappend(plain_clauses, lfirst(cell));
    search->rows =
        clamp_row_est(search->estimate.at_most * clauselist_selectivity(target->root, plain_clauses,
                                                                        (int) target->rel->relid,
                                                                        JOIN_INNER, NULL));
    search->call_cost =
        (CALL_OPERATORS + CALL_OPERATORS_PER_KILOBYTE * search->estimate.document_bytes / 1024) *
        cpu_operator_cost;
    return true;
}

/* An input that may fail waits for a row that passes the earlier clauses, and that may be the last.
 */
static bool
may_read_table_for_input(const SearchPlan *search)
{
    const ScanTarget *target = search->target;
    List *clauses = all_clauses(search);
    ListCell *cell;

    if (list_length(target->rel->baserestrictinfo) == 0 ||
        list_length(clauses) == list_length(search->searched))
        return false;
    foreach (cell, condition_inputs(search->condition))
    {
        const Expr *input = ((const Input *) lfirst(cell))->expr;

        if (!planned_input_may_fail(target->root, input))
            continue;
        for (int i = 0; i < list_length(clauses); i++)
            if (contains_expression((Node *) list_nth_node(RestrictInfo, clauses, i)->clause,
                                    input) &&
                share_reaching(target, clauses, i) < 0.5)
                return true;
    }
    return false;
}

Cost
cost_of_lookups(const SearchPlan *search, double loops)
{
    const SearchEstimate *estimate = &search->estimate;
    double random_cost;

    get_tablespace_page_costs(search->target->rel->reltablespace, &random_cost, NULL);

    /* One more descent is that of the primary key, or that for the marks. */
    double descents = estimate->seeks + 1;

    return pages_read(search->target, descents, loops) * random_cost +
           descents * INDEX_SCAN_OPERATORS * cpu_operator_cost +
           estimate->entries * cpu_index_tuple_cost +
           estimate->tests * TEST_OPERATORS * cpu_operator_cost;
}

/*
 * The whole search comes before the first row, so it is a startup cost, and each process of a
 * parallel scan pays it in full. The store's own pages are left out: every plan path reads them for
 * the calls that it evaluates.
 */
static void
cost_without_calls(Path *path, const SearchPlan *search, double share)
{
    const ScanTarget *target = search->target;
    const RelOptInfo *rel = target->rel;
    const SearchEstimate *estimate = &search->estimate;
    double loops = loop_count(target->root, PATH_REQ_OUTER(path));
    double random_cost;
    double sequential_cost;
    QualCost filter;

    get_tablespace_page_costs(rel->reltablespace, &random_cost, &sequential_cost);
    cost_qual_eval(&filter, all_clauses(search), target->root);

    Cost finding = cost_of_lookups(search, loops) +
                   estimate->candidates * CANDIDATE_OPERATORS * cpu_operator_cost;
    Cost reading_all = (rel->pages * sequential_cost + rel->tuples * cpu_tuple_cost) / loops;

    if (IsolationIsSerializable())
        finding += reading_all;
    if (may_read_table_for_input(search))
        finding += reading_all / 2;

    /* Pages come in order, so the more of them are read, the less each costs. */
    double pages = pages_read(target, estimate->candidates, loops);
    double density = pages < 2 ? 0 : Min(pages / Max(rel->pages, 1), 1);
    Cost fetching = pages * (random_cost - (random_cost - sequential_cost) * sqrt(density));
    Cost filtering = estimate->candidates * (cpu_tuple_cost + filter.per_tuple);

    path->startup_cost = finding + filter.startup + path->pathtarget->cost.startup;
    path->total_cost = path->startup_cost + fetching + filtering * share +
                       path->rows * path->pathtarget->cost.per_tuple;
}

static Rivals
best_rivals(const SearchPlan *search)
{
    Rivals best = {INFINITY, INFINITY, false};
    ListCell *cell;

    foreach (cell, search->target->rel->pathlist)
    {
        const Path *path = lfirst(cell);

        if (!is_rival(path, search) || path_is_disabled(path))
            continue;

        Cost cost = path->total_cost + calls_of(path, search) * search->call_cost;

        best.planned_cost = Min(best.planned_cost, path->total_cost);
        if (cost < best.true_cost)
        {
            best.true_cost = cost;
            best.is_joined = path->param_info == search->param_info;
        }
    }
    return best;
}

static bool
is_limited_alone(const PlannerInfo *root)
{
    return root->tuple_fraction > 0 && bms_membership(root->all_baserels) == BMS_SINGLETON;
}

/* By how much the plan path's cost must be lowered for it to win, or 0 if it should not. */
static double
winning_factor(const Path *path, const SearchPlan *search, Cost true_cost)
{
    Assert(path->param_info == search->param_info);

    Rivals rivals = best_rivals(search);

    if (true_cost >= rivals.true_cost)
        return 0;

    /* With this factor, our cost is to the rival's as the true costs are to each other. */
    double matching =
        isfinite(rivals.true_cost)
            ? Min(true_cost / rivals.true_cost * rivals.planned_cost / path->total_cost, 1)
            : 1;

    /*
     * A mere win will do against a rival that is paid for as often as we are. In a join we are paid
     * for with each outer row, and under a LIMIT only a part of an ordered scan is, so there the
     * ratio counts.
     */
    double factor =
        path->total_cost > rivals.planned_cost * WINNING_RATIO ? matching * WINNING_RATIO : 1;

    if (!rivals.is_joined || is_limited_alone(search->target->root))
        factor = Min(factor, matching);
    return factor;
}

double
bitmap_cost_factor(const Path *path, const SearchPlan *search)
{
    return winning_factor(path, search,
                          path->total_cost + calls_of(path, search) * search->call_cost);
}

bool
cost_search(Path *path, const SearchPlan *search)
{
    double calls =
        search->estimate.candidates * calls_per_row(search->target, all_clauses(search)) +
        (search->has_derived ? Min(path->rows, search->estimate.candidates) : 0);

    cost_without_calls(path, search, 1);

    double factor = winning_factor(path, search, path->total_cost + calls * search->call_cost);

    if (factor == 0)
        return false;
    cost_without_calls(path, search, process_share(path));
    path->rows = clamp_row_est(path->rows * process_share(path));

    /* A scan that may stop early starts as a sequential one does, if the search would be long. */
    path->startup_cost *= search->may_stop_early && path->parallel_workers == 0 ? 0 : factor;
    path->total_cost *= factor;
    return true;
}
