/*
 * The GiST methods that say what a key means: compress, consistent, union and same.
 *
 * A leaf key is the box of one node or one block, and an inner key covers all the leaves below it.
 * There are three types of key. Each starts with a NodeBox, so most methods are written once and
 * told the type. Which keys share a page is decided in packing.c.
 */
#include "postgres.h"

#include "gist/support.h"

/* When an insertion outgrows a block key's range, the range becomes this many times as long. */
#define GROWTH_FACTOR 4

static size_t
key_size(KeyType type)
{
    if (type == KEY_CURVE_BOX)
        return sizeof(CurveBox);
    return type == KEY_BLOCK_BOX ? sizeof(BlockBox) : sizeof(NodeBox);
}

static void *
copy_key(KeyType type, Datum key)
{
    return memcpy(palloc(key_size(type)), DatumGetPointer(key), key_size(type));
}

/* Grows a key, in place, to cover the other. */
static void
extend_key(KeyType type, void *key, Datum other)
{
    nodebox_extend(key, DatumGetNodeBox(other));
    if (type == KEY_CURVE_BOX)
        ((CurveBox *) key)->rank = Min(((CurveBox *) key)->rank, DatumGetCurveBox(other)->rank);
    else if (type == KEY_BLOCK_BOX)
    {
        for (int i = 0; i < SIGNATURE_WORDS; i++)
            ((BlockBox *) key)->names.words[i] |= DatumGetBlockBox(other)->names.words[i];
    }
}

static Datum
cover_entries(KeyType type, const GistEntryVector *entries)
{
    Assert(entries->n > 0);

    void *key = copy_key(type, entries->vector[0].key);

    for (int i = 1; i < entries->n; i++)
        extend_key(type, key, entries->vector[i].key);
    return PointerGetDatum(key);
}

Datum
cover_chosen(KeyType type, const GistEntryVector *entries, const OffsetNumber *chosen, int count)
{
    Assert(count > 0);

    void *key = copy_key(type, entries->vector[chosen[0]].key);

    for (int i = 1; i < count; i++)
        extend_key(type, key, entries->vector[chosen[i]].key);
    return PointerGetDatum(key);
}

static Datum
answer_same(KeyType type, FunctionCallInfo fcinfo)
{
    bool *same = (bool *) PG_GETARG_POINTER(2);

    *same = memcmp(PG_GETARG_POINTER(0), PG_GETARG_POINTER(1), key_size(type)) == 0;
    PG_RETURN_POINTER(same);
}

/* Each class has one operator, and its test is exact on leaf keys. */
static Datum
exactly_tested_key(FunctionCallInfo fcinfo)
{
    *(bool *) PG_GETARG_POINTER(4) = false;
    return ((const GISTENTRY *) PG_GETARG_POINTER(0))->key;
}

/* Turns a node into its leaf key. An inner entry is a key already. */
static Datum
answer_compress(Datum (*key_of)(const TreeNode *), FunctionCallInfo fcinfo)
{
    GISTENTRY *entry = (GISTENTRY *) PG_GETARG_POINTER(0);

    if (!entry->leafkey)
        PG_RETURN_POINTER(entry);

    GISTENTRY *compressed = palloc(sizeof(GISTENTRY));

    gistentryinit(*compressed, key_of(DatumGetTreeNode(entry->key)), entry->rel, entry->page,
                  entry->offset, false);
    PG_RETURN_POINTER(compressed);
}

static Datum
point_key(const TreeNode *node)
{
    NodeBox point = nodebox_of(node);

    return nodebox_datum(&point);
}

PG_FUNCTION_INFO_V1(prelevel_gist_node_compress);
Datum
prelevel_gist_node_compress(PG_FUNCTION_ARGS)
{
    packing_take_options(fcinfo);
    return answer_compress(point_key, fcinfo);
}

PG_FUNCTION_INFO_V1(prelevel_gist_node_consistent);
Datum
prelevel_gist_node_consistent(PG_FUNCTION_ARGS)
{
    const NodeBox *key = DatumGetNodeBox(exactly_tested_key(fcinfo));

    PG_RETURN_BOOL(nodebox_overlaps(key, PG_GETARG_NODEBOX(1)));
}

PG_FUNCTION_INFO_V1(prelevel_gist_node_union);
Datum
prelevel_gist_node_union(PG_FUNCTION_ARGS)
{
    return cover_entries(KEY_NODE_BOX, (const GistEntryVector *) PG_GETARG_POINTER(0));
}

PG_FUNCTION_INFO_V1(prelevel_gist_node_same);
Datum
prelevel_gist_node_same(PG_FUNCTION_ARGS)
{
    return answer_same(KEY_NODE_BOX, fcinfo);
}

/* A transformed key bounds pre - post where the others bound post. */
static Datum
transformed_key(const TreeNode *node)
{
    NodeBox point = nodebox_of(node);

    point.min_post = point.max_post = node->pre - node->post;
    return nodebox_datum(&point);
}

PG_FUNCTION_INFO_V1(prelevel_gist_transformed_compress);
Datum
prelevel_gist_transformed_compress(PG_FUNCTION_ARGS)
{
    packing_take_options(fcinfo);
    return answer_compress(transformed_key, fcinfo);
}

/* The key is a parallelogram in the pre/post plane. Only its part in the query's pres counts. */
PG_FUNCTION_INFO_V1(prelevel_gist_transformed_consistent);
Datum
prelevel_gist_transformed_consistent(PG_FUNCTION_ARGS)
{
    const NodeBox *key = DatumGetNodeBox(exactly_tested_key(fcinfo));
    const NodeBox *query = PG_GETARG_NODEBOX(1);
    int64 min_post = (int64) Max(key->min_pre, query->min_pre) - key->max_post;
    int64 max_post = (int64) Min(key->max_pre, query->max_pre) - key->min_post;
    NodeBox any_post = *key;

    any_post.min_post = 0;
    any_post.max_post = OPEN_RANK;
    PG_RETURN_BOOL(min_post <= query->max_post && max_post >= query->min_post &&
                   nodebox_overlaps(&any_post, query));
}

PG_FUNCTION_INFO_V1(prelevel_gist_curve_compress);
Datum
prelevel_gist_curve_compress(PG_FUNCTION_ARGS)
{
    return answer_compress(curve_box_key, fcinfo);
}

PG_FUNCTION_INFO_V1(prelevel_gist_curve_union);
Datum
prelevel_gist_curve_union(PG_FUNCTION_ARGS)
{
    return cover_entries(KEY_CURVE_BOX, (const GistEntryVector *) PG_GETARG_POINTER(0));
}

PG_FUNCTION_INFO_V1(prelevel_gist_curve_same);
Datum
prelevel_gist_curve_same(PG_FUNCTION_ARGS)
{
    return answer_same(KEY_CURVE_BOX, fcinfo);
}

PG_FUNCTION_INFO_V1(prelevel_gist_block_consistent);
Datum
prelevel_gist_block_consistent(PG_FUNCTION_ARGS)
{
    const BlockBox *key = DatumGetBlockBox(exactly_tested_key(fcinfo));

    PG_RETURN_BOOL(block_box_matches(key, PG_GETARG_BLOCK_BOX(1)));
}

/* A new end for the range, at most limit. Unsigned, because the length may not fit an int64. */
static int64
grown_end(int64 min, int64 max, int64 limit)
{
    uint64 length = (uint64) max - (uint64) min;
    uint64 room = (uint64) limit - (uint64) max;

    if (length > room / (GROWTH_FACTOR - 1))
        return limit;
    return (int64) ((uint64) max + length * (GROWTH_FACTOR - 1));
}

/*
 * An insertion passes a page's key and then the new one. Every append would outgrow an exact key,
 * and so rewrite and log a page at each level; with room to spare, few do. A split makes the bounds
 * exact again. A key may thus reach beyond the one above it, which still covers all the leaves.
 */
PG_FUNCTION_INFO_V1(prelevel_gist_block_union);
Datum
prelevel_gist_block_union(PG_FUNCTION_ARGS)
{
    const GistEntryVector *entries = (const GistEntryVector *) PG_GETARG_POINTER(0);
    BlockBox *key = (BlockBox *) DatumGetPointer(cover_entries(KEY_BLOCK_BOX, entries));

    if (entries->n == 2)
    {
        const NodeBox *before = DatumGetNodeBox(entries->vector[0].key);
        NodeBox *box = &key->box;

        if (box->max_document > before->max_document)
            box->max_document = grown_end(box->min_document, box->max_document, PG_INT64_MAX);
        if (box->max_pre > before->max_pre)
            box->max_pre = (int32) grown_end(box->min_pre, box->max_pre, OPEN_RANK);
    }
    PG_RETURN_POINTER(key);
}

PG_FUNCTION_INFO_V1(prelevel_gist_block_same);
Datum
prelevel_gist_block_same(PG_FUNCTION_ARGS)
{
    return answer_same(KEY_BLOCK_BOX, fcinfo);
}
