/*
 * From a probe to the rows of the table that may satisfy it. The first half of the file finds the
 * anchors, and the second follows their row keys through the table's index.
 *
 * Of an AND only the cheapest operand is looked up. An anchor that holds its document's only block
 * is then tested against the whole probe. Larger documents may satisfy each operand in another
 * block, so they are intersected by their numbers.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/heapam.h"
#include "access/relation.h"
#include "access/table.h"
#include "access/tableam.h"
#include "lib/qunique.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/snapshot.h"

#include "format/block.h"
#include "store/catalog/age.h"
#include "store/catalog/catalog.h"
#include "store/read/source.h"
#include "store/relation/relation.h"
#include "store/identity/row_key.h"
#include "store/row/row_scan.h"
#include "store/search/coverage.h"
#include "store/search/estimate.h"
#include "store/search/search.h"
#include "store/row/value_keys.h"

/* Told the row key of an anchor that the snapshot sees. Returns false if it has no more room. */
typedef bool (*AnchorFound)(void *arg, Slice key);

typedef struct AnchorFinder
{
    Relation store;
    const Oid *indexes;
    Snapshot snapshot;
    size_t max_rows; /* in any one list */
    AnchorFound found;
    void *arg;

    BlockNumber page_count; /* of the store, when last asked */
    ValueIndex values;
    Estimator estimator;
    TidList always_visited[2]; /* by dialect; read when first needed */
} AnchorFinder;

/* Evaluating a path on a document of several blocks costs at least as much as reading these. */
#define ENTRIES_PER_RECHECK 32

/* A row may be in three lists of TIDs, two of document numbers, and the pending list's copy. */
#define BYTES_PER_ROW 48

/* To test each anchor against a long list would cost the square of its length. */
#define MAX_TESTED_OPERANDS 16

typedef struct Documents
{
    int64 *numbers; /* sorted */
    size_t count;
} Documents;

/* What to do with the anchors among some rows. Without a probe they are passed over. */
typedef struct AnchorTest
{
    const Probe *probe;
    bool standard_dialect;
} AnchorTest;

static size_t
most_rows(void)
{
    return (size_t) work_mem * 1024 / BYTES_PER_ROW;
}

/* The caller has set the first group of fields and zeroed the rest. The finder must not move. */
static void
anchor_finder_open(AnchorFinder *finder)
{
    value_index_open(&finder->values, open_store_index(finder->indexes[INDEX_VALUE]));
    finder->estimator.index = &finder->values;
}

static void
anchor_finder_close(AnchorFinder *finder)
{
    value_index_close(&finder->values);
}

static bool
add_rows_with_name(AnchorFinder *finder, uint32 name, TidList *rows)
{
    Relation index = open_store_index(finder->indexes[INDEX_BLOCK]);
    BlockBox query =
        block_box_query_any_document(&(BlockWindow){0, PG_UINT32_MAX, 0, MAX_LEVEL, name});
    IndexScanDesc scan = scan_blocks(finder->store, index, &query, false);
    ItemPointer row;
    bool fits = true;

    while (fits && (row = index_getnext_tid(scan, ForwardScanDirection)))
    {
        CHECK_FOR_INTERRUPTS();
        fits = tid_list_add(rows, *row);
    }
    index_endscan(scan);
    index_close(index, AccessShareLock);
    return fits;
}

static bool
add_rows_with_value(AnchorFinder *finder, const Probe *probe, TidList *rows)
{
    ValueScan scan = scan_of_all_rows(rows);

    return value_index_find(&finder->values, probe->keys, &scan);
}

/*
 * Adds a row of each document that satisfies the probe. The opaque key of a name is looked up once,
 * however many values of it an OR lists: those done are in *names.
 */
static bool
add_rows(AnchorFinder *finder, const Probe *probe, List **names, TidList *rows)
{
    ValueScan scan = scan_of_all_rows(rows);
    ListCell *cell;

    check_stack_depth();
    switch (probe->kind)
    {
        case PROBE_NAME:
            return add_rows_with_name(finder, probe->name, rows);
        case PROBE_KEYS:
            if (!add_rows_with_value(finder, probe, rows))
                return false;
            if (list_member_int(*names, (int) probe->name))
                return true;
            *names = lappend_int(*names, (int) probe->name);
            return value_index_find(&finder->values, one_key(opaque_key(probe->name)), &scan);
        case PROBE_AND:
            return add_rows(finder, cheapest_operand(&finder->estimator, probe), names, rows);
        case PROBE_OR:
            foreach (cell, probe->operands)
                if (!add_rows(finder, lfirst(cell), names, rows))
                    return false;
            return true;
        case PROBE_SOME_VALUE:
            break;
    }
    elog(ERROR, "cannot search for a value that is not known");
}

static bool
add_always_visited(AnchorFinder *finder, bool standard_dialect, TidList *rows)
{
    TidList *visited = &finder->always_visited[standard_dialect];

    if (!visited->items)
    {
        MemoryContext caller = MemoryContextSwitchTo(finder->values.memory);
        TidList all = tid_list_create(most_rows());
        ValueScan scan = scan_of_all_rows(&all);

        MemoryContextSwitchTo(caller);
        value_index_find(&finder->values, visit_keys(standard_dialect), &scan);
        *visited = all;
    }
    if (visited->count == visited->limit)
        return false;
    for (size_t i = 0; i < visited->count; i++)
        if (!tid_list_add(rows, visited->items[i]))
            return false;
    return true;
}

static bool
block_satisfies(const NodeBlock *block, const Probe *probe)
{
    ListCell *cell;

    if (!probe_is_leaf(probe))
    {
        bool decisive = probe->kind == PROBE_OR;

        check_stack_depth();
        if (list_length(probe->operands) > MAX_TESTED_OPERANDS)
            return true;
        foreach (cell, probe->operands)
            if (block_satisfies(block, lfirst(cell)) == decisive)
                return decisive;
        return !decisive;
    }

    KeyRange range = probe->kind == PROBE_KEYS ? probe->keys : name_keys(probe->name);
    ValueKey opaque = opaque_key(probe->name);

    for (int i = 0; i < block->header->key_count; i++)
        if (range_has_key(range, block->keys[i]) || block->keys[i] == opaque)
            return true;
    return false;
}

/* What an OR of plain values finds satisfies it. */
static bool
index_settles(const Probe *probe)
{
    ListCell *cell;

    if (probe->kind != PROBE_OR)
        return probe->kind == PROBE_KEYS;
    foreach (cell, probe->operands)
        if (((const Probe *) lfirst(cell))->kind != PROBE_KEYS)
            return false;
    return true;
}

static bool
anchor_passes(const StoreRow *row, const AnchorTest *test)
{
    Slice bytes = block_bytes(row->part, &row->data);
    NodeBlock block;

    if (bytes.size == 0 ||
        range_has_key(visit_keys(test->standard_dialect), anchor_marker(&row->data)))
        return true;
    block_open(&block, bytes);
    return block_satisfies(&block, test->probe);
}

/*
 * Leaves the page pinned, which keeps the row in place. A part counts whoever sees it, since its
 * anchor decides. Visibility is checked by hand, because a fetch would take a predicate lock.
 */
static const StoreRow *
read_row(AnchorFinder *finder, ItemPointer tid, Buffer *buffer)
{
    HeapTupleData tuple = {.t_self = *tid, .t_tableOid = RelationGetRelid(finder->store)};

    CHECK_FOR_INTERRUPTS();
    if (!store_has_page(finder->store, ItemPointerGetBlockNumber(tid), &finder->page_count))
        return NULL;
    *buffer = ReleaseAndReadBuffer(*buffer, finder->store, ItemPointerGetBlockNumber(tid));
    LockBuffer(*buffer, BUFFER_LOCK_SHARE);

    const StoreRow *row =
        row_on_page(BufferGetPage(*buffer), ItemPointerGetOffsetNumber(tid), &tuple);

    if (row && row_is_anchor(row) &&
        !HeapTupleSatisfiesVisibility(&tuple, finder->snapshot, *buffer))
        row = NULL;
    LockBuffer(*buffer, BUFFER_LOCK_UNLOCK);
    return row;
}

static int
compare_numbers(const void *a, const void *b)
{
    int64 left = *(const int64 *) a;
    int64 right = *(const int64 *) b;

    return (left > right) - (left < right);
}

/* Reports the anchors that pass the test, and lists the documents of the parts. */
static bool
visit_rows(AnchorFinder *finder, TidList *rows, const AnchorTest *test, Documents *documents)
{
    bool is_settled = test->probe && index_settles(test->probe);
    Buffer buffer = InvalidBuffer;
    bool fits = true;
    size_t count = 0;

    tid_list_sort(rows);

    int64 *numbers = palloc_extended(rows->count * sizeof(int64), MCXT_ALLOC_HUGE);

    for (size_t i = 0; fits && i < rows->count; i++)
    {
        const StoreRow *row = read_row(finder, &rows->items[i], &buffer);

        if (row && !row_is_anchor(row))
            numbers[count++] = row->document;
        else if (row && test->probe && (is_settled || anchor_passes(row, test)))
            fits = finder->found(finder->arg, anchor_of(row).key);
    }
    if (BufferIsValid(buffer))
        ReleaseBuffer(buffer);
    qsort(numbers, count, sizeof(int64), compare_numbers);
    *documents = (Documents){numbers, qunique(numbers, count, sizeof(int64), compare_numbers)};
    return fits;
}

/* Leaves the documents as they are where the operand would cost more than it could save. */
static void
intersect(AnchorFinder *finder, const Probe *operand, TidList *rows, Documents *documents)
{
    double worth = (double) documents->count * ENTRIES_PER_RECHECK;
    List *names = NIL;
    Documents others;
    size_t kept = 0;

    rows->count = 0;
    if (documents->count == 0 || estimate_probe(&finder->estimator, operand).entries > worth ||
        !add_rows(finder, operand, &names, rows))
        return;
    visit_rows(finder, rows, &(AnchorTest){0}, &others);
    for (size_t i = 0; i < documents->count; i++)
        if (bsearch(&documents->numbers[i], others.numbers, others.count, sizeof(int64),
                    compare_numbers))
            documents->numbers[kept++] = documents->numbers[i];
    documents->count = kept;
    pfree(others.numbers);
}

static bool
visit_anchors_of(AnchorFinder *finder, Documents documents)
{
    Relation index = open_store_index(finder->indexes[INDEX_PART]);
    Buffer buffer = InvalidBuffer;
    bool fits = true;

    for (size_t i = 0; fits && i < documents.count; i++)
    {
        RowScan scan;
        ItemPointer tid;

        row_scan_begin(&scan, finder->store, index, SnapshotAny, documents.numbers[i],
                       &(int32){ANCHOR_WITH_PARTS});
        while (fits && (tid = index_getnext_tid(scan.scan, ForwardScanDirection)))
        {
            const StoreRow *row = read_row(finder, tid, &buffer);

            if (row && row_is_anchor(row))
                fits = finder->found(finder->arg, anchor_of(row).key);
        }
        row_scan_end(&scan);
    }
    if (BufferIsValid(buffer))
        ReleaseBuffer(buffer);
    index_close(index, AccessShareLock);
    return fits;
}

/* Allocates freely in the current memory context. False if there were too many rows. */
static bool
find_candidate_anchors(AnchorFinder *finder, const Probe *probe, bool standard_dialect)
{
    bool is_and = probe->kind == PROBE_AND;
    const Probe *first = is_and ? cheapest_operand(&finder->estimator, probe) : probe;
    List *operands = is_and ? probe->operands : NIL;
    TidList rows = tid_list_create(finder->max_rows);
    List *names = NIL;
    Documents documents;
    ListCell *cell;

    if (!add_always_visited(finder, standard_dialect, &rows) ||
        !add_rows(finder, first, &names, &rows) ||
        !visit_rows(finder, &rows, &(AnchorTest){probe, standard_dialect}, &documents))
        return false;
    foreach (cell, operands)
        if (lfirst(cell) != first)
            intersect(finder, lfirst(cell), &rows, &documents);
    return documents.count == 0 || visit_anchors_of(finder, documents);
}

struct StoreSearch
{
    Relation table;
    ShreddedColumn column;
    MemoryContext memory;
    const char *gap;     /* why the store does not cover the snapshot, as far as is known */
    bool has_opened;     /* finder.store is then open, or NULL if the store is not ready */
    int failing_values;  /* whether there are any, or -1 if that is not known yet */
    AnchorFinder finder; /* this and the rest are opened by the first search */
    bool is_open;
    MemoryContext scratch; /* of one search */
    Relation key_index;
    IndexScanDesc key_scan;
    ScanKey scan_keys;
    RowKey key;
    TupleTableSlot *row;
    TidList result;
};

#define TOO_NEW "the store is newer than the query's snapshot"

/* What this transaction has written is judged now, before the query adds writes of its own. */
StoreSearch *
store_search_begin(Relation table, AttrNumber attnum, Snapshot snapshot)
{
    StoreSearch *search = palloc0(sizeof(StoreSearch));

    search->table = table;
    search->memory = CurrentMemoryContext;
    search->failing_values = -1;
    search->finder.indexes = search->column.indexes;
    search->finder.snapshot = snapshot;
    if (find_shredded_column(RelationGetRelid(table), attnum, &search->column))
        search->gap = own_writes_gap(table, search->column.store, snapshot);
    else
    {
        search->gap = "the column is not shredded";
        search->has_opened = true;
    }
    return search;
}

static void
open_store_once(StoreSearch *search)
{
    ShreddedColumn *column = &search->column;
    Oid judged_store = column->store;

    if (search->has_opened)
        return;
    search->has_opened = true;

    /* A lock that we hold already brings no news, and a store can go out of use under it. */
    AcceptInvalidationMessages();
    search->finder.store = open_store(column, AccessShareLock);
    if (!search->finder.store)
        search->gap = store_state_reason(column->state);
    else if (!search->gap && (column->store != judged_store ||
                              store_is_newer_than(column, search->finder.snapshot)))
        search->gap = TOO_NEW;
}

/* Under a deferred constraint, several rows may have the key. */
static bool
add_rows_with_key(void *arg, Slice image)
{
    StoreSearch *search = arg;
    int count = search->column.record.key.count;
    bool fits = true;

    if (!key_from_image(&search->key, image))
        report_damage("an anchor's row key is cut short");

    /* The snapshot is from a time when the table had no index on the key. */
    if (search->key.is_absent)
    {
        search->gap = TOO_NEW;
        return false;
    }
    for (int i = 0; i < count; i++)
        search->scan_keys[i].sk_argument = search->key.values[i];

    /* The B-tree allocates on first use, and keeps that until the scan ends. */
    MemoryContext caller = MemoryContextSwitchTo(search->memory);

    index_rescan(search->key_scan, search->scan_keys, count, NULL, 0);
    while (fits && index_getnext_slot(search->key_scan, ForwardScanDirection, search->row))
        fits = tid_list_add(&search->result, search->row->tts_tid);
    MemoryContextSwitchTo(caller);
    return fits;
}

static void
open_search(StoreSearch *search)
{
    MemoryContext caller = MemoryContextSwitchTo(search->memory);
    int count = search->column.record.key.count;

    search->scratch =
        AllocSetContextCreate(search->memory, "prelevel search", ALLOCSET_DEFAULT_SIZES);
    search->finder.found = add_rows_with_key;
    search->finder.arg = search;
    anchor_finder_open(&search->finder);
    search->key_index = open_store_index(search->column.key_index);
    search->key.shape = key_shape(search->table, &search->column);
    search->scan_keys = palloc(count * sizeof(ScanKeyData));
    key_scan_keys(&search->key, search->key_index, search->scan_keys);
    search->key_scan =
        begin_index_scan(search->table, search->key_index, search->finder.snapshot, count);
    search->row = table_slot_create(search->table, NULL);
    search->result = tid_list_create(most_rows());
    search->is_open = true;
    MemoryContextSwitchTo(caller);
}

void
store_search_end(StoreSearch *search)
{
    if (search->is_open)
    {
        ExecDropSingleTupleTableSlot(search->row);
        index_endscan(search->key_scan);
        index_close(search->key_index, NoLock);
        anchor_finder_close(&search->finder);
        MemoryContextDelete(search->scratch);
    }
    if (search->finder.store)
        table_close(search->finder.store, NoLock);
    pfree(search);
}

static bool
find_rows(StoreSearch *search, const Probe *probe, bool standard_dialect, size_t limit)
{
    if (!search->is_open)
        open_search(search);
    search->result.count = 0;
    search->finder.max_rows = limit;

    MemoryContext caller = MemoryContextSwitchTo(search->scratch);
    bool fits = find_candidate_anchors(&search->finder, probe, standard_dialect);

    MemoryContextSwitchTo(caller);
    ExecClearTuple(search->row);
    MemoryContextReset(search->scratch);

    /* Vacuum announces that before it removes anything. The table then raises the error, if any. */
    if (snapshot_may_be_too_old(search->finder.snapshot))
        search->gap = "the snapshot is older than old_snapshot_threshold";
    return fits && !search->gap;
}

SearchOutcome
store_search(StoreSearch *search, const Probe *probe, bool standard_dialect, size_t limit,
             ItemPointer *tids, size_t *count, const char **refusal)
{
    open_store_once(search);
    if (search->gap || !find_rows(search, probe, standard_dialect, Min(limit, most_rows())))
    {
        *refusal = search->gap ? search->gap : "the candidate rows do not fit in work_mem";
        return search->gap || limit >= most_rows() ? SEARCH_REFUSED : SEARCH_PAST_LIMIT;
    }
    tid_list_sort(&search->result);
    *tids = search->result.items;
    *count = search->result.count;
    return SEARCH_DONE;
}

bool
store_has_failing_values(StoreSearch *search)
{
    open_store_once(search);
    if (search->failing_values < 0)
    {
        Relation relation =
            search->finder.store
                ? try_relation_open(search->column.indexes[INDEX_VALUE], AccessShareLock)
                : NULL;
        ValueIndex index;

        search->failing_values = false;
        if (relation)
        {
            value_index_open(&index, relation);
            search->failing_values = value_index_count(&index, failing_keys()).entries > 0;
            value_index_close(&index);
        }
    }
    return search->failing_values;
}

static bool
probe_uses(const Probe *probe, StoreIndex index)
{
    ListCell *cell;

    if (probe_is_leaf(probe))
        return index == (probe->kind == PROBE_NAME ? INDEX_BLOCK : INDEX_VALUE);
    check_stack_depth();
    foreach (cell, probe->operands)
        if (probe_uses(lfirst(cell), index))
            return true;
    return false;
}

List *
store_search_index_names(const ShreddedColumn *column, const Probe *probe)
{
    static const StoreIndex searched[] = {INDEX_VALUE, INDEX_BLOCK};
    List *names = NIL;

    for (size_t i = 0; probe && i < lengthof(searched); i++)
    {
        char *name = get_rel_name(column->indexes[searched[i]]);

        if (name && probe_uses(probe, searched[i]))
            names = lappend(names, name);
    }
    return names;
}
