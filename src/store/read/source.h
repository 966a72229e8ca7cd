/* Reads a document's parts in place, from the store's buffers. */
#ifndef PRELEVEL_STORE_READ_SOURCE_H
#define PRELEVEL_STORE_READ_SOURCE_H

#include "access/genam.h"
#include "storage/buf.h"
#include "utils/rel.h"
#include "utils/relcache.h"

#include "gist/block_box.h"
#include "store/read/reader.h"
#include "tree/packing.h"
#include "util/prefetch.h"

/* As ReadBuffer(). */
extern Buffer pin_page(Relation store, BlockNumber page_number);

/*
 * Starts to bring the header and these bytes into the processor's cache, if the buffer is known.
 * Returns that buffer's memory, which must not be read, or NULL.
 */
extern const char *prefetch_page(BlockNumber page_number, uint32 start, uint32 size);

struct StoreSource
{
    PartSource source;
    Relation store;
    Oid indexes[STORE_INDEX_COUNT];
    int64 document;
    const PartAddress *meta_addresses; /* NULL unless the document is still being written */
    BlockNumber page_count;            /* when last asked */
    Buffer buffers[SOURCE_SLOTS];
    bool copies_parts; /* and so holds no pin between reads */
    char *copies[SOURCE_SLOTS];
};

/*
 * Takes over the open store. The document's anchor is visible to this backend, which keeps vacuum
 * away from the parts.
 */
extern StoreSource *source_open(Relation store, const ShreddedColumn *column, int64 document);

/* For the writer, which has the store open and may have no indexes yet. */
extern StoreSource *source_of_new_parts(Relation store, int64 document,
                                        const PartAddress *meta_addresses);
extern void source_close(StoreSource *source);

/*
 * The head of an anchor with a body, or nothing if that is gone, since the anchor need not be
 * visible any more. The page count is as for store_has_page().
 */
extern Slice unpack_body(Relation store, const ShreddedColumn *column, const Anchor *anchor,
                         BlockNumber *page_count, Unpacker *unpacker);

/* Makes the parts that were read in place unreadable. Copies stay. */
extern void source_release_pins(StoreSource *source);

/* Begins a scan of the block index that takes no predicate locks. The query must outlive it. */
extern IndexScanDesc scan_blocks(Relation store, Relation index, const BlockBox *query,
                                 bool want_keys);

/* Checks a page number that came from a hint. The count is a cache, and starts at 0. */
extern bool store_has_page(Relation store, BlockNumber page_number, BlockNumber *page_count);

#endif
