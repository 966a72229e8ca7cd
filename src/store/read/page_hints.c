/*
 * A step over a large document spends most of its time waiting for memory: the buffer table, then
 * the page. A remembered buffer spares the first wait and lets the second start early. It is only a
 * hint, which the buffer manager checks.
 */
#include "postgres.h"

#include "pgstat.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"

#include "store/read/page_hints.h"

#define HINT_COUNT 32768

/* A pin by hint does not count as use, so some pins go the usual way to keep the pages cached. */
#define USUAL_PIN_INTERVAL 13

static Buffer hints[HINT_COUNT];

Buffer
pin_page(Relation store, BlockNumber block)
{
    static unsigned pin_count;
    Buffer *hint = &hints[block % HINT_COUNT];

    if (RelationUsesLocalBuffers(store))
        return ReadBuffer(store, block);
    if (BufferIsValid(*hint) && ++pin_count % USUAL_PIN_INTERVAL != 0 &&
        ReadRecentBuffer(relation_file(store), MAIN_FORKNUM, block, *hint))
    {
        pgstat_count_buffer_read(store);
        pgstat_count_buffer_hit(store);
        return *hint;
    }
    return *hint = ReadBuffer(store, block);
}

void
expect_page(BlockNumber block, uint32 start, uint32 size)
{
    Buffer hint = hints[block % HINT_COUNT];

    if (!BufferIsValid(hint))
        return;

    const char *page = BufferGetPage(hint);

    __builtin_prefetch(page);
    __builtin_prefetch(page + PREFETCH_STEP);
    for (uint32 at = start; at < Min(start + size, BLCKSZ); at += PREFETCH_STEP)
        __builtin_prefetch(page + at);
}
