/*
 * An UPDATE that sends back the same value replaces only an anchor. The first change to a page
 * after a checkpoint logs the whole page, so anchors that lay between the bodies would log every
 * body.
 *
 * The server fills one page of a relation at a time. A backend remembers a second one for each
 * store. It is only a hint: any page will do.
 */
#include "postgres.h"

#include "storage/bufmgr.h"
#include "storage/freespace.h"
#include "storage/smgr.h"
#include "utils/rel.h"

#include "store/read/source.h"
#include "store/write/anchor_pages.h"

#define REMEMBERED_STORES 64

/* A page that has this much room holds few bodies. */
#define MOSTLY_FREE (BLCKSZ / 2)

typedef struct AnchorPage
{
    Oid store;
    BlockNumber number;
} AnchorPage;

static AnchorPage anchor_pages[REMEMBERED_STORES];

static size_t
room_on_page(Relation store, BlockNumber number)
{
    Buffer buffer = ReadBuffer(store, number);

    LockBuffer(buffer, BUFFER_LOCK_SHARE);

    Page page = BufferGetPage(buffer);
    size_t room = PageIsNew(page) ? MaxHeapTupleSize : PageGetHeapFreeSpace(page);

    UnlockReleaseBuffer(buffer);
    return room;
}

/* InvalidBlockNumber, if there is none, makes the server take the last page or add one. */
static BlockNumber
page_with_room(Relation store, BlockNumber number, size_t size)
{
    BlockNumber page_count = 0;

    if (!store_has_page(store, number, &page_count))
        number = GetPageWithFreeSpace(store, MOSTLY_FREE);
    while (store_has_page(store, number, &page_count))
    {
        size_t room = room_on_page(store, number);

        if (room >= size)
            return number;
        number = RecordAndGetPageWithFreeSpace(store, number, room, Max(size, MOSTLY_FREE));
    }
    return InvalidBlockNumber;
}

void
insert_among_anchors(Relation store, HeapTuple tuple, CommandId command, int options)
{
    AnchorPage *own = &anchor_pages[RelationGetRelid(store) % REMEMBERED_STORES];
    BlockNumber usual = RelationGetTargetBlock(store);
    BlockNumber number = own->store == RelationGetRelid(store) ? own->number : InvalidBlockNumber;

    number = page_with_room(store, number, MAXALIGN(tuple->t_len));
    RelationSetTargetBlock(store, number);
    heap_insert(store, tuple, command, options | HEAP_INSERT_SKIP_FSM, NULL);
    *own = (AnchorPage){RelationGetRelid(store), ItemPointerGetBlockNumber(&tuple->t_self)};
    RelationSetTargetBlock(store, usual);
}
