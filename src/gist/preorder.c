/*
 * The GiST methods that pack keys in document order, as a B-tree on (document, pre) would. A run of
 * preorder is compact in post and level too, so those need no say in where a key goes.
 */
#include "postgres.h"

#include "utils/sortsupport.h"

#include "gist/support.h"

/* What an append leaves in the old page. The rest is for writers that arrive a little late. */
#define APPEND_FILL_PERCENT 90

/* Scales so far apart that no distance lifts a penalty to the scale above. */
#define PENALTY_OUTSIDE_DOCUMENTS 0x1p30F
#define PENALTY_AMONG_DOCUMENTS 0x1p-35F
#define PENALTY_OUTSIDE_PRES 0x1p-67F
#define PENALTY_AMONG_PRES 0x1p-99F

typedef struct SortedKey
{
    const NodeBox *box;
    OffsetNumber offset;
} SortedKey;

/* Needs from <= to. */
static inline float
distance(int64 from, int64 to)
{
    return (float) ((uint64) to - (uint64) from);
}

/* Among pages whose range has the value, the one that starts last wins; otherwise the nearest. */
static inline float
range_penalty(int64 min, int64 max, int64 value, float among, float outside)
{
    if (value > max)
        return outside * distance(max, value);
    if (value < min)
        return outside * distance(value, min);
    return among * (distance(min, value) + 1);
}

PG_FUNCTION_INFO_V1(prelevel_gist_preorder_penalty);
Datum
prelevel_gist_preorder_penalty(PG_FUNCTION_ARGS)
{
    const NodeBox *page = DatumGetNodeBox(((const GISTENTRY *) PG_GETARG_POINTER(0))->key);
    const NodeBox *key = DatumGetNodeBox(((const GISTENTRY *) PG_GETARG_POINTER(1))->key);
    float *penalty = (float *) PG_GETARG_POINTER(2);

    if (page->max_document == key->min_document && page->min_document == key->min_document)
        *penalty = range_penalty(page->min_pre, page->max_pre, key->min_pre, PENALTY_AMONG_PRES,
                                 PENALTY_OUTSIDE_PRES);
    else
        *penalty = range_penalty(page->min_document, page->max_document, key->min_document,
                                 PENALTY_AMONG_DOCUMENTS, PENALTY_OUTSIDE_DOCUMENTS);
    PG_RETURN_POINTER(penalty);
}

static inline int
compare_boxes(const NodeBox *a, const NodeBox *b)
{
    if (a->min_document != b->min_document)
        return a->min_document < b->min_document ? -1 : 1;

    /* A key that runs on into later documents has their low pres, but comes last in its first. */
    if (a->max_document != b->max_document)
        return a->max_document < b->max_document ? -1 : 1;
    return (a->min_pre > b->min_pre) - (a->min_pre < b->min_pre);
}

static int
compare_for_build(Datum a, Datum b, SortSupport support)
{
    return compare_boxes(DatumGetNodeBox(a), DatumGetNodeBox(b));
}

PG_FUNCTION_INFO_V1(prelevel_gist_preorder_sortsupport);
Datum
prelevel_gist_preorder_sortsupport(PG_FUNCTION_ARGS)
{
    ((SortSupport) PG_GETARG_POINTER(0))->comparator = compare_for_build;
    PG_RETURN_VOID();
}

static int
compare_for_split(const void *left, const void *right)
{
    const SortedKey *a = left;
    const SortedKey *b = right;
    int order = compare_boxes(a->box, b->box);

    return order != 0 ? order : a->offset - b->offset;
}

/* How far apart two keys start. Any step between documents outweighs any within one. */
static float
gap(const SortedKey *from, const SortedKey *to)
{
    if (from->box->min_document != to->box->min_document)
        return distance(from->box->min_document, to->box->min_document) * 0x1p32F;
    return (float) Max(to->box->min_pre - from->box->min_pre, 0);
}

/* How many keys stay on the left when the one at index newest overflowed their page. */
static int
cut_for_insertion(const SortedKey *keys, int count, int newest)
{
    float wide = gap(&keys[0], &keys[count - 1]) / 2;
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
choose_cut(const GistEntryVector *entries, const SortedKey *keys, int count)
{
    Page page = entries->vector[FirstOffsetNumber].page;

    if (page == NULL || count > (int) PageGetMaxOffsetNumber(page) + 2)
        return count / 2;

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

static void
split_in_preorder(KeyType type, const GistEntryVector *entries, GIST_SPLITVEC *split)
{
    int count = entries->n - FirstOffsetNumber;
    SortedKey *keys = palloc(count * sizeof(SortedKey));

    for (int i = 0; i < count; i++)
    {
        OffsetNumber offset = FirstOffsetNumber + i;

        keys[i] = (SortedKey){DatumGetNodeBox(entries->vector[offset].key), offset};
    }
    qsort(keys, count, sizeof(SortedKey), compare_for_split);

    int cut = choose_cut(entries, keys, count);

    split->spl_nleft = cut;
    split->spl_left = offsets_of(keys, cut, count);
    split->spl_ldatum = cover_chosen(type, entries, split->spl_left, cut);
    split->spl_nright = count - cut;
    split->spl_right = offsets_of(keys + cut, count - cut, count);
    split->spl_rdatum = cover_chosen(type, entries, split->spl_right, count - cut);
}

static Datum
answer_split(KeyType type, FunctionCallInfo fcinfo)
{
    GIST_SPLITVEC *split = (GIST_SPLITVEC *) PG_GETARG_POINTER(1);

    split_in_preorder(type, (const GistEntryVector *) PG_GETARG_POINTER(0), split);
    PG_RETURN_POINTER(split);
}

PG_FUNCTION_INFO_V1(prelevel_gist_preorder_split_nodes);
Datum
prelevel_gist_preorder_split_nodes(PG_FUNCTION_ARGS)
{
    return answer_split(KEY_NODE_BOX, fcinfo);
}

PG_FUNCTION_INFO_V1(prelevel_gist_preorder_split_blocks);
Datum
prelevel_gist_preorder_split_blocks(PG_FUNCTION_ARGS)
{
    return answer_split(KEY_BLOCK_BOX, fcinfo);
}
