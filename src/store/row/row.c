/*
 * Reading a store's rows. They are used where they lie in a buffer, as the structs of row.h, and
 * never deformed. So every length is checked here before anything follows it.
 */
#include "postgres.h"

#include "access/itup.h"
#include "fmgr.h"

#include "store/row/row.h"

#define TUPLE_HEADER_SIZE MAXALIGN(SizeofHeapTupleHeader)

static bool
row_data_is_sound(const RowData *data)
{
    return VARATT_IS_4B_U(data) && VARSIZE(data) >= sizeof(RowData) &&
           VARSIZE(data) <= sizeof(RowData) + PART_SIZE;
}

/* NULL if the tuple is damaged. */
static inline const StoreRow *
try_row(const HeapTupleData *tuple)
{
    if (unlikely(tuple->t_len < TUPLE_HEADER_SIZE + sizeof(StoreRow) ||
                 tuple->t_data->t_hoff != TUPLE_HEADER_SIZE || HeapTupleHasNulls(tuple)))
        return NULL;

    const StoreRow *row = (const StoreRow *) ((const char *) tuple->t_data + TUPLE_HEADER_SIZE);

    return row_data_is_sound(&row->data) && TUPLE_HEADER_SIZE + row_size(row) == tuple->t_len &&
                   row_kind_is_sound(row)
               ? row
               : NULL;
}

const StoreRow *
row_of(const HeapTupleData *tuple)
{
    const StoreRow *row = try_row(tuple);

    if (unlikely(!row))
        report_damage("a row has the wrong length");
    return row;
}

const StoreRow *
row_on_page(Page page, OffsetNumber offset, HeapTupleData *tuple)
{
    if (offset < FirstOffsetNumber || offset > PageGetMaxOffsetNumber(page))
        return NULL;

    ItemId item = PageGetItemId(page, offset);

    if (!ItemIdIsNormal(item))
        return NULL;
    if (unlikely(ItemIdGetOffset(item) % MAXIMUM_ALIGNOF != 0 ||
                 ItemIdGetOffset(item) + ItemIdGetLength(item) > BLCKSZ))
        report_damage("a row lies outside its page");
    tuple->t_data = (HeapTupleHeader) PageGetItem(page, item);
    tuple->t_len = ItemIdGetLength(item);
    return row_of(tuple);
}

static inline bool
anchor_header_is_sound(Slice bytes)
{
    const AnchorHeader *header = (const AnchorHeader *) bytes.data;

    return bytes.size >= sizeof(AnchorHeader) &&
           header->key_size <= bytes.size - sizeof(AnchorHeader) &&
           header->key_size >= sizeof(IndexTupleData) && header->key_size % 8 == 0;
}

static const AnchorHeader *
anchor_header(Slice bytes)
{
    if (unlikely(!anchor_header_is_sound(bytes)))
        report_damage("an anchor's row is cut short");
    return (const AnchorHeader *) bytes.data;
}

const StoreRow *
row_if_sound(const HeapTupleData *tuple)
{
    const StoreRow *row = try_row(tuple);

    return row && (!row_is_anchor(row) || anchor_header_is_sound(row_data_bytes(&row->data)))
               ? row
               : NULL;
}

Slice
anchor_content(const RowData *anchor)
{
    Slice bytes = row_data_bytes(anchor);

    return slice_from(bytes, sizeof(AnchorHeader) + anchor_header(bytes)->key_size);
}

BodyLink
body_link(Slice content)
{
    if (content.size != sizeof(BodyLink))
        report_damage("an anchor's row is cut short");
    return *(const BodyLink *) content.data;
}

Anchor
anchor_of(const StoreRow *row)
{
    Assert(row_is_anchor(row));

    Slice bytes = row_data_bytes(&row->data);
    const AnchorHeader *header = anchor_header(bytes);

    return (Anchor){.document = row->document,
                    .kind = row->data.kind,
                    .datum_fingerprint = {row->datum_low, header->datum_high},
                    .text_fingerprint = {row->text_low, header->text_high},
                    .key_hash = row->key_hash,
                    .node_count = header->node_count,
                    .problem = header->problem,
                    .key = {(const char *) (header + 1), header->key_size},
                    .content = slice_from(bytes, sizeof(AnchorHeader) + header->key_size)};
}

const RowData *
row_data_argument(Datum datum)
{
    const RowData *data = (const RowData *) DatumGetPointer(datum);

    if (!row_data_is_sound(data))
        report_damage("a row has the wrong length");
    return data;
}

PG_FUNCTION_INFO_V1(prelevel_row_data_in);
Datum
prelevel_row_data_in(PG_FUNCTION_ARGS)
{
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("cannot accept a value of type prelevel._row_data"));
}

/* Shows nothing of the document, and raises no error that would stop a tool that prints rows. */
PG_FUNCTION_INFO_V1(prelevel_row_data_out);
Datum
prelevel_row_data_out(PG_FUNCTION_ARGS)
{
    PG_RETURN_CSTRING(
        psprintf("(%zu bytes)", row_data_bytes(row_data_argument(PG_GETARG_DATUM(0))).size));
}
