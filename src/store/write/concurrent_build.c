/*
 * The triggers keep a store that is being built as they keep any other, but cannot see a head that
 * we have not committed, and so may leave it without a row. Hence the checks: once the writers that
 * overlapped our last change have ended, a snapshot that shows no difference proves that all later
 * ones show none.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/xact.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "store/relation/relation.h"
#include "store/write/catch_up.h"
#include "store/write/concurrent_build.h"

typedef struct Build
{
    Oid table;
    AttrNumber attnum;
    CatchUp job;
    ItemPointerData next;
    BlockNumber end; /* rows that writers put further on have their heads, or the check adds them */
} Build;

/* Each is one transaction, and returns whether there is more to do. */
typedef bool (*Step)(Build *build);

static bool
begin_filling(Build *build)
{
    ItemPointerSet(&build->next, 0, FirstOffsetNumber);
    build->end = RelationGetNumberOfBlocks(build->job.table);
    progress_begin(&build->job.progress, PHASE_SHREDDING, build->table,
                   (int64) build->end * BLCKSZ);
    return true;
}

static bool
fill(Build *build)
{
    return add_batch_of_heads(&build->job, &build->next, build->end);
}

static bool
check(Build *build)
{
    mend_all_heads(&build->job);
    if (build->job.differences > 0)
        return true;
    set_store_building(build->job.column.store, build->table, false);
    return false;
}

/* False if somebody else has made the store ready. */
static bool
open_building_store(Build *build)
{
    ShreddedColumn *column = &build->job.column;

    if (!find_shredded_column(build->table, build->attnum, column) ||
        !writer_open(&build->job.writer, column))
        ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                errmsg("the store of table \"%s\" was removed while it was being built",
                       RelationGetRelationName(build->job.table)));
    if (column->state == STORE_BUILDING)
        return true;
    writer_close(&build->job.writer);
    return false;
}

/* No lock on the table outlasts a step, so anything may have become of it since the last. */
static bool
run_step(Build *build, Step step)
{
    MemoryContext caller = MemoryContextSwitchTo(TopTransactionContext);
    bool has_more = false;

    /* Whatever the session's default, we must not cause a writer's serialization failure. */
    XactIsoLevel = XACT_READ_COMMITTED;
    build->job.table = try_relation_open(build->table, AccessShareLock);
    if (build->job.table && open_building_store(build))
    {
        /* A copy, whose command ID stays, so that a step does not see its own changes. */
        PushCopiedSnapshot(GetTransactionSnapshot());
        has_more = step(build);
        PopActiveSnapshot();
        writer_close(&build->job.writer);
    }
    if (build->job.table)
        relation_close(build->job.table, NoLock);
    MemoryContextSwitchTo(caller);
    SPI_commit();
    return has_more;
}

/* A writer locks the store before it looks for a head. This queues for no lock, so blocks none. */
static void
wait_for_writers(Build *build)
{
    LOCKTAG store;

    progress_begin(&build->job.progress, PHASE_CHECKING, build->table, 0);
    SET_LOCKTAG_RELATION(store, MyDatabaseId, build->job.column.store);
    WaitForLockers(store, ShareLock, false);
}

void
complete_store(Oid table, AttrNumber attnum)
{
    Build build = {.table = table, .attnum = attnum};
    LOCKTAG column;

    /* A session's lock outlasts commits, but not an abort. */
    SET_LOCKTAG_OBJECT(column, MyDatabaseId, RelationRelationId, table, attnum);
    if (LockAcquire(&column, ExclusiveLock, true, true) == LOCKACQUIRE_NOT_AVAIL)
        ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
                errmsg("another session is building this store"),
                errhint("The view prelevel.progress shows how far it has got."));
    if (run_step(&build, begin_filling))
    {
        while (run_step(&build, fill))
            ;
        do
            wait_for_writers(&build);
        while (run_step(&build, check));
    }
    progress_end();
    LockRelease(&column, ExclusiveLock, true);
}
