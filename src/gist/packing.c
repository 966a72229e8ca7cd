/*
 * The GiST methods that decide which page a key goes to: penalty, picksplit and sortsupport.
 *
 * Each operator class has a packing, which is an order of keys. Sorted builds, insertions and page
 * splits all follow it, as a B-tree on (document, band, position) would. A band is a set of a
 * document's nodes that are kept together, such as those of one level. A packing decides where a
 * key goes, never what it matches: that is in support.c.
 *
 * The methods are written once, in terms of the stretch of the order that a key covers. To add a
 * packing, write its function NAME_stretch(), add a DEFINE_PACKING line, and declare the class in
 * orders.sql.
 */
#include "postgres.h"

#include "access/reloptions.h"
#include "utils/sortsupport.h"

#include "gist/support.h"

/* What an append leaves in the old page. The rest is for writers that arrive a little late. */
#define APPEND_FILL_PERCENT 90

/* Bands that are shorter than this, in pres, share pages: their own would be mostly empty. */
#define LONG_BAND 8192

/*
 * A node is large when post - pre, which is its size less its level, exceeds alpha. Cho takes half
 * the tree's height. An index cannot know that, so the default is for a dozen levels.
 */
#define DEFAULT_ALPHA 6

typedef struct PackingOptions
{
    int32 varlena_header;
    int alpha;
} PackingOptions;

/* That of the index whose method was last called. See packing_take_options(). */
static int alpha = DEFAULT_ALPHA;

typedef struct Interval64
{
    int64 min;
    int64 max;
} Interval64;

/* The stretch of the order that a key covers. */
typedef struct Stretch
{
    Interval64 documents;
    Interval64 bands; /* 0 in a packing without bands */
    Interval64 positions;
} Stretch;

typedef struct Packing
{
    KeyType key_type;
    Stretch (*stretch_of)(const NodeBox *key);
    bool has_bands; /* positions are pres, and start again in each band */
} Packing;

/* From the best page for a key to the worst. Each AMONG is followed by its OUTSIDE. */
typedef enum Tier
{
    AMONG_POSITIONS = 1,
    OUTSIDE_POSITIONS,
    AMONG_BANDS,
    OUTSIDE_BANDS,
    AMONG_DOCUMENTS,
    OUTSIDE_DOCUMENTS
} Tier;

/* A key of a page that is being split. The offset is its index in GiST's vector of entries. */
typedef struct SortedKey
{
    Stretch stretch;
    OffsetNumber offset;
} SortedKey;

PG_FUNCTION_INFO_V1(prelevel_gist_alpha_options);
Datum
prelevel_gist_alpha_options(PG_FUNCTION_ARGS)
{
    local_relopts *options = (local_relopts *) PG_GETARG_POINTER(0);

    init_local_reloptions(options, sizeof(PackingOptions));
    add_local_int_reloption(options, "alpha", "a node is large when post - pre exceeds this",
                            DEFAULT_ALPHA, -MAX_LEVEL, PG_INT32_MAX,
                            offsetof(PackingOptions, alpha));
    PG_RETURN_VOID();
}

void
packing_take_options(FunctionCallInfo fcinfo)
{
    alpha = PG_HAS_OPCLASS_OPTIONS() ? ((const PackingOptions *) PG_GET_OPCLASS_OPTIONS())->alpha
                                     : DEFAULT_ALPHA;
}

static inline int
compare_stretches(const Stretch *a, const Stretch *b)
{
    if (a->documents.min != b->documents.min)
        return a->documents.min < b->documents.min ? -1 : 1;

    /* A key that runs on into later documents has their low positions, but ends its first. */
    if (a->documents.max != b->documents.max)
        return a->documents.max < b->documents.max ? -1 : 1;
    if (a->bands.min != b->bands.min)
        return a->bands.min < b->bands.min ? -1 : 1;
    if (a->bands.max != b->bands.max)
        return a->bands.max < b->bands.max ? -1 : 1;
    return (a->positions.min > b->positions.min) - (a->positions.min < b->positions.min);
}

/* Needs from <= to. Unsigned, because the difference may not fit an int64. */
static inline double
distance(int64 from, int64 to)
{
    return (double) ((uint64) to - (uint64) from);
}

/*
 * Positive floats sort as their bits do. The tier takes the top three, and a distance of at most
 * 2^64 fits the other 28 once it has lost two bits of precision.
 */
static inline float
tiered_penalty(Tier tier, double how_far)
{
    Assert(how_far >= 0);

    union
    {
        float number;
        uint32 bits;
    } one = {1}, penalty = {(float) (how_far + 1)};

    penalty.bits = (uint32) tier << 28 | (penalty.bits - one.bits) >> 2;
    return penalty.number;
}

/* Among pages whose range has the value, the one that starts last wins; otherwise the nearest. */
static inline float
range_penalty(Interval64 range, int64 value, Tier among)
{
    if (value > range.max)
        return tiered_penalty(among + 1, distance(range.max, value));
    if (value < range.min)
        return tiered_penalty(among + 1, distance(value, range.min));
    return tiered_penalty(among, distance(range.min, value));
}

static inline bool
is_only(Interval64 range, int64 value)
{
    return range.min == value && range.max == value;
}

/*
 * GiST's penalty method: how badly a new key fits a page. The first of document, band and position
 * on which the page does not agree with the key decides.
 */
static Datum
answer_penalty(const Packing *packing, FunctionCallInfo fcinfo)
{
    packing_take_options(fcinfo);

    Stretch page = packing->stretch_of(DatumGetNodeBox(((GISTENTRY *) PG_GETARG_POINTER(0))->key));
    Stretch key = packing->stretch_of(DatumGetNodeBox(((GISTENTRY *) PG_GETARG_POINTER(1))->key));
    float *penalty = (float *) PG_GETARG_POINTER(2);

    if (!is_only(page.documents, key.documents.min))
        *penalty = range_penalty(page.documents, key.documents.min, AMONG_DOCUMENTS);
    else if (!is_only(page.bands, key.bands.min))
        *penalty = range_penalty(page.bands, key.bands.min, AMONG_BANDS);
    else
        *penalty = range_penalty(page.positions, key.positions.min, AMONG_POSITIONS);
    PG_RETURN_POINTER(penalty);
}

static int
compare_for_split(const void *left, const void *right)
{
    const SortedKey *a = left;
    const SortedKey *b = right;
    int order = compare_stretches(&a->stretch, &b->stretch);

    return order != 0 ? order : a->offset - b->offset;
}

/* How far apart two keys start. Any step between documents or bands outweighs any within one. */
static double
gap(const SortedKey *from, const SortedKey *to)
{
    const Stretch *a = &from->stretch;
    const Stretch *b = &to->stretch;

    if (a->documents.min != b->documents.min)
        return distance(a->documents.min, b->documents.min) * 0x1p64;
    if (a->bands.min < b->bands.min)
        return distance(a->bands.min, b->bands.min) * 0x1p32;
    return a->positions.min < b->positions.min ? distance(a->positions.min, b->positions.min) : 0;
}

/*
 * The end of a long band that is nearest the middle, or 0. A page with the end of one band and the
 * start of the next would span the document, and every search in either band would read it.
 */
static int
cut_between_bands(const SortedKey *keys, int count)
{
    int best = 0;

    for (int cut = 1; cut < count; cut++)
    {
        if (keys[cut - 1].stretch.positions.min - keys[cut].stretch.positions.min > LONG_BAND &&
            abs(count - 2 * cut) < abs(count - 2 * best))
            best = cut;
    }
    return best;
}

/* How many keys stay on the left when the one at index newest overflowed their page. */
static int
cut_for_insertion(const SortedKey *keys, int count, int newest)
{
    Assert(newest >= 0 && newest < count);

    double wide = gap(&keys[0], &keys[count - 1]) / 2;
    int append_cut = Max(count * APPEND_FILL_PERCENT / 100, 1);

    /* The new key starts a run of its own, or ends one that other writers' keys lie far beyond. */
    if (newest == count - 1 && gap(&keys[newest - 1], &keys[newest]) > wide)
        return newest;
    if (newest < count - 1 && gap(&keys[newest], &keys[newest + 1]) > wide)
        return newest + 1;
    return newest >= append_cut ? append_cut : count / 2;
}

/*
 * An insertion brings one page's keys and then its own one or two. A sorted build brings several
 * full pages, which only halving leaves full.
 */
static int
choose_cut(const Packing *packing, const GistEntryVector *entries, const SortedKey *keys, int count)
{
    Page page = entries->vector[FirstOffsetNumber].page;
    int band_end = packing->has_bands ? cut_between_bands(keys, count) : 0;

    if (band_end > 0)
        return band_end;
    if (page == NULL || count > (int) PageGetMaxOffsetNumber(page) + 2)
        return count / 2;

    /* The key that is being inserted is the last of the entries. */
    int newest = count - 1;

    while (keys[newest].offset != count)
        newest--;
    return cut_for_insertion(keys, count, newest);
}

/* GiST may add to either side of a split, so each gets room for all the keys. */
static OffsetNumber *
offsets_of(const SortedKey *keys, int count, int room)
{
    OffsetNumber *offsets = palloc(room * sizeof(OffsetNumber));

    for (int i = 0; i < count; i++)
        offsets[i] = keys[i].offset;
    return offsets;
}

/* GiST's picksplit method: sorts the keys, and cuts their sequence in two. */
static Datum
answer_split(const Packing *packing, FunctionCallInfo fcinfo)
{
    const GistEntryVector *entries = (const GistEntryVector *) PG_GETARG_POINTER(0);
    GIST_SPLITVEC *split = (GIST_SPLITVEC *) PG_GETARG_POINTER(1);
    int count = entries->n - FirstOffsetNumber;
    SortedKey *keys = palloc(count * sizeof(SortedKey));

    packing_take_options(fcinfo);
    for (int i = 0; i < count; i++)
    {
        OffsetNumber offset = FirstOffsetNumber + i;

        keys[i] =
            (SortedKey){packing->stretch_of(DatumGetNodeBox(entries->vector[offset].key)), offset};
    }
    qsort(keys, count, sizeof(SortedKey), compare_for_split);

    int cut = choose_cut(packing, entries, keys, count);

    Assert(cut > 0 && cut < count);
    split->spl_nleft = cut;
    split->spl_left = offsets_of(keys, cut, count);
    split->spl_ldatum = cover_chosen(packing->key_type, entries, split->spl_left, cut);
    split->spl_nright = count - cut;
    split->spl_right = offsets_of(keys + cut, count - cut, count);
    split->spl_rdatum = cover_chosen(packing->key_type, entries, split->spl_right, count - cut);
    PG_RETURN_POINTER(split);
}

/* The order of each operator class. Split, transformed and Hilbert follow Cho's sibling indexes. */

static inline Stretch
stretch_in_bands(const NodeBox *key, int min_band, int max_band)
{
    return (Stretch){
        .documents = {key->min_document, key->max_document},
        .bands = {min_band, max_band},
        .positions = {key->min_pre, key->max_pre},
    };
}

/* A run of preorder is compact in post and level too. */
static inline Stretch
preorder_stretch(const NodeBox *key)
{
    return stretch_in_bands(key, 0, 0);
}

/* Large nodes come first. A box's low corner is large if its nodes all are, and not if none is. */
static inline Stretch
split_stretch(const NodeBox *key)
{
    int band = key->min_post - key->min_pre > alpha ? 0 : 1;

    return stretch_in_bands(key, band, band);
}

/* The same order, for keys whose posts stand for pre - post. */
static inline Stretch
transformed_stretch(const NodeBox *key)
{
    return stretch_in_bands(key, key->min_post < -alpha ? 0 : 1, key->max_post < -alpha ? 0 : 1);
}

/* A key knows only where it starts on the curve, so it reaches up to the next. */
static inline Stretch
hilbert_stretch(const NodeBox *key)
{
    return (Stretch){
        .documents = {key->min_document, key->max_document},
        .positions = {((const CurveBox *) key)->rank, PG_INT64_MAX},
    };
}

/* Siblings are neighbours in their level. */
static inline Stretch
level_stretch(const NodeBox *key)
{
    return stretch_in_bands(key, key->min_level, key->max_level);
}

/* GiST does not tell a method its class, so each packing needs entry points of its own. */
#define DEFINE_PACKING(name, type, banded)                                                         \
    static const Packing name##_packing = {type, name##_stretch, banded};                          \
    static int name##_compare(Datum left, Datum right, SortSupport support)                        \
    {                                                                                              \
        Stretch a = name##_stretch(DatumGetNodeBox(left));                                         \
        Stretch b = name##_stretch(DatumGetNodeBox(right));                                        \
        return compare_stretches(&a, &b);                                                          \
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
    static const Packing blocks = {KEY_BLOCK_BOX, preorder_stretch, false};

    return answer_split(&blocks, fcinfo);
}
