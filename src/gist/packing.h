/*
 * A packing is an order of keys. Sorted builds, insertions and page splits all follow it, as a
 * B-tree on (document, band, position) would. It decides where a key goes, never what it matches.
 */
#ifndef PRELEVEL_GIST_PACKING_H
#define PRELEVEL_GIST_PACKING_H

#include "gist/support.h"

typedef struct Interval64
{
    int64 min;
    int64 max;
} Interval64;

/* The stretch of the order that a key covers. */
typedef struct Stretch
{
    Interval64 documents;
    Interval64 bands; /* the parts of a document that are packed apart */
    Interval64 positions;
} Stretch;

typedef struct Packing
{
    KeyType key_type;
    Stretch (*stretch_of)(const NodeBox *key);
    bool has_bands; /* positions are pres, and start again in each band */
} Packing;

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

/* These take the arguments of GiST's penalty and picksplit methods. */
extern Datum answer_penalty(const Packing *packing, FunctionCallInfo fcinfo);
extern Datum answer_split(const Packing *packing, FunctionCallInfo fcinfo);

#endif
