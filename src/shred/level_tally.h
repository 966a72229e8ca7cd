/* Makes the Level index of a document from its blocks, as they are written. */
#ifndef PRELEVEL_SHRED_LEVEL_TALLY_H
#define PRELEVEL_SHRED_LEVEL_TALLY_H

#include "format/block.h"

typedef struct LevelTally LevelTally;

extern LevelTally *tally_create(void);

/* Takes the document's blocks in order. */
extern void tally_add_block(LevelTally *tally, Slice block);

/* These two are for a document with MIN_LEVEL_INDEX_BLOCKS or more, after its last block. */

/* The index's bytes, to be stored at this offset of the values section. */
extern Slice tally_finish(LevelTally *tally, uint32 offset);

/* Sets NAME_IS_RARE where it applies. */
extern void tally_flag_rare_names(const LevelTally *tally, NameClass class, NameEntry *names,
                                  uint32 count);

#endif
