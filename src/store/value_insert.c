/*
 * Every lookup reads the pending list, so it is kept short. But a long list moves into the tree at
 * half the cost, so a statement that writes many keys may let it grow, up to the server's
 * gin_pending_list_limit. Its transaction empties the list before its next search, or else before
 * the commit. Answers never depend on the list's length.
 */
#include "postgres.h"

#include "access/gin_private.h"
#include "access/relation.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/array.h"
#include "utils/memutils.h"

#include "store/value_insert.h"

#define SHORT_LIST_KB 256
#define PENDING_ENTRY_SIZE (sizeof(ItemIdData) + sizeof(IndexTupleData) + sizeof(int64))

/* All three belong to the current transaction. */
static CommandId writing_command = InvalidCommandId;
static uint64 keys_of_command;
static List *indexes_with_long_lists;

/* Waits for nobody: the next writer or vacuum empties a list that we leave. */
static void
empty_pending_list(Oid oid)
{
    Relation index =
        ConditionalLockRelationOid(oid, RowExclusiveLock) ? try_relation_open(oid, NoLock) : NULL;
    GinState state;

    if (index == NULL)
        return;
    initGinState(&state, index);
    ginInsertCleanup(&state, false, true, false, NULL);
    relation_close(index, NoLock);
}

void
value_index_settle(Oid index)
{
    if (!list_member_oid(indexes_with_long_lists, index))
        return;
    indexes_with_long_lists = list_delete_oid(indexes_with_long_lists, index);
    empty_pending_list(index);
}

static void
transaction_ends(XactEvent event, void *arg)
{
    const List *indexes = indexes_with_long_lists;

    writing_command = InvalidCommandId;
    indexes_with_long_lists = NIL;
    if (event != XACT_EVENT_PRE_COMMIT && event != XACT_EVENT_PRE_PREPARE)
        return;
    for (int i = 0; i < list_length(indexes); i++)
        empty_pending_list(list_nth_oid(indexes, i));
}

static void
count_keys(Datum keys)
{
    static bool is_registered;
    CommandId command = GetCurrentCommandId(false);

    if (!is_registered)
        RegisterXactCallback(transaction_ends, NULL);
    is_registered = true;
    if (command != writing_command)
        keys_of_command = 0;
    writing_command = command;
    keys_of_command += ARR_DIMS(DatumGetArrayTypeP(keys))[0];
}

static void
note_long_list(Relation index)
{
    MemoryContext caller = MemoryContextSwitchTo(TopTransactionContext);

    indexes_with_long_lists =
        list_append_unique_oid(indexes_with_long_lists, RelationGetRelid(index));
    MemoryContextSwitchTo(caller);
}

void
value_index_insert(Relation index, IndexInfo *info, Datum keys, Relation store, ItemPointer row)
{
    const int server_limit = gin_pending_list_limit;
    const int server_work_mem = work_mem;

    count_keys(keys);

    bool is_bulk = keys_of_command * PENDING_ENTRY_SIZE > (uint64) SHORT_LIST_KB * 1024;

    if (is_bulk)
        note_long_list(index);

    /* GIN takes both from the settings. It moves as much of the list at once as fits work_mem. */
    PG_TRY();
    {
        if (is_bulk)
            work_mem = Max(work_mem, maintenance_work_mem);
        else
            gin_pending_list_limit = Min(server_limit, SHORT_LIST_KB);
        index_insert(index, &keys, &(bool){false}, row, store, UNIQUE_CHECK_NO, false, info);
    }
    PG_FINALLY();
    {
        gin_pending_list_limit = server_limit;
        work_mem = server_work_mem;
    }
    PG_END_TRY();
}
