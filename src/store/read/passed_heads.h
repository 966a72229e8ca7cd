/*
 * A small head fills a gap in an early page, so a scan meets it long before its row. Noting the
 * page then spares a search of the index later. A note is only a hint, and may be of any store.
 */
#ifndef PRELEVEL_STORE_READ_PASSED_HEADS_H
#define PRELEVEL_STORE_READ_PASSED_HEADS_H

#include "storage/block.h"

extern void note_passed_head(uint64 form, BlockNumber block);

/* Forgets the note. InvalidBlockNumber if there is none. */
extern BlockNumber take_passed_head(uint64 form);

#endif
