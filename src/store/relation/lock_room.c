/*
 * A store is six relations, and making, emptying or dropping one locks them all until the commit.
 * Over many partitions that can fill the server's table of locks. We must not release them early:
 * a standby holds them until the commit whatever we do, and stops if its own table overflows.
 */
#include "postgres.h"

#include "access/twophase.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "storage/lock.h"

#include "store/relation/lock_room.h"
#include "store/row/indexes.h"

/* With the partition and its key's index; with two types and a rule. */
#define LOCKS_TO_MAKE (1 + STORE_INDEX_COUNT + 2)
#define LOCKS_TO_DROP (1 + STORE_INDEX_COUNT + 3)

/* Counting the server's locks stops everyone for a moment, so a count serves several stores. */
#define STORES_WITHOUT_COUNT 2
#define STORES_PER_COUNT 16

static int64
lock_table_size(void)
{
    return (int64) max_locks_per_xact * (MaxBackends + max_prepared_xacts);
}

bool
locks_suffice_for(int new_stores, int old_stores)
{
    return (int64) new_stores * LOCKS_TO_MAKE + (int64) old_stores * LOCKS_TO_DROP <=
           lock_table_size();
}

bool
locks_suffice_for_one_more(void)
{
    static FullTransactionId transaction;
    static int stores_left;

    if (!FullTransactionIdEquals(transaction, GetTopFullTransactionId()))
    {
        transaction = GetTopFullTransactionId();
        stores_left = STORES_WITHOUT_COUNT;
    }
    if (stores_left == 0)
    {
        LockData *locks = GetLockStatusData();
        int64 room = (lock_table_size() - locks->nelements) / (LOCKS_TO_MAKE + LOCKS_TO_DROP);

        stores_left = room > 0 ? (int) Min(room, STORES_PER_COUNT) : -1;
        pfree(locks->locks);
    }
    return stores_left > 0 && stores_left-- > 0;
}
