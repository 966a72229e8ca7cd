/*
 * Of an AND only the cheapest operand is looked up. A head that holds its document's only block is
 * then tested against the whole probe. Larger documents may satisfy each operand in another block,
 * so they are intersected by their numbers.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "lib/qunique.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "utils/snapmgr.h"

#include "format/block.h"
#include "store/read/source.h"
#include "store/row/row_scan.h"
#include "store/search/candidates.h"
#include "store/value_index/value_keys.h"

/* Evaluating a path on a document of several blocks costs at least as much as reading these. */
#define ENTRIES_PER_RECHECK 32

typedef struct Documents
{
    int64 *numbers; /* sorted */
    size_t count;
} Documents;

/* What to do with the heads among some rows. Without a probe they are passed over. */
typedef struct HeadTest
{
    const Probe *probe;
    bool standard_dialect;
} HeadTest;

void
head_finder_open(HeadFinder *finder)
{
    value_index_open(&finder->values, finder->indexes[INDEX_VALUE]);
    finder->estimator.index = &finder->values;
}

void
head_finder_close(HeadFinder *finder)
{
    value_index_close(&finder->values);
}

static bool
add_rows_with_name(HeadFinder *finder, uint32 name, TidList *rows)
{
    Relation index = index_open(finder->indexes[INDEX_BLOCK], AccessShareLock);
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
    index_close(index, NoLock);
    return fits;
}

static bool
add_rows_with_value(HeadFinder *finder, const Probe *probe, TidList *rows)
{
    ValueScan scan = scan_of_all_rows(rows);

    return value_index_find(&finder->values, probe->keys, &scan);
}

/*
 * Adds a row of each document that satisfies the probe. The opaque key of a name is looked up once,
 * however many values of it an OR lists: those done are in *names.
 */
static bool
add_rows(HeadFinder *finder, const Probe *probe, List **names, TidList *rows)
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
add_always_visited(HeadFinder *finder, bool standard_dialect, TidList *rows)
{
    TidList *visited = &finder->always_visited[standard_dialect];

    if (!visited->items)
    {
        MemoryContext caller = MemoryContextSwitchTo(finder->values.memory);
        TidList all = tid_list_create(finder->max_rows);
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

/* What an OR of plain values finds satisfies it, and a long one would be slow to test. */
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
head_passes(const StoreRow *row, const HeadTest *test)
{
    Slice bytes = block_bytes(row->part, &row->data);
    NodeBlock block;

    if (bytes.size == 0 ||
        range_has_key(visit_keys(test->standard_dialect), head_marker(head_of(row).shredded)))
        return true;
    block_open(&block, bytes);
    return block_satisfies(&block, test->probe);
}

/*
 * Leaves the page pinned, which keeps the row in place. A part counts whoever sees it, since its
 * head decides. Visibility is checked by hand, because a fetch would take a predicate lock.
 */
static const StoreRow *
read_row(const HeadFinder *finder, ItemPointer place, Buffer *buffer)
{
    HeapTupleData tuple = {.t_self = *place, .t_tableOid = RelationGetRelid(finder->store)};

    CHECK_FOR_INTERRUPTS();
    *buffer = ReleaseAndReadBuffer(*buffer, finder->store, ItemPointerGetBlockNumber(place));
    LockBuffer(*buffer, BUFFER_LOCK_SHARE);

    const StoreRow *row =
        row_on_page(BufferGetPage(*buffer), ItemPointerGetOffsetNumber(place), &tuple);

    if (row && row_is_head(row) && !HeapTupleSatisfiesVisibility(&tuple, finder->snapshot, *buffer))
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

/* Reports the heads that pass the test, and lists the documents of the parts. */
static bool
visit_rows(HeadFinder *finder, TidList *rows, const HeadTest *test, Documents *documents)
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

        if (row && !row_is_head(row))
            numbers[count++] = row->document;
        else if (row && test->probe && (is_settled || head_passes(row, test)))
            fits = finder->found(finder->arg, head_of(row).key);
    }
    if (BufferIsValid(buffer))
        ReleaseBuffer(buffer);
    qsort(numbers, count, sizeof(int64), compare_numbers);
    *documents = (Documents){numbers, qunique(numbers, count, sizeof(int64), compare_numbers)};
    return fits;
}

/* Leaves the documents as they are where the operand would cost more than it could save. */
static void
intersect(HeadFinder *finder, const Probe *operand, TidList *rows, Documents *documents)
{
    double worth = (double) documents->count * ENTRIES_PER_RECHECK;
    List *names = NIL;
    Documents others;
    size_t kept = 0;

    rows->count = 0;
    if (documents->count == 0 || estimate_probe(&finder->estimator, operand).entries > worth ||
        !add_rows(finder, operand, &names, rows))
        return;
    visit_rows(finder, rows, &(HeadTest){0}, &others);
    for (size_t i = 0; i < documents->count; i++)
        if (bsearch(&documents->numbers[i], others.numbers, others.count, sizeof(int64),
                    compare_numbers))
            documents->numbers[kept++] = documents->numbers[i];
    documents->count = kept;
    pfree(others.numbers);
}

static bool
visit_heads_of(HeadFinder *finder, Documents documents)
{
    Relation index = index_open(finder->indexes[INDEX_PART], AccessShareLock);
    Buffer buffer = InvalidBuffer;
    bool fits = true;

    for (size_t i = 0; fits && i < documents.count; i++)
    {
        RowScan scan;
        ItemPointer place;

        row_scan_begin(&scan, finder->store, index, SnapshotAny, documents.numbers[i],
                       &(int32){HEAD_WITH_PARTS});
        while (fits && (place = index_getnext_tid(scan.scan, ForwardScanDirection)))
        {
            const StoreRow *row = read_row(finder, place, &buffer);

            if (row && row_is_head(row))
                fits = finder->found(finder->arg, head_of(row).key);
        }
        row_scan_end(&scan);
    }
    if (BufferIsValid(buffer))
        ReleaseBuffer(buffer);
    index_close(index, NoLock);
    return fits;
}

bool
find_candidate_heads(HeadFinder *finder, const Probe *probe, bool standard_dialect)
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
        !visit_rows(finder, &rows, &(HeadTest){probe, standard_dialect}, &documents))
        return false;
    foreach (cell, operands)
        if (lfirst(cell) != first)
            intersect(finder, lfirst(cell), &rows, &documents);
    return documents.count == 0 || visit_heads_of(finder, documents);
}
