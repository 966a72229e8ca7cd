/* Whether each index leads to a row of the store. Entries for other rows do no harm. */
#include "postgres.h"

#include "access/relscan.h"
#include "miscadmin.h"
#include "utils/array.h"

#include "store/read/source.h"
#include "store/value_index/value_keys.h"
#include "store/verify/verify.h"

static bool
btree_has(const Audit *audit, StoreIndex index, int64 first, int32 second, ItemPointer place)
{
    RowScan scan;
    ItemPointer found;

    row_scan_begin(&scan, audit->store, audit->indexes[index], audit->snapshot, first, &second);
    while ((found = index_getnext_tid(scan.scan, ForwardScanDirection)) &&
           tid_rank(*found) != tid_rank(*place))
        CHECK_FOR_INTERRUPTS();
    row_scan_end(&scan);
    return found != NULL;
}

static bool
block_index_has(const Audit *audit, const BlockBox *key, ItemPointer place)
{
    IndexScanDesc scan = scan_blocks(audit->store, audit->indexes[INDEX_BLOCK], key, true);
    ItemPointer entry;
    bool found = false;

    while (!found && (entry = index_getnext_tid(scan, ForwardScanDirection)))
    {
        bool is_null;
        Datum box = heap_getattr(scan->xs_hitup, 1, scan->xs_hitupdesc, &is_null);

        CHECK_FOR_INTERRUPTS();
        found = tid_rank(*entry) == tid_rank(*place) && !is_null &&
                memcmp(DatumGetBlockBox(box), key, sizeof(BlockBox)) == 0;
    }
    index_endscan(scan);
    return found;
}

static bool
value_index_has(Audit *audit, ArrayType *array, ItemPointer place)
{
    const ValueKey *keys = (const ValueKey *) ARR_DATA_PTR(array);
    TidList found = tid_list_create(SIZE_MAX);

    for (int i = 0; i < ARR_DIMS(array)[0]; i++)
    {
        ValueScan scan = {tid_rank(*place), tid_rank(*place), PG_INT64_MAX, &found};

        found.count = 0;
        value_index_find(&audit->values, one_key(keys[i]), &scan);
        if (found.count == 0)
            return false;
    }
    return true;
}

const char *
check_index_entries(Audit *audit, const StoreRow *row, ItemPointer place)
{
    int32 key_hash = (int32) row->key_hash;
    BlockBox box;
    Datum keys;

    if (row_is_head(row) && !btree_has(audit, INDEX_FORM, (int64) row->form, key_hash, place))
        return "the form index lacks an entry";
    if (row->content != row->form &&
        !btree_has(audit, INDEX_CONTENT, (int64) row->content, key_hash, place))
        return "the content index lacks an entry";
    if (row->part != HEAD_ALONE && !btree_has(audit, INDEX_PART, row->document, row->part, place))
        return "the part index lacks an entry";
    if (row_block_key(row, &box) && !block_index_has(audit, &box, place))
        return "the block index lacks an entry";
    if (row_value_keys(row, &keys) && !value_index_has(audit, DatumGetArrayTypeP(keys), place))
        return "the value index lacks an entry";
    return NULL;
}
