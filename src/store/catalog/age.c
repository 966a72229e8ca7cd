/*
 * Compares a snapshot with the catalog rows of a store. A build leaves out the rows that only older
 * snapshots see, and so may the rebuilding of an index. Each writes a catalog row, so a snapshot
 * that sees all those rows is no older than any of them. ../README.md has the argument for each
 * case.
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "store/catalog/age.h"

/* Our own build read the table as it was then, which may be after our transaction's snapshot. */
static bool
is_newer(RowOrigin origin, Snapshot snapshot)
{
    Assert(snapshot->snapshot_type == SNAPSHOT_MVCC);
    if (TransactionIdIsCurrentTransactionId(origin.transaction))
        return origin.command >= snapshot->curcid || IsolationUsesXactSnapshot();
    return XidInMVCCSnapshot(origin.transaction, snapshot);
}

static bool
catalog_row_is_newer(int cache, Oid oid, Snapshot snapshot)
{
    HeapTuple tuple = SearchSysCache1(cache, ObjectIdGetDatum(oid));

    if (!HeapTupleIsValid(tuple))
        return true;

    RowOrigin origin = origin_of_row(tuple);

    ReleaseSysCache(tuple);
    return is_newer(origin, snapshot);
}

/* REINDEX changes the first of these rows, and REINDEX CONCURRENTLY both. */
bool
index_is_newer_than(Oid index, Snapshot snapshot)
{
    return catalog_row_is_newer(RELOID, index, snapshot) ||
           catalog_row_is_newer(INDEXRELID, index, snapshot);
}

bool
store_is_newer_than(const ShreddedColumn *column, Snapshot snapshot)
{
    for (int kind = 0; kind < STORE_INDEX_COUNT; kind++)
        if (index_is_newer_than(column->indexes[kind], snapshot))
            return true;

    /* The second includes the test that the planner makes for an index with indcheckxmin. */
    return is_newer(column->record.origin, snapshot) ||
           index_is_newer_than(column->key_index, snapshot);
}
