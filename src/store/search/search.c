#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "access/tableam.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "format/block.h"
#include "store/relation/relation.h"
#include "store/row/row_key.h"
#include "store/search/candidates.h"
#include "store/search/coverage.h"
#include "store/search/search.h"

/* A row may be in three lists of TIDs and two of document numbers, beside the pending list's copy.
 */
#define BYTES_PER_ROW 48

struct StoreSearch
{
    Relation table;
    ShreddedColumn column;
    MemoryContext memory;
    MemoryContext scratch; /* of one search */
    HeadFinder finder;     /* this and the rest are opened by the first search */
    bool is_open;
    Relation primary_key;
    IndexScanDesc key_scan;
    ScanKey scan_keys;
    RowKey key;
    TupleTableSlot *row;
    TidList result;
};

StoreSearch *
store_search_begin(Relation table, AttrNumber attnum, Snapshot snapshot, const char **refusal)
{
    ShreddedColumn column;

    if (!find_shredded_column(RelationGetRelid(table), attnum, &column))
    {
        *refusal = "the column is not shredded";
        return NULL;
    }

    Relation store = open_store(&column, AccessShareLock);

    if (!store)
    {
        *refusal = store_state_reason(column.state);
        return NULL;
    }
    if ((*refusal = coverage_gap(table, column.store, snapshot)) != NULL)
    {
        table_close(store, NoLock);
        return NULL;
    }

    StoreSearch *search = palloc(sizeof(StoreSearch));

    *search = (StoreSearch){.table = table,
                            .column = column,
                            .memory = CurrentMemoryContext,
                            .finder = {.store = store,
                                       .indexes = search->column.indexes,
                                       .snapshot = snapshot,
                                       .max_rows = (size_t) work_mem * 1024 / BYTES_PER_ROW}};
    return search;
}

/* Under a deferred constraint, several rows may have the key. */
static bool
add_rows_with_key(void *arg, Slice image)
{
    StoreSearch *search = arg;
    int count = search->column.key_count;
    bool fits = true;

    if (!key_from_image(&search->key, image))
        report_damage("a head's primary key is cut short");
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
    int count = search->column.key_count;

    search->scratch =
        AllocSetContextCreate(search->memory, "prelevel search", ALLOCSET_DEFAULT_SIZES);
    search->finder.found = add_rows_with_key;
    search->finder.arg = search;
    head_finder_open(&search->finder);
    search->primary_key = index_open(search->column.primary_key, AccessShareLock);
    search->key.shape = key_shape(&search->column);
    search->scan_keys = palloc(count * sizeof(ScanKeyData));
    key_scan_keys(&search->key, search->primary_key, search->scan_keys);
    search->key_scan =
        index_beginscan(search->table, search->primary_key, search->finder.snapshot, count, 0);
    search->row = table_slot_create(search->table, NULL);
    search->result = tid_list_create(search->finder.max_rows);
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
        index_close(search->primary_key, NoLock);
        head_finder_close(&search->finder);
        MemoryContextDelete(search->scratch);
    }
    table_close(search->finder.store, NoLock);
    pfree(search);
}

bool
store_search(StoreSearch *search, const Probe *probe, bool standard_dialect, ItemPointer *tids,
             size_t *count, const char **refusal)
{
    if (!search->is_open)
        open_search(search);
    search->result.count = 0;

    MemoryContext caller = MemoryContextSwitchTo(search->scratch);
    bool fits = find_candidate_heads(&search->finder, probe, standard_dialect);

    MemoryContextSwitchTo(caller);
    ExecClearTuple(search->row);
    MemoryContextReset(search->scratch);
    if (!fits)
    {
        *refusal = "the candidate rows do not fit in work_mem";
        return false;
    }
    tid_list_sort(&search->result);
    *tids = search->result.items;
    *count = search->result.count;
    return true;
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
