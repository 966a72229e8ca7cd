/*
 * Running the scan, Custom Scan (prelevel).
 *
 * When the first row is asked for, start_scan() evaluates the condition's inputs, and candidates.c
 * chooses the rows to read. ExecScan() applies the filter, which has every clause. A rescan chooses
 * again only if an input has changed.
 *
 * Two things keep the node from doing worse than the plan that it displaced. An input that may fail
 * is not evaluated until some row needs it. And in a join whose searches keep finding the wrong
 * rows, the table is hashed once.
 */
#include "postgres.h"

#include <math.h>

#include "access/xact.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "storage/predicate.h"
#include "utils/datum.h"
#include "utils/memutils.h"

#include "scan/executor.h"
#include "scan/explain.h"
#include "scan/inputs.h"
#include "scan/plan.h"
#include "scan/row_hash.h"
#include "settings.h"

#define NO_GUARD (-1)

/* Below this, to read the table again costs less than to hash it. */
#define MIN_WASTED_ROWS 64

typedef struct StoreScanState
{
    CustomScanState base;
    ScanPlan plan;
    List *inputs;      /* of Input */
    List *input_exprs; /* of ExprState, one for each input */
    Candidates candidates;
    MemoryContext memory; /* of the inputs' values and the probe; made for the first row */

    bool has_chosen; /* the candidates are those of the inputs' values */
    bool is_started; /* since the last rescan */
    bool has_visited_table;

    List *own_clauses; /* of ExprState; made when first needed */
    int passed_guard;  /* some row is known to pass so many of those, or NO_GUARD */
    bool is_barren;    /* no row passes them, whatever the rescan */

    int64 starts;
    int64 wasted_rows; /* that were read, and did not pass the filter */
    RowHash *row_hash;
} StoreScanState;

/*
 * The executor has prepared the node for virtual tuples, which have no system columns. Whatever was
 * compiled for that kind of slot has to be compiled again.
 */
static void
use_table_slot(ScanState *scan, EState *estate)
{
    Relation table = scan->ss_currentRelation;

    scan->ps.subPlan = NIL;
    ExecInitScanTupleSlot(estate, scan, RelationGetDescr(table), table_slot_callbacks(table));
    ExecAssignScanProjectionInfo(scan);
    scan->ps.qual = ExecInitQual(scan->ps.plan->qual, &scan->ps);
}

static void
begin_scan(CustomScanState *node, EState *estate, int flags)
{
    Assert(node->ss.ss_currentRelation != NULL);

    StoreScanState *state = (StoreScanState *) node;
    const CustomScan *plan = (CustomScan *) node->ss.ps.plan;

    use_table_slot(&node->ss, estate);
    state->plan = read_scan_plan(plan);
    state->inputs = condition_inputs(state->plan.condition);
    state->input_exprs = ExecInitExprList(plan->custom_exprs, &node->ss.ps);
    Assert(list_length(state->inputs) == list_length(state->input_exprs));
    state->passed_guard = NO_GUARD;
    if (!(flags & EXEC_FLAG_EXPLAIN_ONLY))
        candidates_begin(&state->candidates, node->ss.ss_currentRelation, state->plan.attnum,
                         estate->es_snapshot);
}

static bool
subquery_is_pending(const void *estate, int parameter)
{
    return ((const EState *) estate)->es_param_exec_vals[parameter].execPlan != NULL;
}

/* How many own clauses a row must pass before the input may be evaluated, or NO_GUARD. */
static int
open_guard(const StoreScanState *state, int input)
{
    int count = list_nth_int(state->plan.guard_counts, input);

    return count > state->passed_guard &&
                   input_may_fail(((const Input *) list_nth(state->inputs, input))->expr,
                                  subquery_is_pending, state->base.ss.ps.state)
               ? count
               : NO_GUARD;
}

static int
next_guard(const StoreScanState *state)
{
    int least = NO_GUARD;

    for (int i = 0; i < list_length(state->inputs); i++)
    {
        int guard = open_guard(state, i);

        if (guard != NO_GUARD && (least == NO_GUARD || guard < least))
            least = guard;
    }
    return least;
}

/* Compares bytes. Both sides have been detoasted. */
static bool
input_is(const Input *input, NullableDatum value)
{
    if (!input->is_known)
        return false;
    if (input->is_null || value.isnull)
        return input->is_null == value.isnull;
    return datumIsEqual(input->datum, value.value, input->is_by_value, input->length);
}

/*
 * Evaluates those that are not waiting for a row. If they differ from the last ones, the candidates
 * are forgotten. The values are copied, since they must outlive the outer row that they may come
 * from.
 */
static void
evaluate_inputs(StoreScanState *state)
{
    ExprContext *context = state->base.ss.ps.ps_ExprContext;
    MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
    int count = list_length(state->inputs);
    NullableDatum *values = palloc(count * sizeof(NullableDatum));
    bool *is_known = palloc(count * sizeof(bool));

    for (int i = 0; i < count; i++)
    {
        const Input *input = list_nth(state->inputs, i);

        is_known[i] = open_guard(state, i) == NO_GUARD;
        values[i] = (NullableDatum){0, true};
        if (is_known[i])
            values[i].value =
                ExecEvalExpr(list_nth(state->input_exprs, i), context, &values[i].isnull);
        if (!values[i].isnull && input->length == -1)
            values[i].value = PointerGetDatum(PG_DETOAST_DATUM(values[i].value));
        state->has_chosen &= is_known[i] && input_is(input, values[i]);
    }
    if (!state->has_chosen)
    {
        MemoryContextReset(state->memory);
        MemoryContextSwitchTo(state->memory);
        for (int i = 0; i < count; i++)
        {
            Input *input = list_nth(state->inputs, i);

            input->is_known = is_known[i];
            input->is_null = is_known[i] && values[i].isnull;
            input->datum = values[i].isnull
                               ? 0
                               : datumCopy(values[i].value, input->is_by_value, input->length);
        }
    }
    MemoryContextSwitchTo(caller);
}

static void
search_for_inputs(StoreScanState *state, bool lazily)
{
    MemoryContext caller = MemoryContextSwitchTo(state->memory);

    candidates_choose(&state->candidates, state->plan.condition, lazily);
    MemoryContextSwitchTo(caller);
}

static Node *
filter_clause(const StoreScanState *state, int position)
{
    return list_nth(state->base.ss.ps.plan->qual, position);
}

static ExprState *
prepare_expression(StoreScanState *state, Node *expr)
{
    MemoryContext caller = MemoryContextSwitchTo(state->candidates.memory);
    ExprState *prepared = ExecInitExpr((Expr *) expr, &state->base.ss.ps);

    MemoryContextSwitchTo(caller);
    return prepared;
}

/* Of the row in the scan's slot. */
static bool
passes_own_clauses(StoreScanState *state, int count)
{
    ExprContext *context = state->base.ss.ps.ps_ExprContext;

    context->ecxt_scantuple = state->base.ss.ss_ScanTupleSlot;
    for (int i = 0; i < count; i++)
    {
        bool is_null;

        if (i == list_length(state->own_clauses))
        {
            MemoryContext caller = MemoryContextSwitchTo(state->candidates.memory);
            Node *clause = filter_clause(state, list_nth_int(state->plan.own_clauses, i));

            state->own_clauses = lappend(state->own_clauses, prepare_expression(state, clause));
            MemoryContextSwitchTo(caller);
        }
        if (!DatumGetBool(
                ExecEvalExprSwitchContext(list_nth(state->own_clauses, i), context, &is_null)) ||
            is_null)
            return false;
    }
    return true;
}

/* How many of the first own clauses give the same answers after any rescan. */
static int
steady_clause_count(const StoreScanState *state)
{
    int count = 0;

    while (count < list_length(state->plan.own_clauses) &&
           !depends_on_plan(filter_clause(state, list_nth_int(state->plan.own_clauses, count))))
        count++;
    return count;
}

static bool
fetch_row(StoreScanState *state, ScanDirection direction)
{
    ExprContext *context = state->base.ss.ps.ps_ExprContext;

    return candidates_next(&state->candidates, direction, state->base.ss.ss_ScanTupleSlot,
                           context->ecxt_per_tuple_memory);
}

/* For the passes that the node makes for itself, which are never shared with other processes. */
static bool
fetch_unshared_row(StoreScanState *state)
{
    PageClaims *claims = state->candidates.rows.claims;

    CHECK_FOR_INTERRUPTS();
    ResetExprContext(state->base.ss.ps.ps_ExprContext);
    state->candidates.rows.claims = NULL;

    bool found = fetch_row(state, ForwardScanDirection);

    state->candidates.rows.claims = claims;
    return found;
}

/* Looks among the rows that the inputs known so far leave. One row is all that it needs. */
static bool
some_row_passes(StoreScanState *state, int guard)
{
    ScanCounts counts = state->candidates.counts;
    bool found = false;

    evaluate_inputs(state);
    search_for_inputs(state, true);
    while (!found && fetch_unshared_row(state))
        found = passes_own_clauses(state, guard);
    state->is_barren =
        !found && state->candidates.rows.reads_all && guard <= steady_clause_count(state);
    rows_rewind(&state->candidates.rows);
    state->candidates.counts = counts;
    return found;
}

/* False if the filter would reject every row before it needed one of the inputs. */
static bool
reach_inputs(StoreScanState *state)
{
    for (int guard; !state->is_barren && (guard = next_guard(state)) != NO_GUARD;)
    {
        if (!some_row_passes(state, guard))
            return false;
        state->passed_guard = guard;
    }
    return !state->is_barren;
}

/* A value that the built-ins may fail on is not evaluated here, and goes to the filter every time.
 */
static void
hash_row(StoreScanState *state, RowHash *hash, ExprState *subject, int clause_count)
{
    ExprContext *context = state->base.ss.ps.ps_ExprContext;
    TupleTableSlot *row = state->base.ss.ss_ScanTupleSlot;
    bool is_null;
    Datum value = slot_getattr(row, state->plan.attnum, &is_null);

    if (is_null)
        return;

    MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
    RowValue verdict = judge_value(&state->candidates, value);

    if (verdict == VALUE_IS_DOCUMENT && passes_own_clauses(state, clause_count))
    {
        Datum result = ExecEvalExpr(subject, context, &is_null);

        if (!is_null)
            row_hash_add(hash, slice_of_varlena(DatumGetTextPP(result)), row->tts_tid);
    }
    else if (verdict == VALUE_IS_DOUBTFUL)
        row_hash_add_always(hash, row->tts_tid);
    MemoryContextSwitchTo(caller);
}

static void
hash_table(StoreScanState *state)
{
    const OpExpr *clause = (OpExpr *) filter_clause(state, state->plan.joined_clause);
    ExprState *subject = prepare_expression(state, list_nth(clause->args, state->plan.joined_side));
    int clause_count = steady_clause_count(state);
    MemoryContext caller = MemoryContextSwitchTo(state->candidates.memory);
    RowHash *hash = row_hash_begin(RelationGetNumberOfBlocks(state->candidates.rows.table));

    candidates_take_all(&state->candidates, "the table was hashed for a join");
    while (fetch_unshared_row(state))
    {
        hash_row(state, hash, subject, clause_count);
        state->candidates.counts.hashed_rows++;
    }
    rows_rewind(&state->candidates.rows);
    row_hash_finish(hash);
    state->row_hash = hash;
    state->candidates.counts.table_reads++;
    MemoryContextSwitchTo(caller);
}

/*
 * Once the rows that were read in vain, and those about to be read, cost as much as hashing will. A
 * scan that stops early reads few of the latter.
 */
static bool
hashing_pays(const StoreScanState *state)
{
    const RowReader *rows = &state->candidates.rows;

    if (state->plan.joined_clause == NO_CLAUSE || state->row_hash != NULL ||
        state->candidates.asked.refusal != NULL || (state->starts == 0 && !state->plan.is_looped))
        return false;

    double coming = state->plan.may_stop_early ? 0
                    : rows->reads_all          ? INFINITY
                                               : (double) rows->candidate_count;
    double cost = (double) state->wasted_rows + coming;

    return cost >= MIN_WASTED_ROWS && cost > rows->table->rd_rel->reltuples / 2 &&
           cost > RelationGetNumberOfBlocks(rows->table);
}

static bool
choose_from_hash(StoreScanState *state)
{
    const Input *input = list_nth(state->inputs, state->plan.joined_input);
    MemoryContext caller = MemoryContextSwitchTo(state->memory);
    TidList rows = tid_list_create((size_t) work_mem * 1024 / sizeof(ItemPointerData));
    Slice value = input->is_null ? EMPTY_SLICE : slice_of_varlena(DatumGetTextPP(input->datum));
    bool fits = row_hash_find(state->row_hash, input->is_null ? NULL : &value, &rows);

    MemoryContextSwitchTo(caller);
    if (fits)
        candidates_take(&state->candidates, rows.items, rows.count);
    return fits;
}

static void
choose_rows(StoreScanState *state)
{
    bool lazily = state->plan.may_stop_early && state->candidates.rows.claims == NULL;

    if (!reach_inputs(state))
    {
        state->has_chosen = false;
        candidates_take(&state->candidates, NULL, 0);
        return;
    }
    evaluate_inputs(state);
    if (state->has_chosen)
        return;
    if (state->row_hash == NULL || !choose_from_hash(state))
        search_for_inputs(state, lazily);
    if (hashing_pays(state))
    {
        hash_table(state);
        if (!choose_from_hash(state))
            search_for_inputs(state, lazily);
    }
    state->has_chosen = true;
}

/* This waits for the first fetch, since parameters from other nodes have no values before it. */
static void
start_scan(StoreScanState *state)
{
    RowReader *rows = &state->candidates.rows;

    Assert(!state->is_started);
    if (state->memory == NULL)
        state->memory = AllocSetContextCreate(state->candidates.memory, "prelevel scan",
                                              ALLOCSET_DEFAULT_SIZES);

    /*
     * A search takes no predicate locks, so the table is locked as for a sequential scan. That
     * catches the writes to come. Earlier ones show only in the table's own row versions.
     */
    PredicateLockRelation(rows->table, rows->snapshot);
    if (IsolationIsSerializable() && !state->has_visited_table)
        rows_visit_all(rows, state->base.ss.ss_ScanTupleSlot);
    state->has_visited_table = true;

    if (prelevel_enable)
        choose_rows(state);
    else
    {
        state->has_chosen = false;
        candidates_take_all(&state->candidates, "prelevel.enable is off");
    }
    if (rows->reads_all && state->candidates.next_limit == 0)
        state->candidates.counts.table_reads++;
    state->starts++;
    state->is_started = true;
}

static TupleTableSlot *
next_row(ScanState *scan)
{
    StoreScanState *state = (StoreScanState *) scan;

    if (!state->is_started)
        start_scan(state);
    if (!fetch_row(state, scan->ps.state->es_direction))
        return ExecClearTuple(scan->ss_ScanTupleSlot);
    state->wasted_rows++;
    return scan->ss_ScanTupleSlot;
}

/* After a concurrent update the filter is evaluated again, and it has every clause. */
static bool
recheck_row(ScanState *scan, TupleTableSlot *slot)
{
    return true;
}

static TupleTableSlot *
execute_scan(CustomScanState *node)
{
    TupleTableSlot *row = ExecScan(&node->ss, next_row, recheck_row);

    ((StoreScanState *) node)->wasted_rows -= !TupIsNull(row);
    return row;
}

/* Keeps the candidates, which serve again if the inputs turn out the same. */
static void
rescan(CustomScanState *node)
{
    StoreScanState *state = (StoreScanState *) node;

    ExecScanReScan(&node->ss);
    rows_rewind(&state->candidates.rows);
    state->is_started = false;
}

static void
end_scan(CustomScanState *node)
{
    StoreScanState *state = (StoreScanState *) node;

    candidates_end(&state->candidates);
    if (state->row_hash != NULL)
        row_hash_end(state->row_hash);
}

/* The processes of a parallel scan share only their claims on pages. Each searches for itself. */
static Size
estimate_shared(CustomScanState *node, ParallelContext *context)
{
    return sizeof(PageClaims);
}

static void
attach_shared(CustomScanState *node, shm_toc *contents, void *shared)
{
    ((StoreScanState *) node)->candidates.rows.claims = shared;
}

static void
initialize_shared(CustomScanState *node, ParallelContext *context, void *shared)
{
    PageClaims *claims = shared;

    claims->page_count = RelationGetNumberOfBlocks(node->ss.ss_currentRelation);
    pg_atomic_init_u64(&claims->next_page, 0);
    attach_shared(node, NULL, shared);
}

static void
reinitialize_shared(CustomScanState *node, ParallelContext *context, void *shared)
{
    pg_atomic_write_u64(&((PageClaims *) shared)->next_page, 0);
}

static void
explain_store_scan(CustomScanState *node, List *ancestors, ExplainState *es)
{
    explain_scan(node, &((StoreScanState *) node)->candidates.counts, ancestors, es);
}

static const CustomExecMethods exec_methods = {.CustomName = "prelevel",
                                               .BeginCustomScan = begin_scan,
                                               .ExecCustomScan = execute_scan,
                                               .EndCustomScan = end_scan,
                                               .ReScanCustomScan = rescan,
                                               .EstimateDSMCustomScan = estimate_shared,
                                               .InitializeDSMCustomScan = initialize_shared,
                                               .ReInitializeDSMCustomScan = reinitialize_shared,
                                               .InitializeWorkerCustomScan = attach_shared,
                                               .ExplainCustomScan = explain_store_scan};

static Node *
create_scan_state(CustomScan *plan)
{
    StoreScanState *state = (StoreScanState *) newNode(sizeof(StoreScanState), T_CustomScanState);

    state->base.methods = &exec_methods;
    return (Node *) state;
}

const CustomScanMethods store_scan_methods = {.CustomName = "prelevel",
                                              .CreateCustomScanState = create_scan_state};
