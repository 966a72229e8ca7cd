/* Whether the table's rows and the store's match one to one. */
#include "postgres.h"

#include "access/tableam.h"

#include "store/verify/verify.h"

/* False if the value is NULL. */
static bool
read_value(const Audit *audit, TupleTableSlot *row, ColumnValue *value)
{
    bool is_null;
    Datum datum = slot_getattr(row, audit->column.attnum, &is_null);

    if (is_null)
        return false;
    value_init(value, datum);
    value_read(value);
    return true;
}

static List *
add_heads(const Audit *audit, StoreIndex index, Fingerprint content, List *heads)
{
    int32 key_hash = (int32) audit->key.hash;
    RowScan scan;
    const StoreRow *row;

    row_scan_begin(&scan, audit->store, audit->indexes[index], audit->snapshot, (int64) content.low,
                   &key_hash);
    while ((row = row_scan_next(&scan)))
    {
        Head *head = palloc(sizeof(Head));

        *head = head_of(row_copy(row));
        if (fingerprint_equal(head->content, content) && key_equals_image(&audit->key, head->key))
            heads = lappend(heads, head);
    }
    row_scan_end(&scan);
    return heads;
}

/* Those with the audit's key. There can be several until a deferred key is checked. */
static List *
heads_with_content(const Audit *audit, Fingerprint content)
{
    return add_heads(audit, INDEX_CONTENT, content, add_heads(audit, INDEX_FORM, content, NIL));
}

static int
count_rows_with_content(const Audit *audit, Fingerprint content)
{
    IndexScanDesc scan =
        key_scan_begin(&audit->key, audit->table, audit->primary_key, audit->snapshot);
    TupleTableSlot *row = table_slot_create(audit->table, NULL);
    ColumnValue value;
    RowKey key;
    int count = 0;

    while (index_getnext_slot(scan, ForwardScanDirection, row))
    {
        key_of_row(&key, &audit->column, audit->key_shape, row);
        count += key.hash == audit->key.hash && read_value(audit, row, &value) &&
                 fingerprint_equal(value.content, content);
    }
    ExecDropSingleTupleTableSlot(row);
    index_endscan(scan);
    return count;
}

const char *
check_table_row(Audit *audit, TupleTableSlot *row)
{
    const char *problem = "the row has no head";
    ColumnValue value;
    ListCell *cell;

    key_of_row(&audit->key, &audit->column, audit->key_shape, row);
    if (!read_value(audit, row, &value))
        return NULL;
    foreach (cell, heads_with_content(audit, value.content))
        if ((problem = check_document(audit, lfirst(cell), value.text)))
            break;
    return problem;
}

/* The hash vouches for the key before any function of its type sees it. */
static bool
read_key(Audit *audit, const Head *head)
{
    RowKey key = {.shape = audit->key_shape};

    if (!key_from_image(&key, head->key) || key_hash(&key) != head->key_hash)
        return false;
    audit->key = key;
    audit->key.hash = head->key_hash;
    return true;
}

static const char *
check_head(Audit *audit, const StoreRow *row, ItemPointer place)
{
    Head head = head_of(row);

    if (!read_key(audit, &head))
        return "a head's key is damaged";

    const char *problem = check_index_entries(audit, row, place);

    if (problem)
        return problem;

    int rows = count_rows_with_content(audit, head.content);
    int heads = list_length(heads_with_content(audit, head.content));

    if (rows == 0)
        return "a head has no row";
    return heads == rows ? NULL : psprintf("%d rows have %d heads", rows, heads);
}

static const char *
check_part(Audit *audit, const StoreRow *row, ItemPointer place)
{
    RowScan scan;

    row_scan_begin(&scan, audit->store, audit->indexes[INDEX_PART], audit->snapshot, row->document,
                   &(int32){HEAD_WITH_PARTS});

    const StoreRow *found = row_scan_next(&scan);

    if (found)
    {
        Head head = head_of(row_copy(found));

        read_key(audit, &head);
    }
    row_scan_end(&scan);
    return found ? check_index_entries(audit, row, place) : "a part has no head";
}

const char *
check_store_row(Audit *audit, TupleTableSlot *slot)
{
    const StoreRow *row = row_of(ExecFetchSlotHeapTuple(slot, false, NULL));

    return row_is_head(row) ? check_head(audit, row, &slot->tts_tid)
                            : check_part(audit, row, &slot->tts_tid);
}
