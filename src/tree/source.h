/* The one interface through which a document reads what is not inside its head. */
#ifndef PRELEVEL_TREE_SOURCE_H
#define PRELEVEL_TREE_SOURCE_H

#include "format/keys.h"

/* A source keeps this many parts readable at once. */
#define SOURCE_SLOTS 16

/* The nodes with first_pre <= pre <= last_pre, at these levels, that have this name. */
typedef struct BlockWindow
{
    uint32 first_pre;
    uint32 last_pre;
    uint8 min_level;
    uint8 max_level;
    uint32 name; /* name_hash() */
} BlockWindow;

/* Told the first pre of a block, in no order and perhaps twice. */
typedef void (*BlockFound)(void *arg, uint32 first_pre);

typedef struct PartSource PartSource;
struct Probe;

struct PartSource
{
    /* The meta section, if it is at hand from an earlier opening. Otherwise its size is 0. */
    Slice known_meta;

    /* Whether the part read last lies in a pinned buffer, and so took no copying. */
    bool pins_parts;

    /*
     * The part's bytes, 8-byte aligned and readable until the same slot is read into again. The
     * hint may be NULL or wrong. A missing part is damage.
     */
    Slice (*read)(PartSource *source, int slot, PartId part, const PartAddress *hint);

    /*
     * Told of a full part's bytes that are likely to be read soon. Returns where the part may lie,
     * only for prefetching more of it, or NULL. The function itself may be NULL.
     */
    const char *(*prefetch)(const PartAddress *hint, uint32 start, uint32 size);

    /* Reports at least the blocks that reach into the window. NULL where there is no index. */
    void (*find_names)(PartSource *source, const BlockWindow *window, BlockFound found, void *arg);

    /*
     * Reports at least the blocks where a node starts that satisfies a leaf of xpath/probe.h.
     * False, with nothing reported, if they are more than max_blocks or have no keys. NULL where
     * there is no index.
     */
    bool (*find_values)(PartSource *source, const struct Probe *leaf, uint32 max_blocks,
                        BlockFound found, void *arg);
};

#endif
