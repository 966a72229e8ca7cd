/* Counts nodes by level and tag, through the Level index of a document that has one. */
#ifndef PRELEVEL_TREE_LEVEL_INDEX_H
#define PRELEVEL_TREE_LEVEL_INDEX_H

#include "tree/document.h"

/* A table's columns [from, to). */
typedef struct ColumnRun
{
    uint32 from;
    uint32 to;
} ColumnRun;

/* The columns that count the nodes with some tags, at some levels. */
typedef struct LevelLookup
{
    Document *doc;
    LevelTable table;
    uint32 last_checkpoint; /* the one at the document's end. Checkpoint 0 is at its start */
    uint32 run_count;
    ColumnRun *runs;
} LevelLookup;

/* False if the document has no table for such tags. The lookup lasts as long as the arena's top. */
extern bool level_lookup_open(LevelLookup *lookup, Document *doc, const TagSet *tags,
                              uint8 min_level, uint8 max_level, Arena *arena);

/* How many of the nodes lie before the checkpoint. */
extern uint32 nodes_before_checkpoint(const LevelLookup *lookup, uint32 checkpoint);

/* The first checkpoint that has so many of the nodes before it, or one more than the last. */
extern uint32 first_checkpoint_after(const LevelLookup *lookup, uint64 count);

/* The pre at which the checkpoint lies. */
extern uint32 checkpoint_pre(const LevelLookup *lookup, uint32 checkpoint);

#endif
