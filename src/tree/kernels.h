/* The loops over one block's arrays and over text, in portable C and for AVX2. */
#ifndef PRELEVEL_TREE_KERNELS_H
#define PRELEVEL_TREE_KERNELS_H

#include "format/block.h"
#include "tree/node_id.h"

/* Selects nodes by tag and level, up to the first whose level is at most stop_level. */
typedef struct ScanTest
{
    TagRange tags;
    uint8 min_level;
    uint8 max_level;
    uint8 stop_level;
} ScanTest;

typedef struct ScanProgress
{
    uint32 place; /* the first that was not passed */
    uint16 found;
    bool stopped; /* by the node at that place */
} ScanProgress;

#define MASK_WORD_BITS 64

typedef struct Kernels
{
    /* Writes at most `room` matches, which must be one or more, from the places [from, to). */
    ScanProgress (*scan)(const NodeBlock *block, uint32 from, uint32 to, const ScanTest *test,
                         NodeId *out, uint32 room);

    /* The first place at or after `from` with a level of at most `level`, or the block's count. */
    uint32 (*next_at_most)(const NodeBlock *block, uint32 from, uint8 level);

    /* The last such place in [from, to), or -1. */
    int (*last_at_most)(const NodeBlock *block, uint32 from, uint32 to, uint8 level);

    /* How many of the places [from, to) have one of these tags and just this level. */
    uint32 (*count)(const NodeBlock *block, uint32 from, uint32 to, TagRange tags, uint8 level);

    /* A bit for each place of [from, to), set for a match, and then zeros. It ignores the stop. */
    void (*mask)(const NodeBlock *block, uint32 from, uint32 to, const ScanTest *test,
                 uint64 *words);

    /* Where the needle first starts, or NULL. */
    const char *(*find)(Slice text, Slice needle);
} Kernels;

extern Kernels kernels;

/* Vector loops are used only if wanted and if the processor has them. */
extern void kernels_choose(bool vectorize);

#endif
