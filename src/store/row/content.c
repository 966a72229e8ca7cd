/*
 * Compresses the parts of a document, and finds the block in a row. The SQL functions at the end
 * are those that the definition of the block index calls.
 */
#include "postgres.h"

#include "fmgr.h"

#include "store/row/content.h"
#include "tree/packing.h"
#include "util/compress.h"

/*
 * A block's offsets rise, and compress only as differences. Those into the text and those into the
 * values rise apart.
 */
static void
turn_offsets(char *bytes, size_t size, bool into_differences)
{
    NodeBlock block;
    uint16 last[2] = {0, 0};

    block_open(&block, (Slice){bytes, size});

    uint16 *offsets = unconstify(uint16 *, block.offsets);

    for (uint32 place = 0; place < block.count; place++)
    {
        uint16 *before = &last[tag_has_value(block.tags[place])];
        uint16 offset = into_differences ? offsets[place] : offsets[place] + *before;

        offsets[place] = into_differences ? offset - *before : offset;
        *before = offset;
    }
}

void
compress_part(StringInfo out, PartId part, Slice bytes)
{
    PGAlignedBlock copy;

    if (kind_of_part(part) == ROW_BLOCK)
    {
        bytes.data = memcpy(copy.data, bytes.data, bytes.size);
        turn_offsets(copy.data, bytes.size, true);
    }
    append_compressed(out, bytes);
}

Slice
decompress_part(const RowData *data, char *buffer)
{
    Decompressed part;

    if (!decompress(row_data_bytes(data), PART_SIZE, &part))
        report_damage("a part cannot be decompressed");
    memcpy(buffer, part.bytes.data, part.bytes.size);
    if (part.allocation != NULL)
        pfree(part.allocation);
    if (data->kind == ROW_BLOCK)
        turn_offsets(buffer, part.bytes.size, false);
    return (Slice){buffer, part.bytes.size};
}

Slice
part_bytes(const RowData *data)
{
    return data->is_compressed ? decompress_part(data, palloc(PART_SIZE)) : row_data_bytes(data);
}

DocumentHead
anchor_outline(const RowData *anchor)
{
    Slice content = anchor_content(anchor);
    HeadView view;

    if (anchor->kind == ROW_PACKED_ANCHOR)
        return packed_outline(content);
    if (anchor->kind == ROW_ANCHOR_WITH_BODY)
        return (DocumentHead){.flags = body_link(content).flags,
                              .parser = body_link(content).parser};
    head_open(&view, content);
    return *view.head;
}

/* Nobody reads a store of another format, but REINDEX must succeed on it. */
static Slice
block_bytes(const RowData *data)
{
    HeadView view;

    if (data->format != FORMAT_VERSION)
        return EMPTY_SLICE;
    if (data->kind == ROW_BLOCK)
        return part_bytes(data);
    if (data->kind != ROW_ANCHOR_WITH_PARTS)
        return EMPTY_SLICE;
    head_open(&view, anchor_content(data));
    return view.sections[SECTION_BLOCKS];
}

static bool
make_block_key(int64 document, const RowData *data, BlockBox *key)
{
    Slice bytes = block_bytes(data);
    NodeBlock block;

    if (bytes.size == 0)
        return false;
    block_open(&block, bytes);
    *key = block_box_key(document, block.header);
    if (data->kind == ROW_BLOCK && data->is_compressed)
        pfree(unconstify(char *, bytes.data));
    return true;
}

bool
row_block_key(const StoreRow *row, BlockBox *key)
{
    return make_block_key(row->document, &row->data, key);
}

PG_FUNCTION_INFO_V1(prelevel_holds_block);
Datum
prelevel_holds_block(PG_FUNCTION_ARGS)
{
    PG_RETURN_BOOL(block_bytes(row_data_argument(PG_GETARG_DATUM(1))).size > 0);
}

PG_FUNCTION_INFO_V1(prelevel_block_key);
Datum
prelevel_block_key(PG_FUNCTION_ARGS)
{
    BlockBox *key = palloc(sizeof(BlockBox));

    if (!make_block_key(PG_GETARG_INT64(0), row_data_argument(PG_GETARG_DATUM(2)), key))
        PG_RETURN_NULL();
    PG_RETURN_POINTER(key);
}
