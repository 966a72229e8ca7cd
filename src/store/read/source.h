/* Reads a document's parts in place, from the store's buffers. */
#ifndef PRELEVEL_STORE_READ_SOURCE_H
#define PRELEVEL_STORE_READ_SOURCE_H

#include "access/genam.h"
#include "storage/buf.h"
#include "utils/rel.h"

#include "gist/block_box.h"
#include "store/read/reader.h"

struct StoreSource
{
    PartSource source;
    Relation store;
    Oid indexes[STORE_INDEX_COUNT];
    int64 document;
    BlockNumber block_count; /* when last asked */
    Buffer buffers[SOURCE_SLOTS];
};

/*
 * Takes over the open store. The document's head is visible to this backend, which keeps vacuum
 * away from the parts.
 */
extern StoreSource *source_open(Relation store, const ShreddedColumn *column, int64 document);
extern void source_close(StoreSource *source);

/* Begins a scan of the block index that takes no predicate locks. The query must outlive it. */
extern IndexScanDesc scan_blocks(Relation store, Relation index, const BlockBox *query,
                                 bool want_keys);

/* Checks a block number that came from a hint. The count is a cache, and starts at 0. */
extern bool store_has_block(Relation store, BlockNumber block, BlockNumber *block_count);

#endif
