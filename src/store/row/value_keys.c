/*
 * The entry of a store's row in the value index. It holds the keys that the shredder listed in the
 * row's block, and two markers. Markers are negative keys, by which a search counts documents,
 * finds the blocks of one, and finds the anchors that it must always return.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/array.h"

#include "format/block.h"
#include "shred/shred.h"
#include "store/row/value_keys.h"

#define MAX_MARKERS 2

ValueKey
anchor_marker(const RowData *anchor)
{
    Slice head = head_in_anchor(row_data_bytes(anchor));
    ShredProblem problem = ((const AnchorHeader *) (anchor + 1))->problem;
    HeadView view;

    if (problem == SHRED_MALFORMED)
        return KEY_MALFORMED;
    if (problem == SHRED_NOT_A_DOCUMENT)
        return KEY_FRAGMENT;
    if (head.size == 0)
        return KEY_VISIT_ALWAYS;
    head_open(&view, head);
    if (view.head->flags & DOC_HAS_ENTITY_MARKUP)
        return KEY_VISIT_ALWAYS;
    return view.head->flags & (DOC_HAS_REFERENCES | DOC_XPATH_ONLY) ? KEY_VISIT_STANDARD
                                                                    : KEY_ANCHOR;
}

static ArrayType *
key_array(const ValueKey markers[MAX_MARKERS], const ValueKey *keys, int key_count)
{
    int count = MAX_MARKERS + key_count;
    size_t size = ARR_OVERHEAD_NONULLS(1) + count * sizeof(ValueKey);
    ArrayType *array = palloc(size);

    *array = (ArrayType){.ndim = 1, .elemtype = INT8OID};
    SET_VARSIZE(array, size);
    ARR_DIMS(array)[0] = count;
    ARR_LBOUND(array)[0] = 1;

    ValueKey *elements = (ValueKey *) ARR_DATA_PTR(array);

    memcpy(elements, markers, MAX_MARKERS * sizeof(ValueKey));
    if (key_count > 0)
        memcpy(elements + MAX_MARKERS, keys, key_count * sizeof(ValueKey));
    return array;
}

/* NULL for a part that is no block. GIN drops a repeated key. */
static ArrayType *
indexed_keys(int64 document, PartId part, const RowData *data)
{
    Slice bytes = block_bytes(part, data);
    NodeBlock block = {0};

    if (bytes.size > 0)
        block_open(&block, bytes);

    int count = bytes.size > 0 ? block.header->key_count : 0;

    if (part <= ANCHOR_ALONE)
        return key_array((ValueKey[]){KEY_ANCHOR, anchor_marker(data)}, block.keys, count);
    if (bytes.size == 0)
        return NULL;
    return key_array((ValueKey[]){KEY_BLOCK_PART, document_key(document)}, block.keys, count);
}

bool
row_value_keys(const StoreRow *row, Datum *keys)
{
    ArrayType *array = indexed_keys(row->document, row->part, &row->data);

    *keys = PointerGetDatum(array);
    return array != NULL;
}

PG_FUNCTION_INFO_V1(prelevel_value_keys);
Datum
prelevel_value_keys(PG_FUNCTION_ARGS)
{
    ArrayType *array =
        indexed_keys(PG_GETARG_INT64(0), PG_GETARG_INT32(1), row_data_argument(PG_GETARG_DATUM(2)));

    if (!array)
        PG_RETURN_NULL();
    PG_RETURN_ARRAYTYPE_P(array);
}
