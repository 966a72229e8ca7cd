/* The order of each operator class. Split, transformed and Hilbert follow Cho's sibling indexes. */
#include "postgres.h"

#include "utils/sortsupport.h"

#include "gist/packing.h"

/*
 * A node is large when post - pre, which is its size less its level, exceeds this. Cho takes half
 * the tree's height. An index cannot know that, so this is for a dozen levels.
 */
#define LARGE_NODE 6

static inline Place
place_in_bands(const NodeBox *key, int min_band, int max_band)
{
    return (Place){
        .documents = {key->min_document, key->max_document},
        .bands = {min_band, max_band},
        .positions = {key->min_pre, key->max_pre},
    };
}

/* A run of preorder is compact in post and level too. */
static inline Place
preorder_place(const NodeBox *key)
{
    return place_in_bands(key, 0, 0);
}

/* Large nodes come first. A box's low corner is large if its nodes all are, and not if none is. */
static inline Place
split_place(const NodeBox *key)
{
    int band = key->min_post - key->min_pre > LARGE_NODE ? 0 : 1;

    return place_in_bands(key, band, band);
}

/* The same order, for keys whose posts stand for pre - post. */
static inline Place
transformed_place(const NodeBox *key)
{
    return place_in_bands(key, key->min_post < -LARGE_NODE ? 0 : 1,
                          key->max_post < -LARGE_NODE ? 0 : 1);
}

/* A key knows only where it starts on the curve, so it reaches up to the next. */
static inline Place
hilbert_place(const NodeBox *key)
{
    return (Place){
        .documents = {key->min_document, key->max_document},
        .positions = {((const CurveBox *) key)->rank, PG_INT64_MAX},
    };
}

/* Siblings are neighbours in their level. */
static inline Place
level_place(const NodeBox *key)
{
    return place_in_bands(key, key->min_level, key->max_level);
}

/* GiST does not tell a method its class, so each packing needs entry points of its own. */
#define DEFINE_PACKING(name, type, banded)                                                         \
    static const Packing name##_packing = {type, name##_place, banded};                            \
    static int name##_compare(Datum left, Datum right, SortSupport support)                        \
    {                                                                                              \
        Place a = name##_place(DatumGetNodeBox(left));                                             \
        Place b = name##_place(DatumGetNodeBox(right));                                            \
        return compare_places(&a, &b);                                                             \
    }                                                                                              \
    PG_FUNCTION_INFO_V1(prelevel_gist_##name##_sortsupport);                                       \
    Datum prelevel_gist_##name##_sortsupport(PG_FUNCTION_ARGS)                                     \
    {                                                                                              \
        ((SortSupport) PG_GETARG_POINTER(0))->comparator = name##_compare;                         \
        PG_RETURN_VOID();                                                                          \
    }                                                                                              \
    PG_FUNCTION_INFO_V1(prelevel_gist_##name##_penalty);                                           \
    Datum prelevel_gist_##name##_penalty(PG_FUNCTION_ARGS)                                         \
    {                                                                                              \
        return answer_penalty(&name##_packing, fcinfo);                                            \
    }                                                                                              \
    PG_FUNCTION_INFO_V1(prelevel_gist_##name##_picksplit);                                         \
    Datum prelevel_gist_##name##_picksplit(PG_FUNCTION_ARGS)                                       \
    {                                                                                              \
        return answer_split(&name##_packing, fcinfo);                                              \
    }

DEFINE_PACKING(preorder, KEY_NODE_BOX, false)
DEFINE_PACKING(split, KEY_NODE_BOX, true)
DEFINE_PACKING(transformed, KEY_NODE_BOX, true)
DEFINE_PACKING(hilbert, KEY_CURVE_BOX, false)
DEFINE_PACKING(level, KEY_NODE_BOX, true)

/* Blocks are in preorder too, and share its other methods. */
PG_FUNCTION_INFO_V1(prelevel_gist_block_picksplit);
Datum
prelevel_gist_block_picksplit(PG_FUNCTION_ARGS)
{
    static const Packing blocks = {KEY_BLOCK_BOX, preorder_place, false};

    return answer_split(&blocks, fcinfo);
}
