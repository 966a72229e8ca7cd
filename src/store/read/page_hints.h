/* Pins a store's pages, remembering which shared buffer each was in. */
#ifndef PRELEVEL_STORE_READ_PAGE_HINTS_H
#define PRELEVEL_STORE_READ_PAGE_HINTS_H

#include "storage/buf.h"
#include "utils/relcache.h"

/* The smallest cache line of the usual processors. */
#define PREFETCH_STEP 64

/* As ReadBuffer(). */
extern Buffer pin_page(Relation store, BlockNumber block);

/* Starts to bring the header and these bytes into the processor's cache, if the buffer is known. */
extern void expect_page(BlockNumber block, uint32 start, uint32 size);

#endif
