#include "postgres.h"

#include "access/xact.h"
#include "utils/memutils.h"

#include "store/search/written.h"

typedef struct WrittenStore
{
    Oid store;
    CommandId command;
    struct WrittenStore *next;
} WrittenStore;

/* These belong to one transaction, and the list lies in its memory. */
static FullTransactionId writing_transaction;
static WrittenStore *written_stores;
static uint32 documents_written;

void
begin_writing(void)
{
    FullTransactionId current = GetTopFullTransactionId();

    if (FullTransactionIdEquals(current, writing_transaction))
        return;
    writing_transaction = current;
    written_stores = NULL;
    documents_written = 0;
}

static WrittenStore *
find_written_store(Oid store)
{
    if (!FullTransactionIdEquals(GetTopFullTransactionIdIfAny(), writing_transaction))
        return NULL;

    WrittenStore *written = written_stores;

    while (written && written->store != store)
        written = written->next;
    return written;
}

void
note_written(Oid store)
{
    WrittenStore *written = find_written_store(store);

    if (!written)
    {
        written = MemoryContextAlloc(TopTransactionContext, sizeof(WrittenStore));
        *written = (WrittenStore){.store = store, .next = written_stores};
        written_stores = written;
    }

    /* Marked as used even if no row was written, or the next command would have the same ID. */
    written->command = GetCurrentCommandId(true);
}

CommandId
store_last_written(Oid store)
{
    const WrittenStore *written = find_written_store(store);

    return written ? written->command : InvalidCommandId;
}

int64
next_document_number(void)
{
    return (int64) (((uint64) XidFromFullTransactionId(writing_transaction) << 32) |
                    ++documents_written);
}
