/*
 * prelevel._blockbox: what the GiST index knows of a block, and also a query for blocks.
 *
 * The default class of the type, prelevel._block_ops, stores keys as they are, so an index-only
 * scan returns them. Its one operator, key OPERATOR(prelevel.&&) query, has BLOCK_MATCH_STRATEGY
 * and needs no recheck. The type is passed by reference, has storage plain and is double-aligned.
 */
#ifndef PRELEVEL_GIST_BLOCK_BOX_H
#define PRELEVEL_GIST_BLOCK_BOX_H

#include "access/stratnum.h"

#include "tree/source.h"
#include "types/box.h"

#define BLOCK_MATCH_STRATEGY RTOverlapStrategyNumber

typedef struct BlockBox
{
    NodeBox box;
    NameSignature names;
} BlockBox;

StaticAssertDecl(sizeof(BlockBox) == 72, "stored layout, without padding");

#define DatumGetBlockBox(datum) ((const BlockBox *) DatumGetPointer(datum))
#define PG_GETARG_BLOCK_BOX(n) DatumGetBlockBox(PG_GETARG_DATUM(n))

/* The block has at least one node. */
extern BlockBox block_box_key(int64 document, const BlockHeader *header);

/* To ask for several names in one block, signature_add() the others to the result's names. */
extern BlockBox block_box_query(int64 document, const BlockWindow *window);
extern BlockBox block_box_query_any_document(const BlockWindow *window);

static inline bool
block_box_matches(const BlockBox *key, const BlockBox *query)
{
    return nodebox_overlaps(&key->box, &query->box) &&
           signature_contains(&key->names, &query->names);
}

static inline uint32
block_box_first_pre(const BlockBox *key)
{
    return (uint32) key->box.min_pre;
}

#endif
