/*
 * The keys of hilbert_ops: a node's box, and its rank on a Hilbert curve.
 *
 * The curve runs through (pre, post, parent's pre), and nodes that are near on it are near in all
 * three. packing.c orders keys by the rank. Searches look only at the box.
 */
#include "postgres.h"

#include "gist/curve_box.h"
#include "types/box.h"

#define DIMENSIONS 3
#define COORDINATE_BITS 31

/* A corner of a cube has a bit for each dimension. This turns the cube about its diagonal. */
static unsigned
rotate_corner(unsigned corner, unsigned by)
{
    Assert(corner < 8 && by <= DIMENSIONS);
    return (corner << by | corner >> (DIMENSIONS - by)) & 7;
}

/*
 * The curve visits a cube's eighths in Gray code order, and runs through each as a mirrored and
 * turned copy of itself. The count of cells passed needs 93 bits. A double keeps the leading ones,
 * which are all of them in a small document, and its bits sort as it does.
 */
static int64
hilbert_rank(uint32 x, uint32 y, uint32 z)
{
    static const uint8 visit_of_corner[] = {0, 1, 3, 2, 7, 6, 4, 5};
    static const uint8 mirror_of_visit[] = {0, 0, 0, 3, 3, 6, 6, 5};
    static const uint8 turn_of_visit[] = {1, 2, 2, 0, 0, 2, 2, 1};
    unsigned mirror = 0;
    unsigned turn = 0;
    union
    {
        double cells;
        int64 bits;
    } rank = {0};

    for (int bit = COORDINATE_BITS - 1; bit >= 0; bit--)
    {
        unsigned corner = (x >> bit & 1) | (y >> bit & 1) << 1 | (z >> bit & 1) << 2;
        unsigned visit = visit_of_corner[rotate_corner(corner ^ mirror, DIMENSIONS - turn)];

        mirror ^= rotate_corner(mirror_of_visit[visit], turn);
        turn = (turn + turn_of_visit[visit]) % DIMENSIONS;
        rank.cells = rank.cells * 8 + visit;
    }
    return rank.bits;
}

Datum
curve_box_key(const TreeNode *node)
{
    CurveBox *key = palloc(sizeof(CurveBox));

    key->box = nodebox_of(node);
    key->rank = hilbert_rank(node->pre, node->post, Max(node->parent_pre, 0));
    return PointerGetDatum(key);
}

PG_FUNCTION_INFO_V1(prelevel_curvebox_in);
Datum
prelevel_curvebox_in(PG_FUNCTION_ARGS)
{
    Literal literal = literal_start("prelevel._curvebox", "a box and then an integer", fcinfo);
    CurveBox *key = palloc(sizeof(CurveBox));

    key->box = nodebox_read(&literal);
    key->rank = literal_integer(&literal, "rank", 0, PG_INT64_MAX);
    literal_finish(&literal);
    PG_RETURN_POINTER(key);
}

PG_FUNCTION_INFO_V1(prelevel_curvebox_out);
Datum
prelevel_curvebox_out(PG_FUNCTION_ARGS)
{
    const CurveBox *key = DatumGetCurveBox(PG_GETARG_DATUM(0));
    StringInfoData out;

    initStringInfo(&out);
    nodebox_write(&out, &key->box);
    appendStringInfo(&out, " %lld", (long long) key->rank);
    PG_RETURN_CSTRING(out.data);
}
