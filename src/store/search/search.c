/*
 * From a probe to the rows of the table that may satisfy it. The first half of the file finds the
 * anchors, and the second follows their row keys through the table's index.
 *
 * Of an AND the cheapest operand is looked up first, and the others where that pays. An anchor or a
 * body that holds a whole document must be among the rows of each. A larger document may satisfy
 * each operand in another of its key parts.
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

#include "index/key_search.h"
#include "index/marks.h"
#include "store/catalog/age.h"
#include "store/catalog/catalog.h"
#include "store/read/source.h"
#include "store/relation/relation.h"
#include "store/identity/row_key.h"
#include "store/row/row_scan.h"
#include "store/search/coverage.h"
#include "store/search/search.h"
#include "store/row/value_keys.h"
#include "store/value_index/value_batch.h"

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
    KeyIndex values;
    TidList marked; /* the anchors that are always candidates; read when first needed */
    int marked_for; /* the readers */
} AnchorFinder;

/* A search gives up when it has looked at so many keys and entries for each row that it may find.
 */
#define BUDGET_PER_ROW 32

#define PACKING_RATIO 3

/* A row may be in three lists of TIDs, two of document numbers, and the pending list's copy. */
#define BYTES_PER_ROW 48

typedef struct Documents
{
    int64 *numbers; /* sorted */
    size_t count;
} Documents;

static size_t
most_rows(void)
{
    return (size_t) work_mem * 1024 / BYTES_PER_ROW;
}

/* Adds a row of each document that satisfies the plan. */
static bool
add_rows(AnchorFinder *finder, const KeyPlan *plan, RowSink *sink)
{
    check_stack_depth();
    if (plan->kind == PLAN_KEYS)
        return find_rows_with_keys(&finder->values, &plan->query, sink);
    if (plan->kind == PLAN_AND)
        return add_rows(finder, cheapest_operand(&finder->values, plan), sink);
    for (int i = 0; i < list_length(plan->operands); i++)
        if (!add_rows(finder, list_nth(plan->operands, i), sink))
            return false;
    return true;
}

/* NULL if they are more than the limit. */
static TidList *
sorted_rows(AnchorFinder *finder, const KeyPlan *plan, size_t limit)
{
    TidList *rows = palloc(sizeof(TidList));
    RowSink sink = sink_for_all_rows(rows);

    *rows = tid_list_create(limit);
    sink.budget = (int64) limit * BUDGET_PER_ROW;
    if (!add_rows(finder, plan, &sink))
    {
        pfree(rows->items);
        return NULL;
    }
    tid_list_sort(rows);
    return rows;
}

static bool
read_marked_anchors(AnchorFinder *finder, int readers)
{
    if (finder->marked_for != readers)
    {
        KeyQuery marks = query_for_marks(readers);
        MemoryContext caller = MemoryContextSwitchTo(finder->values.memory);
        TidList all = tid_list_create(most_rows());
        RowSink sink = sink_for_all_rows(&all);

        MemoryContextSwitchTo(caller);
        find_rows_with_keys(&finder->values, &marks, &sink);
        finder->marked = all;
        finder->marked_for = readers;
    }
    return finder->marked.count < finder->max_rows;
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

/* Whether each of the lists has one of the rows. */
static bool
each_list_has(const List *lists, const ItemPointerData *rows, size_t count)
{
    ListCell *cell;

    foreach (cell, lists)
    {
        size_t row = 0;

        while (row < count && !tid_list_contains(lfirst(cell), rows[row]))
            row++;
        if (row == count)
            return false;
    }
    return true;
}

static Documents
documents_for(const TidList *rows)
{
    return (Documents){palloc_extended(rows->count * sizeof(int64), MCXT_ALLOC_HUGE), 0};
}

static void
sort_documents(Documents *documents)
{
    qsort(documents->numbers, documents->count, sizeof(int64), compare_numbers);
    documents->count =
        qunique(documents->numbers, documents->count, sizeof(int64), compare_numbers);
}

/*
 * Of the rows that are in the other lists too, reports the anchors and lists the documents of the
 * bodies. Lists those of all key parts.
 */
static bool
visit_rows(AnchorFinder *finder, const TidList *rows, const List *others, Documents *small,
           Documents *large)
{
    Buffer buffer = InvalidBuffer;
    bool fits = true;

    *small = documents_for(rows);
    *large = documents_for(rows);
    for (size_t i = 0; fits && i < rows->count; i++)
    {
        const StoreRow *row = read_row(finder, &rows->items[i], &buffer);

        if (row && row->data.kind == ROW_KEY_PART)
            large->numbers[large->count++] = row->document;
        else if (!row || !each_list_has(others, &rows->items[i], 1))
            continue;
        else if (row_is_anchor(row))
            fits = finder->found(finder->arg, anchor_of(row).key);
        else
            small->numbers[small->count++] = row->document;
    }
    if (BufferIsValid(buffer))
        ReleaseBuffer(buffer);
    sort_documents(small);
    sort_documents(large);
    return fits;
}

static void
keep_documents_in(AnchorFinder *finder, const List *others, Documents *documents)
{
    TidList parts = tid_list_create(SIZE_MAX);
    size_t kept = 0;

    for (size_t i = 0; i < documents->count; i++)
    {
        KeyQuery query = query_for_key_parts_of(documents->numbers[i]);
        RowSink sink = sink_for_all_rows(&parts);

        parts.count = 0;
        find_rows_with_keys(&finder->values, &query, &sink);
        if (each_list_has(others, parts.items, parts.count))
            documents->numbers[kept++] = documents->numbers[i];
    }
    documents->count = kept;
}

/* The rows of those other operands of an AND that are worth looking up, within work_mem in all. */
static List *
rows_of_other_operands(AnchorFinder *finder, const KeyPlan *plan, const KeyPlan *first,
                       size_t candidates)
{
    size_t room = 2 * most_rows();
    List *lists = NIL;

    for (int i = 0; plan->kind == PLAN_AND && i < list_length(plan->operands); i++)
    {
        KeyPlan *operand = list_nth(plan->operands, i);
        TidList *rows =
            operand != first && operand_pays(&finder->values, operand, (double) candidates)
                ? sorted_rows(finder, operand, room)
                : NULL;

        if (rows == NULL)
            continue;
        lists = lappend(lists, rows);
        room -= rows->count;
    }
    return lists;
}

static bool
visit_anchors_of(AnchorFinder *finder, Documents documents)
{
    if (documents.count == 0)
        return true;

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
find_candidate_anchors(AnchorFinder *finder, const KeyPlan *plan, int readers)
{
    const KeyPlan *first = plan->kind == PLAN_AND ? cheapest_operand(&finder->values, plan) : plan;
    const TidList *rows =
        read_marked_anchors(finder, readers) ? sorted_rows(finder, first, finder->max_rows) : NULL;
    Documents small;
    Documents large;

    if (rows == NULL || !visit_rows(finder, &finder->marked, NIL, &small, &large))
        return false;

    List *others = rows_of_other_operands(finder, plan, first, rows->count);

    if (!visit_rows(finder, rows, others, &small, &large))
        return false;
    if (others != NIL)
        keep_documents_in(finder, others, &large);
    return visit_anchors_of(finder, small) && visit_anchors_of(finder, large);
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
    search->finder.values = value_index_of(open_store_index(search->column.indexes[INDEX_VALUE]));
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
        index_close(search->finder.values.relation, AccessShareLock);
        MemoryContextDelete(search->scratch);
    }
    if (search->finder.store)
        table_close(search->finder.store, NoLock);
    pfree(search);
}

/* Sets *refusal if no limit would do. */
static bool
find_rows(StoreSearch *search, const KeyRequest *request, size_t limit, const char **refusal)
{
    if (!search->is_open)
        open_search(search);
    search->result.count = 0;
    search->finder.max_rows = limit;

    MemoryContext caller = MemoryContextSwitchTo(search->scratch);
    const KeyPlan *plan = plan_keys(request, key_rules_of_index(search->finder.values.relation, 1));
    bool fits = plan != NULL && find_candidate_anchors(&search->finder, plan, request->readers);

    if (plan == NULL)
        *refusal = "the store's index does not cover what these conditions look for";
    else if (limit >= most_rows())
        *refusal = "the candidate rows do not fit in work_mem";
    MemoryContextSwitchTo(caller);
    ExecClearTuple(search->row);
    MemoryContextReset(search->scratch);

    /* Vacuum announces that before it removes anything. The table then raises the error, if any. */
    if (snapshot_may_be_too_old(search->finder.snapshot))
        search->gap = "the snapshot is older than old_snapshot_threshold";
    return fits && !search->gap;
}

SearchOutcome
store_search(StoreSearch *search, const KeyRequest *request, size_t limit, ItemPointer *tids,
             size_t *count, const char **refusal)
{
    open_store_once(search);
    *refusal = NULL;
    if (search->gap || !find_rows(search, request, Min(limit, most_rows()), refusal))
    {
        *refusal = search->gap ? search->gap : *refusal;
        return *refusal ? SEARCH_REFUSED : SEARCH_PAST_LIMIT;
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

        search->failing_values = false;
        if (relation)
        {
            KeyIndex index = value_index_of(relation);
            KeyQuery failing = query_for_failing_values();

            search->failing_values = count_keys(&index, &failing).entries > 0;
            index_close(relation, AccessShareLock);
        }
    }
    return search->failing_values;
}

static void
estimate_in(Relation store, KeyIndex *index, KeyPlan *plan, const KeyRequest *request,
            SearchEstimate *estimate)
{
    KeyQuery anchors = query_for_anchors();
    KeyQuery key_parts = query_for_key_parts();
    double documents = count_keys(index, &anchors).entries;
    IndexSize size = {documents, documents + count_keys(index, &key_parts).entries};

    *estimate = estimate_key_plan(index, size, plan, request);

    /* To unpack a row costs about as much as to read a document several times its size. */
    estimate->document_bytes =
        (double) RelationGetNumberOfBlocks(store) * BLCKSZ * PACKING_RATIO / Max(documents, 1);
}

bool
store_estimate(const void *column, const KeyRequest *request, SearchEstimate *estimate)
{
    ShreddedColumn current = *(const ShreddedColumn *) column;
    Relation store = open_store(&current, AccessShareLock);

    if (!store)
        return false;

    /* On a standby it may be gone. Its age does not matter to an estimate. */
    Relation relation = try_relation_open(current.indexes[INDEX_VALUE], AccessShareLock);
    KeyPlan *plan = relation ? plan_keys(request, key_rules_of_index(relation, 1)) : NULL;
    bool is_of_use = relation && (plan != NULL || request->probe == NULL);

    if (is_of_use)
    {
        KeyIndex index = value_index_of(relation);

        estimate_in(store, &index, plan, request, estimate);
    }
    if (relation)
        index_close(relation, AccessShareLock);
    table_close(store, AccessShareLock);
    return is_of_use;
}
