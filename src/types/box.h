/* prelevel.nodebox: a window on (document, pre, post, level, kind). Users store these bytes. */
#ifndef PRELEVEL_TYPES_BOX_H
#define PRELEVEL_TYPES_BOX_H

#include "lib/stringinfo.h"

#include "tree/axis.h"
#include "types/literal.h"
#include "types/node.h"

#define KIND_BIT(kind) (1U << (kind))
#define ALL_KINDS (KIND_BIT(KIND_COUNT) - 1)

/* Upper bounds that leave nothing out. */
#define OPEN_RANK PG_INT32_MAX
#define OPEN_LEVEL PG_UINT16_MAX

/*
 * Both ends of a range count, and no range is reversed. The empty box is all zeros, and the only
 * one without kinds.
 *
 * An element's namespace nodes share all their coordinates, so ranges cannot single one out for the
 * self axes. A box with an ordinal therefore holds one namespace node at most: the one with that
 * ordinal at max_pre. The ordinal says nothing about other kinds.
 */
typedef struct NodeBox
{
    int64 min_document;
    int64 max_document;
    int32 min_pre;
    int32 max_pre;
    int32 min_post;
    int32 max_post;
    uint16 min_level;
    uint16 max_level;
    uint16 kinds;   /* KIND_BIT()s */
    uint16 ordinal; /* 0 unless kinds has KIND_NAMESPACE */
} NodeBox;

StaticAssertDecl(sizeof(NodeBox) == 40, "stored layout, without padding");

#define EMPTY_NODEBOX ((NodeBox){0})

#define DatumGetNodeBox(datum) ((const NodeBox *) DatumGetPointer(datum))
#define PG_GETARG_NODEBOX(n) DatumGetNodeBox(PG_GETARG_DATUM(n))

static inline bool
nodebox_is_empty(const NodeBox *box)
{
    return box->kinds == 0;
}

/* Whether the ordinal of a, if it has one, names a namespace node that b admits. */
static inline bool
nodebox_ordinal_fits(const NodeBox *a, const NodeBox *b)
{
    return a->ordinal == 0 ||
           (a->max_pre <= b->max_pre && (b->ordinal == 0 || b->ordinal == a->ordinal));
}

/* Exact when one box is a single node's. Otherwise the shared part may hold no real node. */
static inline bool
nodebox_overlaps(const NodeBox *a, const NodeBox *b)
{
    if (a->min_document > b->max_document || b->min_document > a->max_document ||
        a->min_pre > b->max_pre || b->min_pre > a->max_pre || a->min_post > b->max_post ||
        b->min_post > a->max_post || a->min_level > b->max_level || b->min_level > a->max_level)
        return false;

    unsigned kinds = a->kinds & b->kinds;

    if (kinds == KIND_BIT(KIND_NAMESPACE))
        return nodebox_ordinal_fits(a, b) && nodebox_ordinal_fits(b, a);
    return kinds != 0;
}

/* The box that holds just this node. */
extern NodeBox nodebox_of(const TreeNode *node);

/* Holds exactly the nodes that XPath 1.0 puts on that axis of the context node. */
extern NodeBox axis_box(const TreeNode *context, Axis axis);

/* Reads a SQL argument. An unknown name is an error. */
extern Axis axis_from_text(const text *name);

extern bool nodebox_holds(const NodeBox *box, const TreeNode *node);

/* Grows the box to cover the other. Neither is empty. */
extern void nodebox_extend(NodeBox *box, const NodeBox *other);

/* A copy in the current memory context. */
extern Datum nodebox_datum(const NodeBox *box);

/* The text form of a box, for types that contain one. */

extern NodeBox nodebox_read(Literal *literal);
extern void nodebox_write(StringInfo out, const NodeBox *box);

#endif
