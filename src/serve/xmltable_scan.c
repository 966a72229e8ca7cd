/*
 * Running an XMLTABLE with our evaluator.
 *
 * XMLTABLE is a plan node and not a function, so it cannot have a stand-in. The planner hook wraps
 * its document in a marker. adopt_xmltables(), which the executor hook calls, finds the nodes that
 * have one, and replaces their function for fetching a row. Ending and rescanning stay with the
 * server's code.
 *
 * The built-in makes all of a document's rows before it returns one, so a LIMIT hides no error. We
 * do the same: we "keep" the rows in the node's own tuplestore, which the executor rewinds and
 * frees. But when no later row can fail, rows are "streamed": they are made in small batches, as
 * they are asked for. If the evaluator declines a value, we "hand over" to the built-in, which
 * keeps the remaining rows.
 *
 * A streamed row is not copied. Its values lie in the arena or in the node's per-tuple memory until
 * the next row is asked for, and never in the store's pages. Any number of nodes may be half read,
 * so a document gives up its pins after each batch, before other code runs.
 */
#include "postgres.h"

#include "access/transam.h"
#include "executor/executor.h"
#include "executor/tablefunc.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/expandeddatum.h"
#include "utils/memutils.h"
#include "utils/xml.h"

#include "serve/site.h"
#include "serve/xmltable_columns.h"
#include "serve/xmltable_scan.h"
#include "tree/navigate.h"

/* A batch is twice as long as the one before, so that a LIMIT wastes little. These bound it. */
#define MAX_BATCH_ROWS 64
#define MAX_BATCH_BYTES (64 * 1024)

/* The state of one adopted node, in the node's `opaque` field. */
typedef struct XmlTableScan
{
    TableFuncScanState *node;
    CallSite site;
    ExprState *document_expression; /* without the marker, and so without any cast that it owes */
    XmlTablePaths paths;
    XmlTableColumn *columns;
    int column_count;
    int ordinality_column;
    bool may_stream;     /* making the rows again, for a rescan, is as good as keeping them */
    bool runs_user_code; /* for a column's default or type */

    /* The current document. Its memory is the node's perTableCxt. */
    Datum value;
    bool is_open;
    bool is_streaming;      /* stays set after the last row, until a rescan */
    NodeSet rows;           /* in the memory of the row path's evaluator */
    size_t prefetched_rows; /* see prefetch_values() */
    Fallback fallback;

    /* The place of the next value. Those before it in its row are in the scan slot. */
    size_t row;
    int column;
    Arena arena;
    ArenaMark arena_start;

    /* Streamed rows that have been made. Those from `next_value` on are still to be returned. */
    Datum *batch;
    Datum *next_value;
    Datum *batch_end;
    bool is_declined; /* the row after them is left to the built-in */

    StoredDocument stored;
} XmlTableScan;

static inline ExprContext *
expression_context(const XmlTableScan *scan)
{
    return scan->node->ss.ps.ps_ExprContext;
}

/* Only now is it known who has made the document's rows. */
static void
end_document(XmlTableScan *scan, bool hands_over)
{
    if (scan->is_open || hands_over)
        site_count(&scan->site, hands_over);
    if (scan->is_open)
        site_close(&scan->site, &scan->stored);
    scan->is_open = false;
}

static void
close_document(XmlTableScan *scan)
{
    end_document(scan, false);
}

/* Notes the reason for a fallback, and returns false for the caller to pass on. */
static bool
decline(XmlTableScan *scan, const char *reason)
{
    scan->fallback = site_fallback(&scan->site, reason, NULL);
    return false;
}

/*
 * Opens the document and evaluates the row path. Returns false if the built-in must make the rows.
 */
static bool
find_rows(XmlTableScan *scan)
{
    Assert(!scan->is_open);
    Assert(CurrentMemoryContext == scan->node->perTableCxt);

    Document *doc = &scan->stored.document;

    scan->is_open = site_open(&scan->site, scan->value, &scan->stored, &scan->fallback);
    if (!scan->is_open)
        return false;
    if (doc->head.flags & DOC_XPATH_ONLY)
        return decline(scan, "XMLTABLE and xpath() read this value's XML declaration differently");

    if (scan->runs_user_code || !scan->paths.are_constant)
        store_unpin_document(&scan->stored);

    const char *reason = xmltable_paths_compile(&scan->paths);
    XPathValue value;

    if (reason != NULL)
        return decline(scan, reason);
    evaluator_bind(scan->paths.rows.evaluator, doc);
    reason = evaluate(scan->paths.rows.evaluator, DOCUMENT_NODE, ALL_NODES, &value);
    if (reason != NULL)
        return decline(scan, reason);
    if (value.type == VALUE_NODES)
        scan->rows = value.set;
    for (int i = 0; i < scan->column_count; i++)
    {
        if (i != scan->ordinality_column)
            evaluator_bind(scan->paths.columns[i].evaluator, doc);
    }
    return true;
}

/* Every reader of a slot shares its values, so an expanded one must not be writable. */
static NullableDatum
default_value(const XmlTableScan *scan)
{
    ExprState *expression = list_nth(scan->node->coldefexprs, scan->column);
    Form_pg_attribute attribute = TupleDescAttr(xmltable_columns(scan->node), scan->column);
    NullableDatum result = {.isnull = true};

    if (expression != NULL)
        result.value = ExecEvalExpr(expression, expression_context(scan), &result.isnull);
    if (result.isnull && bms_is_member(scan->column, scan->node->notnulls))
        ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
                errmsg("null is not allowed in column \"%s\"", NameStr(attribute->attname)));
    result.value = MakeExpandedObjectReadOnly(result.value, result.isnull, attribute->attlen);
    return result;
}

/*
 * Completes the row in the scan slot, from the store or else from the built-in's current row.
 * Returns false if the evaluator declines, and leaves `column` at the value that is still to be
 * made.
 */
static pg_attribute_always_inline bool
fill_row(XmlTableScan *scan, TableFuncScanState *builtin)
{
    Assert(builtin != NULL || (scan->is_open && scan->row < scan->rows.count));

    TupleTableSlot *slot = scan->node->ss.ss_ScanTupleSlot;

    if (builtin == NULL && scan->row == scan->prefetched_rows)
        scan->prefetched_rows += prefetch_values(
            &scan->stored.document, scan->rows.nodes + scan->row, scan->rows.count - scan->row);
    if (scan->column == 0)
        arena_release(&scan->arena, scan->arena_start);
    for (; scan->column < scan->column_count; scan->column++)
    {
        int column = scan->column;
        NullableDatum result = {0};

        if (column == scan->ordinality_column)
            result.value = Int32GetDatum((int32) (scan->row + 1));
        else if (builtin != NULL)
        {
            Form_pg_attribute attribute = TupleDescAttr(slot->tts_tupleDescriptor, column);

            result.value = builtin->routine->GetValue(builtin, column, attribute->atttypid,
                                                      attribute->atttypmod, &result.isnull);
        }
        else
        {
            const char *reason =
                xmltable_column_value(&scan->columns[column], &scan->stored.document,
                                      scan->rows.nodes[scan->row], &scan->arena, &result);

            if (unlikely(reason != NULL))
                return decline(scan, reason);
        }
        if (result.isnull)
            result = default_value(scan);
        slot->tts_values[column] = result.value;
        slot->tts_isnull[column] = result.isnull;
    }
    scan->column = 0;
    scan->row++;
    return true;
}

static void
begin_keeping_rows(XmlTableScan *scan)
{
    if (scan->node->tupstore != NULL)
        return;

    MemoryContext caller = MemoryContextSwitchTo(expression_context(scan)->ecxt_per_query_memory);

    scan->node->tupstore = tuplestore_begin_heap(false, false, work_mem);
    MemoryContextSwitchTo(caller);
}

/* The tuplestore copies the values, so the row's memory can go. */
static void
keep_row(XmlTableScan *scan)
{
    Assert(scan->node->tupstore != NULL && scan->column == 0);

    TupleTableSlot *slot = scan->node->ss.ss_ScanTupleSlot;

    tuplestore_putvalues(scan->node->tupstore, slot->tts_tupleDescriptor, slot->tts_values,
                         slot->tts_isnull);
    ResetExprContext(expression_context(scan));
    CHECK_FOR_INTERRUPTS();
}

/* Parses the value with libxml2, and passes over the rows that have been made already. */
static void
keep_builtin_rows(XmlTableScan *scan, TableFuncScanState *builtin)
{
    const TableFuncRoutine *routine = builtin->routine;

    MemoryContextSwitchTo(scan->node->perTableCxt);
    routine->InitOpaque(builtin, scan->column_count);
    routine->SetDocument(builtin, site_cast(&scan->site, scan->value));
    xmltable_paths_replay(&scan->paths, builtin);

    MemoryContextSwitchTo(expression_context(scan)->ecxt_per_tuple_memory);
    for (size_t row = 0; routine->FetchRow(builtin); row++)
    {
        if (row == scan->row && fill_row(scan, builtin))
            keep_row(scan);
    }
}

/* The built-in goes on from the place of the next value, so nothing is evaluated twice. */
static pg_noinline void
hand_over(XmlTableScan *scan)
{
    TableFuncScanState *builtin = MemoryContextAlloc(scan->node->perTableCxt, sizeof(*builtin));

    /* The built-in keeps its state in `opaque` too, so it gets a copy of the node. */
    *builtin = *scan->node;
    builtin->opaque = NULL;
    end_document(scan, true);
    begin_keeping_rows(scan);
    PG_TRY();
    {
        keep_builtin_rows(scan, builtin);
    }
    PG_FINALLY();
    {
        if (builtin->opaque != NULL)
            builtin->routine->DestroyOpaque(builtin);
    }
    PG_END_TRY();
    report_fallback(&scan->site, &scan->fallback);
}

static void
keep_stored_rows(XmlTableScan *scan)
{
    begin_keeping_rows(scan);
    MemoryContextSwitchTo(expression_context(scan)->ecxt_per_tuple_memory);
    while (scan->row < scan->rows.count && fill_row(scan, NULL))
        keep_row(scan);
    if (scan->row < scan->rows.count)
        hand_over(scan);
    close_document(scan);
}

/*
 * The executor calls this just before a rescan, and at its end. After an error it does not, and the
 * resource owner releases the document's pins.
 */
static void
stop_streaming(Datum argument)
{
    XmlTableScan *scan = (XmlTableScan *) DatumGetPointer(argument);
    TableFuncScanState *node = scan->node;

    close_document(scan);
    scan->is_streaming = false;
    scan->next_value = scan->batch_end = NULL;

    /* After a handover it holds only the later rows. */
    if (node->tupstore != NULL)
        tuplestore_end(node->tupstore);
    node->tupstore = NULL;

    /* The same rows are wanted again, and perhaps many times. */
    if (node->ss.ps.chgParam == NULL)
        scan->may_stream = false;
}

/* A store that stayed open between rows would keep a function from dropping its table. */
static bool
holds_unnamed_store(const XmlTableScan *scan)
{
    return (scan->site.flags & CALL_PARAMETER) && scan->is_open && scan->stored.source != NULL;
}

static bool
later_rows_cannot_fail(const XmlTableScan *scan)
{
    for (int i = 0; scan->rows.count > 1 && i < scan->column_count; i++)
    {
        if (i != scan->ordinality_column && !xmltable_column_cannot_fail(&scan->columns[i]))
            return false;
    }
    return true;
}

/*
 * Evaluates the document expression, and then either keeps all its rows or prepares to stream them.
 * A NULL document has no rows. This changes the current memory context, which next_row() restores.
 */
static void
begin_document(XmlTableScan *scan)
{
    Assert(!scan->is_open && !scan->is_streaming);

    bool is_null;

    MemoryContextReset(scan->node->perTableCxt);
    MemoryContextSwitchTo(scan->node->perTableCxt);
    xmltable_paths_forget(&scan->paths);
    scan->rows = (NodeSet){0};
    scan->prefetched_rows = 0;
    scan->row = 0;
    scan->column = 0;
    scan->value = ExecEvalExpr(scan->document_expression, expression_context(scan), &is_null);

    if (!is_null && !find_rows(scan))
    {
        hand_over(scan);
        return;
    }

    Fallback missed = is_null ? (Fallback){0} : scan->fallback;

    if (scan->may_stream && !holds_unnamed_store(scan) && later_rows_cannot_fail(scan))
    {
        RegisterExprContextCallback(expression_context(scan), stop_streaming,
                                    PointerGetDatum(scan));
        scan->is_streaming = true;
        scan->is_declined = false;
    }
    else
        keep_stored_rows(scan);
    report_fallback(&scan->site, &missed);
}

/* Makes the values of the next row, which cannot fail. Returns their size, or 0 for a decline. */
static inline size_t
make_texts(XmlTableScan *scan, Datum *values)
{
    size_t size = 1;

    for (int i = 0; i < scan->column_count; i++)
    {
        if (i == scan->ordinality_column)
        {
            values[i] = Int32GetDatum((int32) (scan->row + 1));
            continue;
        }

        const char *reason = xmltable_column_text(&scan->columns[i], scan->rows.nodes[scan->row],
                                                  &scan->arena, &values[i]);

        if (unlikely(reason != NULL))
            return decline(scan, reason);
        size += VARSIZE(DatumGetPointer(values[i]));
    }
    return size;
}

static void
make_batch(XmlTableScan *scan)
{
    if (scan->row == scan->prefetched_rows)
        scan->prefetched_rows += prefetch_values(
            &scan->stored.document, scan->rows.nodes + scan->row, scan->rows.count - scan->row);

    size_t end = Min(scan->row + Min(scan->row + 1, MAX_BATCH_ROWS), scan->prefetched_rows);

    if (scan->batch == NULL)
        scan->batch = MemoryContextAlloc(scan->arena.memory,
                                         sizeof(Datum) * MAX_BATCH_ROWS * scan->column_count);
    arena_release(&scan->arena, scan->arena_start);
    scan->next_value = scan->batch_end = scan->batch;
    for (size_t bytes = 0; scan->row < end && bytes < MAX_BATCH_BYTES; scan->row++)
    {
        size_t size = make_texts(scan, scan->batch_end);

        if (size == 0)
        {
            scan->is_declined = true;
            break;
        }
        bytes += size;
        scan->batch_end += scan->column_count;
    }
    store_release_pins(&scan->stored);
}

static inline TupleTableSlot *
take_from_batch(XmlTableScan *scan, TupleTableSlot *slot)
{
    for (int i = 0; i < scan->column_count; i++)
    {
        slot->tts_values[i] = *scan->next_value++;
        slot->tts_isnull[i] = false;
    }
    return ExecStoreVirtualTuple(slot);
}

/* Leaves the slot empty after the last row, and after a handover. A sole row may be of any kind. */
static void
stream_row(XmlTableScan *scan, TupleTableSlot *slot)
{
    Assert(scan->is_streaming && scan->next_value == scan->batch_end);
    MemoryContextSwitchTo(expression_context(scan)->ecxt_per_tuple_memory);
    if (scan->row < scan->rows.count)
    {
        if (scan->rows.count > 1 && !scan->is_declined)
            make_batch(scan);
        if (scan->next_value != scan->batch_end)
            take_from_batch(scan, slot);
        else if (scan->rows.count == 1 && fill_row(scan, NULL))
            ExecStoreVirtualTuple(slot);
        else
            hand_over(scan);
    }
    if (scan->row == scan->rows.count)
        close_document(scan);
}

/* With no tuplestore and no stream, the node has not run since its start or its last rescan. */
static TupleTableSlot *
next_row(ScanState *state)
{
    TableFuncScanState *node = (TableFuncScanState *) state;
    XmlTableScan *scan = node->opaque;
    TupleTableSlot *slot = ExecClearTuple(state->ss_ScanTupleSlot);
    MemoryContext caller = CurrentMemoryContext;

    if (scan->next_value != scan->batch_end)
        return take_from_batch(scan, slot);
    if (node->tupstore == NULL && !scan->is_streaming)
        begin_document(scan);
    if (node->tupstore == NULL)
        stream_row(scan, slot);
    MemoryContextSwitchTo(caller);
    if (node->tupstore != NULL)
        (void) tuplestore_gettupleslot(node->tupstore, true, false, slot);
    return slot;
}

/* ExecScan() wants one, but the node has no conditions of its own to check again. */
static bool
recheck_row(ScanState *state, TupleTableSlot *slot)
{
    return true;
}

static TupleTableSlot *
execute(PlanState *state)
{
    XmlTableScan *scan = ((TableFuncScanState *) state)->opaque;

    /* ExecScan() would have nothing to add to a row that is ready. */
    if (scan->next_value != scan->batch_end && state->qual == NULL && state->ps_ProjInfo == NULL &&
        state->state->es_epq_active == NULL)
        return take_from_batch(scan, ExecClearTuple(scan->node->ss.ss_ScanTupleSlot));
    return ExecScan((ScanState *) state, next_row, recheck_row);
}

/* A default may call any function, and so may the input of a domain or of a user's type. */
static bool
columns_run_user_code(TableFuncScanState *node)
{
    for (int i = 0; i < xmltable_columns(node)->natts; i++)
    {
        const Node *expression = list_nth(xmltable_function(node)->coldefexprs, i);

        if ((expression != NULL && !IsA(expression, Const)) ||
            TupleDescAttr(xmltable_columns(node), i)->atttypid >= FirstNormalObjectId)
            return true;
    }
    return false;
}

static void
init_columns(XmlTableScan *scan)
{
    int output = 0;

    scan->columns = palloc(scan->column_count * sizeof(XmlTableColumn));
    for (int i = 0; i < scan->column_count; i++)
    {
        XmlTableColumn *column = &scan->columns[i];

        xmltable_column_init(column, &scan->paths, i);
        if (column->is_xml && output < FRAGMENT_OUTPUTS)
            column->may_pack = (scan->site.flags & CALL_GIVES_FRAGMENTS(output++)) != 0;
    }
}

/* Takes over a node that has not run yet, if the planner marked its document. */
static void
xmltable_scan_adopt(TableFuncScanState *node)
{
    Node *function = (Node *) xmltable_function(node);
    const FuncExpr *marker = (const FuncExpr *) xmltable_function(node)->docexpr;

    if (node->routine != &XmlTableRoutine || node->opaque != NULL ||
        !is_stand_in_call((const Node *) marker))
        return;

    MemoryContext caller = MemoryContextSwitchTo(node->ss.ps.state->es_query_cxt);
    XmlTableScan *scan = palloc0(sizeof(XmlTableScan));

    scan->node = node;
    site_init_from_call(&scan->site, marker);
    scan->document_expression = ExecInitExpr(linitial(marker->args), &node->ss.ps);
    xmltable_paths_init(&scan->paths, node);
    scan->column_count = xmltable_columns(node)->natts;
    scan->ordinality_column = xmltable_function(node)->ordinalitycol;
    init_columns(scan);
    scan->may_stream = !contain_volatile_functions(function) && !contain_subplans(function);
    scan->runs_user_code = columns_run_user_code(node);
    arena_init(&scan->arena, CurrentMemoryContext);
    scan->arena_start = arena_mark(&scan->arena);

    node->opaque = scan;
    ExecSetExecProcNode(&node->ss.ps, execute);
    MemoryContextSwitchTo(caller);
}

bool
adopt_xmltables(PlanState *state, void *context)
{
    if (state == NULL)
        return false;
    if (IsA(state, TableFuncScanState))
        xmltable_scan_adopt((TableFuncScanState *) state);
    return planstate_tree_walker(state, adopt_xmltables, context);
}
