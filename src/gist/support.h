/* What the operator classes share. Every key starts with a NodeBox; more may follow. */
#ifndef PRELEVEL_GIST_SUPPORT_H
#define PRELEVEL_GIST_SUPPORT_H

#include "access/gist.h"

#include "gist/block_box.h"
#include "gist/curve_box.h"

typedef enum KeyType
{
    KEY_NODE_BOX,
    KEY_CURVE_BOX,
    KEY_BLOCK_BOX
} KeyType;

/* A new key that covers the chosen entries and no more. */
extern Datum cover_chosen(KeyType type, const GistEntryVector *entries, const OffsetNumber *chosen,
                          int count);

/*
 * Notes the options of the index whose method this is. GiST does not give them to the comparison of
 * a sorted build, but compresses each key before it is sorted, so compress must call this too.
 */
extern void packing_take_options(FunctionCallInfo fcinfo);

#endif
