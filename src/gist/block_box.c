/*
 * Keys and queries for a store's block index, and the SQL type that holds both.
 *
 * A writer makes a key from each block's header. A reader makes a query from a range of pres and
 * levels and a name, and gets the blocks that may have such a node. A key has a box and a Bloom
 * filter of names, so a match is only a reason to read the block.
 */
#include "postgres.h"

#include "gist/block_box.h"
#include "types/box.h"

BlockBox
block_box_key(int64 document, const BlockHeader *header)
{
    Assert(header->node_count > 0);

    int32 first_pre = (int32) header->first_pre;
    NodeBox box = {
        .min_document = document,
        .max_document = document,
        .min_pre = first_pre,
        .max_pre = first_pre + (header->node_count - 1),
        .min_post = Max(first_pre - header->max_level, 0),
        .max_post = OPEN_RANK, /* a block is written before its elements have all ended */
        .min_level = header->min_level,
        .max_level = header->max_level,
        .kinds = ALL_KINDS,
    };

    return (BlockBox){box, header->names};
}

/* An empty window gives the empty box, which matches no key. */
static BlockBox
window_query(int64 min_document, int64 max_document, const BlockWindow *window)
{
    uint32 last_pre = Min(window->last_pre, (uint32) OPEN_RANK);
    BlockBox query = {0};

    if (window->first_pre > last_pre || window->min_level > window->max_level)
        return query;
    query.box = (NodeBox){
        .min_document = min_document,
        .max_document = max_document,
        .min_pre = (int32) window->first_pre,
        .max_pre = (int32) last_pre,
        .max_post = OPEN_RANK,
        .min_level = window->min_level,
        .max_level = window->max_level,
        .kinds = ALL_KINDS,
    };
    signature_add(&query.names, window->name);
    return query;
}

BlockBox
block_box_query(int64 document, const BlockWindow *window)
{
    return window_query(document, document, window);
}

BlockBox
block_box_query_any_document(const BlockWindow *window)
{
    return window_query(PG_INT64_MIN, PG_INT64_MAX, window);
}

PG_FUNCTION_INFO_V1(prelevel_blockbox_matches);
Datum
prelevel_blockbox_matches(PG_FUNCTION_ARGS)
{
    PG_RETURN_BOOL(block_box_matches(PG_GETARG_BLOCK_BOX(0), PG_GETARG_BLOCK_BOX(1)));
}

PG_FUNCTION_INFO_V1(prelevel_blockbox_in);
Datum
prelevel_blockbox_in(PG_FUNCTION_ARGS)
{
    Literal literal = literal_start("prelevel._blockbox", "a box and then four integers", fcinfo);
    BlockBox *key = palloc(sizeof(BlockBox));

    key->box = nodebox_read(&literal);
    for (int i = 0; i < SIGNATURE_WORDS; i++)
        key->names.words[i] = literal_integer(&literal, "signature", PG_INT64_MIN, PG_INT64_MAX);
    literal_finish(&literal);
    PG_RETURN_POINTER(key);
}

PG_FUNCTION_INFO_V1(prelevel_blockbox_out);
Datum
prelevel_blockbox_out(PG_FUNCTION_ARGS)
{
    const BlockBox *key = PG_GETARG_BLOCK_BOX(0);
    StringInfoData out;

    initStringInfo(&out);
    nodebox_write(&out, &key->box);
    for (int i = 0; i < SIGNATURE_WORDS; i++)
        appendStringInfo(&out, " %lld", (long long) key->names.words[i]);
    PG_RETURN_CSTRING(out.data);
}
