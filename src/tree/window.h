/*
 * Searches a window of a document: the nodes in a range of pres and levels that have certain tags.
 * A Sieve knows which blocks need not be read for those tags, and a NodeScan walks the others.
 */
#ifndef PRELEVEL_TREE_WINDOW_H
#define PRELEVEL_TREE_WINDOW_H

#include "tree/document.h"
#include "tree/kernels.h"

/*
 * Off only in tests and benchmarks: a scan then reads every block of its range, and no index is
 * asked for blocks. The search for one node's parent or end still goes by the directory.
 */
extern bool skip_blocks;

/* Totals of this backend, for EXPLAIN. */
typedef struct WindowUsage
{
    int64 searches; /* in the block index or a Level index */
    int64 blocks_skipped;
} WindowUsage;

extern WindowUsage window_usage;

/* Start with the first three fields. It serves any number of scans of its document. */
typedef struct Sieve
{
    Document *doc;
    const TagSet *tags;
    Arena *arena;       /* keeps what the indexes have said */
    const bool *only;   /* by block, whether the owner wants it read at all; or NULL */
    uint32 blocks_read; /* from one end, by scans */
    int misses;
    struct NamedBlocks *named;     /* NULL until the block index is in use */
    struct CountedBlocks *counted; /* NULL until the Level index is */
} Sieve;

/* False only if no node of the block passes both the sieve's tags and the test's levels. */
extern bool sieve_passes(Sieve *sieve, const ScanTest *test, uint32 index);

/* Says that the block had no match, and that the search goes on as far as the block `last`. */
extern void sieve_note_miss(Sieve *sieve, const ScanTest *test, uint32 index, uint32 last);

/* Flags the blocks where the block index finds the tags. False if it cannot tell. */
extern bool find_named_blocks(Document *doc, const TagSet *tags, bool *blocks);

/* Whether every one of the tags has NAME_IS_RARE. */
extern bool tags_are_rare(const Document *doc, const TagSet *tags);

/* Yields the nodes in [next, end) that pass the test. */
typedef struct NodeScan
{
    Document *doc;
    ScanTest test;
    uint32 next;
    uint32 end;
    Sieve *sieve; /* or NULL */
    uint32 piece; /* how many nodes node_scan_previous() last looked at */
} NodeScan;

/* Only for node_scan_block(). */
extern const NodeBlock *node_scan_advance(NodeScan *scan);
extern void node_scan_note_outcome(NodeScan *scan, bool has_match, uint32 farthest_pre);

/* Goes on in one block, and so may find nothing before the end. The scan must not have ended. */
static inline size_t
node_scan_block(NodeScan *scan, NodeId *out, uint32 room)
{
    const NodeBlock *block = &scan->doc->block;

    Assert(scan->next < scan->end);

    /* The sieve is asked at the start of each block, also if another scan has just read that. */
    if (unlikely(scan->next <= block->first_pre || scan->next - block->first_pre >= block->count) &&
        node_scan_advance(scan) == NULL)
    {
        scan->end = scan->next;
        return 0;
    }

    uint32 from = scan->next - block->first_pre;
    ScanProgress progress = kernels.scan(
        block, from, Min(scan->end - block->first_pre, block->count), &scan->test, out, room);

    scan->next = block->first_pre + progress.place;
    if (progress.stopped)
        scan->end = scan->next;
    else if (from == 0 && scan->next < scan->end)
        node_scan_note_outcome(scan, progress.found > 0, scan->end - 1);
    return progress.found;
}

/*
 * In document order, until the test's stop. Returns fewer than `room` only at the end. No match
 * then lies before scan->next.
 */
extern size_t node_scan_next(NodeScan *scan, NodeId *out, size_t room);

#define MAX_SCAN_PIECE 256

/*
 * The last few matches, in document order, or none at the end. They leave the range, whose end
 * moves back. No node of the range may be one at which the test stops.
 */
extern size_t node_scan_previous(NodeScan *scan, NodeId out[MAX_SCAN_PIECE]);

/* How many nodes in [from, to) have the sieve's tags and the test's levels. It ignores the stop. */
extern uint32 count_in_window(Sieve *sieve, const ScanTest *test, uint32 from, uint32 to);

/*
 * Moves *from on, past at most `count` such nodes but not past `to`, where the Level index allows
 * that without reading them. Returns how many it has passed.
 */
extern uint32 skip_in_window(Sieve *sieve, const ScanTest *test, uint32 *from, uint32 to,
                             uint32 count);

#endif
