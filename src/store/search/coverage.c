/*
 * Keeps track of what this transaction has written, for the sake of its own searches. A row's
 * anchor is written after the row, at the end of the statement. So a snapshot can see the one and
 * not the other, and a search under it would lose the row. catalog/age.c answers the same question
 * for builds.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "access/xact.h"
#include "commands/trigger.h"
#include "utils/fmgroids.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "store/search/coverage.h"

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
    Assert(FullTransactionIdEquals(writing_transaction, GetTopFullTransactionIdIfAny()));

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

/* The last command in which our triggers wrote the store, or InvalidCommandId. */
static CommandId
store_last_written(Oid store)
{
    const WrittenStore *written = find_written_store(store);

    return written ? written->command : InvalidCommandId;
}

int64
next_document_number(void)
{
    Assert(FullTransactionIdEquals(writing_transaction, GetTopFullTransactionIdIfAny()));
    return (int64) (((uint64) XidFromFullTransactionId(writing_transaction) << 32) |
                    ++documents_written);
}

/*
 * The store's trigger is never deferred. Its events wait only while the statement that queued them
 * has the table open too, or, after a foreign key's cascade, while other triggers run.
 */
bool
events_may_be_pending(Relation table)
{
    if (table->rd_refcnt == 1 && DatumGetInt32(OidFunctionCall0(F_PG_TRIGGER_DEPTH)) == 0)
        return false;
    return AfterTriggerPendingOnRel(RelationGetRelid(table));
}

const char *
own_writes_gap(Relation table, Oid store, Snapshot snapshot)
{
    if (snapshot->snapshot_type != SNAPSHOT_MVCC)
        return "the query has no ordinary snapshot";
    if (!TransactionIdIsValid(GetTopTransactionIdIfAny()))
        return NULL;

    /* A worker knows neither the leader's trigger events nor what it has written. */
    if (IsParallelWorker())
        return "a parallel worker cannot tell what its transaction has written";
    if (events_may_be_pending(table))
        return "a statement that writes the table has not ended";

    CommandId written = store_last_written(store);

    if (written != InvalidCommandId && written >= snapshot->curcid)
        return "the store was written after the query's snapshot was taken";
    return NULL;
}
