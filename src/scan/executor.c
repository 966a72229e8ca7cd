/*
 * Running and explaining the scan, Custom Scan (prelevel).
 *
 * When the first row is asked for, start_scan() evaluates the condition's inputs, makes a probe of
 * them and searches the store. rows.c then fetches the candidates, and ExecScan() applies the
 * filter, which has every clause. A rescan searches again only if an input has changed.
 *
 * Whenever the store cannot be searched, the node reads the whole table, so a plan stays right
 * whatever has happened to the store since it was made. EXPLAIN ANALYZE shows the reason.
 */
#include "postgres.h"

#include "access/xact.h"
#include "commands/explain.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "storage/predicate.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/ruleutils.h"
#include "utils/snapmgr.h"

#include "scan/condition.h"
#include "scan/executor.h"
#include "scan/recognize.h"
#include "scan/rows.h"
#include "settings.h"
#include "store/search/search.h"

typedef struct StoreScanState
{
    CustomScanState base;
    AttrNumber attnum;
    Condition *condition;
    List *inputs;      /* of Input */
    List *input_exprs; /* of ExprState, one for each input */

    StoreSearch *search;  /* NULL if the store cannot serve the query */
    const char *refusal;  /* why the whole table was first read */
    MemoryContext memory; /* of the last search: its inputs and its probe */
    bool has_searched;    /* so the inputs have values, and `rows` has the outcome */
    bool table_has_rows;  /* false until that is known */
    bool is_started;      /* since the last rescan */
    RowReader rows;

    /* For EXPLAIN ANALYZE. */
    uint64 searches;
    uint64 candidates;
    uint64 table_reads;
} StoreScanState;

/* Writes a condition for EXPLAIN. */
typedef struct Describer
{
    StringInfoData out;
    List *context; /* for deparsing */
    bool qualifies_names;
} Describer;

/* A new copy of the plan's condition, in which only constants are known. */
static Condition *
plan_condition(const CustomScan *plan)
{
    return condition_restore(lsecond(plan->custom_private), plan->custom_exprs);
}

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

/* Whether the store covers the snapshot is settled here, once for the whole query. */
static void
begin_scan(CustomScanState *node, EState *estate, int flags)
{
    Assert(node->ss.ss_currentRelation != NULL);

    StoreScanState *state = (StoreScanState *) node;
    const CustomScan *plan = (CustomScan *) node->ss.ps.plan;

    use_table_slot(&node->ss, estate);
    state->attnum = (AttrNumber) intVal(linitial(plan->custom_private));
    state->condition = plan_condition(plan);
    state->inputs = condition_inputs(state->condition);
    state->input_exprs = ExecInitExprList(plan->custom_exprs, &node->ss.ps);
    Assert(list_length(state->inputs) == list_length(state->input_exprs));
    state->rows.table = node->ss.ss_currentRelation;
    state->rows.snapshot = estate->es_snapshot;
    if (flags & EXEC_FLAG_EXPLAIN_ONLY)
        return;

    state->memory =
        AllocSetContextCreate(estate->es_query_cxt, "prelevel scan", ALLOCSET_DEFAULT_SIZES);
    if (IsMVCCSnapshot(estate->es_snapshot))
        state->search = store_search_begin(state->rows.table, state->attnum, estate->es_snapshot,
                                           &state->refusal);
    else
        state->refusal = "the query does not use an ordinary snapshot";
}

/* Only a constant, or a parameter whose subplan does not have to run first, is sure not to fail. */
static bool
input_may_fail(Expr *expr, const EState *estate)
{
    expr = strip_relabels(expr);
    if (!IsA(expr, Param))
        return !IsA(expr, Const);

    const Param *param = (const Param *) expr;

    return param->paramkind == PARAM_EXEC &&
           estate->es_param_exec_vals[param->paramid].execPlan != NULL;
}

static bool
inputs_may_fail(const StoreScanState *state)
{
    ListCell *cell;

    foreach (cell, state->inputs)
    {
        if (input_may_fail(((const Input *) lfirst(cell))->expr, state->base.ss.ps.state))
            return true;
    }
    return false;
}

/*
 * A plain scan of an empty table evaluates nothing, so neither may we if that could fail.
 *
 * A serializable transaction has to notice the writes that it cannot see. Its lock catches those to
 * come, but earlier ones show only in the table's own row versions, so it visits them all once.
 */
static bool
table_is_empty(StoreScanState *state)
{
    bool is_serializable = IsolationIsSerializable();

    if (state->table_has_rows || !(is_serializable || inputs_may_fail(state)))
        return false;
    state->table_has_rows =
        rows_exist(&state->rows, state->base.ss.ss_ScanTupleSlot, is_serializable);
    return !state->table_has_rows;
}

/* Compares bytes. Every input is text, jsonb or an array, and both sides have been detoasted. */
static bool
input_is(const Input *input, NullableDatum value)
{
    Assert(input->is_known);
    if (input->is_null || value.isnull)
        return input->is_null == value.isnull;
    return datumIsEqual(input->datum, value.value, false, -1);
}

/*
 * Returns whether they differ from those of the last search, which is then forgotten. The values
 * are copied, since they must outlive the outer row that they may come from.
 */
static bool
evaluate_inputs(StoreScanState *state)
{
    ExprContext *context = state->base.ss.ps.ps_ExprContext;
    MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
    int count = list_length(state->inputs);
    NullableDatum *values = palloc(count * sizeof(NullableDatum));
    bool changed = !state->has_searched;

    for (int i = 0; i < count; i++)
    {
        values[i].value = ExecEvalExpr(list_nth(state->input_exprs, i), context, &values[i].isnull);
        if (!values[i].isnull)
            values[i].value = PointerGetDatum(PG_DETOAST_DATUM(values[i].value));
        changed = changed || !input_is(list_nth(state->inputs, i), values[i]);
    }
    if (changed)
    {
        state->has_searched = false;
        MemoryContextReset(state->memory);
        MemoryContextSwitchTo(state->memory);
        for (int i = 0; i < count; i++)
        {
            Input *input = list_nth(state->inputs, i);

            input->is_known = true;
            input->is_null = values[i].isnull;
            input->datum = input->is_null ? 0 : datumCopy(values[i].value, false, -1);
        }
    }
    MemoryContextSwitchTo(caller);
    return changed;
}

/* Returns why the whole table is to be read, or NULL once the candidates are set. */
static const char *
find_candidates(StoreScanState *state)
{
    Assert(state->search != NULL);
    Assert(CurrentMemoryContext == state->memory);

    ConditionProbe asked = condition_probe(state->condition);
    const char *refusal;

    Assert(!asked.has_unknown_path);
    if (asked.refusal != NULL)
        return asked.refusal;
    if (asked.probe == NULL)
        return "the indexes can rule out no row for these conditions";
    state->searches++;
    if (!store_search(state->search, asked.probe, asked.has_standard_path, &state->rows.candidates,
                      &state->rows.candidate_count, &refusal))
        return refusal;
    state->candidates += state->rows.candidate_count;
    return NULL;
}

/* The reason outlives the search that gave it, for EXPLAIN. */
static void
note_refusal(StoreScanState *state, const char *reason)
{
    if (state->refusal == NULL)
        state->refusal = MemoryContextStrdup(state->base.ss.ps.state->es_query_cxt, reason);
}

static void
search_store(StoreScanState *state)
{
    MemoryContext caller = MemoryContextSwitchTo(state->memory);
    const char *reason = find_candidates(state);

    MemoryContextSwitchTo(caller);
    state->has_searched = true;
    state->rows.reads_all = reason != NULL;
    if (reason != NULL)
        note_refusal(state, reason);
}

/*
 * Decides which rows to read. This waits for the first fetch, since parameters from other nodes
 * have no values when the executor starts.
 */
static void
start_scan(StoreScanState *state)
{
    Assert(!state->is_started);

    /* A search takes no predicate locks, so the table is locked as for a sequential scan. */
    PredicateLockRelation(state->rows.table, state->rows.snapshot);
    if (!prelevel_enable)
        note_refusal(state, "prelevel.enable is off");
    if (state->search == NULL || !prelevel_enable)
    {
        state->has_searched = false;
        state->rows.reads_all = true;
    }
    else if (table_is_empty(state))
    {
        state->has_searched = false;
        state->rows.reads_all = false;
        state->rows.candidate_count = 0;
    }
    else if (evaluate_inputs(state))
        search_store(state);

    if (state->rows.reads_all)
        state->table_reads++;
    state->is_started = true;
}

static TupleTableSlot *
next_row(ScanState *scan)
{
    StoreScanState *state = (StoreScanState *) scan;
    TupleTableSlot *slot = scan->ss_ScanTupleSlot;

    if (!state->is_started)
        start_scan(state);
    return rows_next(&state->rows, scan->ps.state->es_direction, slot) ? slot
                                                                       : ExecClearTuple(slot);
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
    return ExecScan(&node->ss, next_row, recheck_row);
}

/* Keeps the candidates, which serve again if the inputs turn out the same. */
static void
rescan(CustomScanState *node)
{
    StoreScanState *state = (StoreScanState *) node;

    ExecScanReScan(&node->ss);
    rows_rewind(&state->rows);
    state->is_started = false;
}

static void
end_scan(CustomScanState *node)
{
    StoreScanState *state = (StoreScanState *) node;

    rows_close(&state->rows);
    if (state->search != NULL)
        store_search_end(state->search);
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
    ((StoreScanState *) node)->rows.claims = shared;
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

/* Whether all inputs are known, so that EXPLAIN can show the probe itself. */
static bool
is_constant(Condition *condition)
{
    List *inputs = condition_inputs(condition);
    ListCell *cell;

    foreach (cell, inputs)
    {
        if (!((const Input *) lfirst(cell))->is_known)
            return false;
    }
    return true;
}

static char *
input_text(const Describer *describer, const Input *input)
{
    return deparse_expression((Node *) input->expr, describer->context, describer->qualifies_names,
                              false);
}

static void
describe_leaf(Describer *describer, const Condition *leaf)
{
    const char *path = input_text(describer, &leaf->path);

    if (!condition_has_value(leaf->kind))
        appendStringInfo(&describer->out, "path %s %s", path,
                         leaf->kind == CONDITION_TRUE ? "holds" : "exists");
    else
        appendStringInfo(&describer->out, "path %s has %s%s", path,
                         leaf->kind == CONDITION_ANY_VALUE    ? "any of "
                         : leaf->kind == CONDITION_ALL_VALUES ? "all of "
                                                              : "",
                         input_text(describer, &leaf->value));
}

/* Writes each constant part as its probe, and any other leaf by its inputs' SQL. */
static void
describe(Describer *describer, Condition *condition)
{
    const Probe *probe = is_constant(condition) ? condition_probe(condition).probe : NULL;
    ListCell *cell;

    check_stack_depth();
    if (probe != NULL)
    {
        appendStringInfoString(&describer->out, probe_describe(probe));
        return;
    }
    if (condition->operands == NIL)
        describe_leaf(describer, condition);
    foreach (cell, condition->operands)
    {
        if (foreach_current_index(cell) > 0)
            appendStringInfoString(&describer->out,
                                   condition->kind == CONDITION_AND ? " AND " : " OR ");
        appendStringInfoChar(&describer->out, '(');
        describe(describer, lfirst(cell));
        appendStringInfoChar(&describer->out, ')');
    }
}

static void
explain_condition(Condition *condition, Plan *plan, List *ancestors, ExplainState *es)
{
    Describer describer = {.context = set_deparse_context_plan(es->deparse_cxt, plan, ancestors),
                           .qualifies_names = es->verbose};

    initStringInfo(&describer.out);
    describe(&describer, condition);
    ExplainPropertyText("Store Cond", describer.out.data, es);
}

static void
explain_indexes(const StoreScanState *state, Condition *condition, ExplainState *es)
{
    const Probe *probe = condition_probe(condition).probe;
    ShreddedColumn column;

    if (probe != NULL &&
        find_shredded_column(RelationGetRelid(state->rows.table), state->attnum, &column) &&
        column.state == STORE_READY)
        ExplainPropertyList("Store Indexes", store_search_index_names(&column, probe), es);
}

static void
explain_steps(Condition *condition, ExplainState *es)
{
    List *leaves = condition_leaves(condition);
    List *steps = NIL;
    ListCell *cell;

    foreach (cell, leaves)
    {
        const XPath *path = condition_path(lfirst(cell));

        if (path != NULL)
            steps = lappend(steps, xpath_describe(path));
    }
    if (steps != NIL)
        ExplainPropertyList("Steps", steps, es);
}

/* These are totals over all loops, of this process alone. */
static void
explain_counts(const StoreScanState *state, ExplainState *es)
{
    ExplainPropertyUInteger("Store Searches", NULL, state->searches, es);
    ExplainPropertyUInteger("Candidates", NULL, state->candidates, es);
    if (state->table_reads > 0 || es->format != EXPLAIN_FORMAT_TEXT)
        ExplainPropertyUInteger("Whole-Table Reads", NULL, state->table_reads, es);
    if (state->table_reads > 0)
        ExplainPropertyText("Whole-Table Reason", state->refusal, es);
}

/* Uses a new copy of the condition, so that it shows the plan and not the last search's values. */
static void
explain_store_scan(CustomScanState *node, List *ancestors, ExplainState *es)
{
    const StoreScanState *state = (StoreScanState *) node;
    Condition *condition = plan_condition((CustomScan *) node->ss.ps.plan);

    ExplainPropertyText("Store Column",
                        get_attname(RelationGetRelid(state->rows.table), state->attnum, false), es);
    explain_condition(condition, node->ss.ps.plan, ancestors, es);
    explain_indexes(state, condition, es);
    if (es->verbose)
        explain_steps(condition, es);
    if (es->analyze)
        explain_counts(state, es);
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
