/*
 * The counts behind the view "activity". A call adds one to a counter in the connection's own
 * memory. If the library is in shared_preload_libraries, the end of a transaction that counted
 * anything moves its counts to the server's totals. Otherwise they stay where they are.
 */
#include "postgres.h"

#include "access/xact.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "storage/ipc.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"
#include "storage/spin.h"
#include "utils/hsearch.h"

#include "activity/counters.h"

#define SHARED_NAME "prelevel activity"

/* Further columns are not counted until a reset makes room. */
#define MAX_TOTALS 4096

typedef struct Total
{
    Counter counter;
    slock_t mutex; /* for those who hold totals_lock only in shared mode */
} Total;

static shmem_request_hook_type previous_request;
static shmem_startup_hook_type previous_startup;

static HTAB *totals; /* NULL without shared memory */
static LWLock *totals_lock;

static HTAB *own_counters;
static Counter *first_pending;

static void
request_memory(void)
{
    if (previous_request != NULL)
        previous_request();
    RequestAddinShmemSpace(hash_estimate_size(MAX_TOTALS, sizeof(Total)));
    RequestNamedLWLockTranche(SHARED_NAME, 1);
}

static void
attach_memory(void)
{
    HASHCTL sizes = {.keysize = sizeof(CounterKey), .entrysize = sizeof(Total)};

    if (previous_startup != NULL)
        previous_startup();
    LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
    totals_lock = &GetNamedLWLockTranche(SHARED_NAME)->lock;
    totals = ShmemInitHash(SHARED_NAME, MAX_TOTALS, MAX_TOTALS, &sizes,
                           HASH_ELEM | HASH_BLOBS | HASH_FIXED_SIZE);
    LWLockRelease(AddinShmemInitLock);
}

void
counters_init(void)
{
    if (!process_shared_preload_libraries_in_progress)
        return;
    previous_request = shmem_request_hook;
    shmem_request_hook = request_memory;
    previous_startup = shmem_startup_hook;
    shmem_startup_hook = attach_memory;
}

/* Returns with totals_lock held, also when it returns NULL because there is no room. */
static Total *
lock_total(const CounterKey *key)
{
    bool is_old;

    LWLockAcquire(totals_lock, LW_SHARED);

    Total *total = hash_search(totals, key, HASH_FIND, NULL);

    if (total != NULL || hash_get_num_entries(totals) >= MAX_TOTALS)
        return total;
    LWLockRelease(totals_lock);
    LWLockAcquire(totals_lock, LW_EXCLUSIVE);
    total = hash_search(totals, key, HASH_ENTER_NULL, &is_old);
    if (total != NULL && !is_old)
    {
        total->counter = (Counter){*key};
        SpinLockInit(&total->mutex);
    }
    return total;
}

static void
clear_counts(Counter *counter)
{
    memset(counter->counts, 0, sizeof(counter->counts));
    counter->reason[0] = '\0';
}

/* It raises no error, since it runs after a commit. */
static void
flush_pending(void)
{
    for (; first_pending != NULL; first_pending = first_pending->next_pending)
    {
        Total *total = lock_total(&first_pending->key);

        if (total != NULL)
        {
            SpinLockAcquire(&total->mutex);
            for (int i = 0; i < ACTIVITY_KINDS; i++)
                total->counter.counts[i] += first_pending->counts[i];
            if (first_pending->reason[0] != '\0')
                memcpy(total->counter.reason, first_pending->reason, MAX_REASON_SIZE);
            SpinLockRelease(&total->mutex);
        }
        LWLockRelease(totals_lock);
        clear_counts(first_pending);
        first_pending->is_pending = false;
    }
}

static void
flush_at_end(XactEvent event, void *unused)
{
    if (event != XACT_EVENT_PRE_COMMIT && event != XACT_EVENT_PARALLEL_PRE_COMMIT &&
        event != XACT_EVENT_PRE_PREPARE)
        flush_pending();
}

Counter *
counter_of(Oid table, AttrNumber attnum)
{
    CounterKey key = {MyDatabaseId, table, attnum};
    bool is_old;

    if (own_counters == NULL)
    {
        HASHCTL sizes = {.keysize = sizeof(CounterKey), .entrysize = sizeof(Counter)};

        own_counters = hash_create(SHARED_NAME, 16, &sizes, HASH_ELEM | HASH_BLOBS);
        if (totals != NULL)
            RegisterXactCallback(flush_at_end, NULL);
    }

    Counter *counter = hash_search(own_counters, &key, HASH_ENTER, &is_old);

    if (!is_old)
        *counter = (Counter){key};
    return counter;
}

void
counter_set_pending(Counter *counter)
{
    counter->is_pending = true;
    if (totals == NULL)
        return;
    counter->next_pending = first_pending;
    first_pending = counter;
}

/* A reason quotes a path only in parentheses, and that path may be another role's. */
void
counter_set_reason(Counter *counter, const char *reason)
{
    const char *quote = strstr(reason, " (");
    int size = (int) (quote != NULL ? (size_t) (quote - reason) : strlen(reason));

    size = pg_mbcliplen(reason, size, MAX_REASON_SIZE - 1);
    memcpy(counter->reason, reason, size);
    counter->reason[size] = '\0';
}

/* The table that has the whole counts, locked if it is shared. NULL if nothing was counted. */
static HTAB *
open_counters(void)
{
    if (totals == NULL)
        return own_counters;
    flush_pending();
    LWLockAcquire(totals_lock, LW_EXCLUSIVE);
    return totals;
}

static void
close_counters(void)
{
    if (totals != NULL)
        LWLockRelease(totals_lock);
}

static bool
has_counts(const Counter *counter)
{
    for (int i = 0; i < ACTIVITY_KINDS; i++)
        if (counter->counts[i] > 0)
            return true;
    return false;
}

List *
counters_read(void)
{
    HTAB *table = open_counters();
    HASH_SEQ_STATUS scan;
    List *copies = NIL;

    if (table == NULL)
        return NIL;
    hash_seq_init(&scan, table);
    for (const Counter *counter; (counter = hash_seq_search(&scan)) != NULL;)
        if (counter->key.database == MyDatabaseId && has_counts(counter))
            copies = lappend(copies, memcpy(palloc(sizeof(Counter)), counter, sizeof(Counter)));
    close_counters();
    return copies;
}

/* Call sites point at the connection's own counters, so those are never removed. */
void
counters_reset(void)
{
    HTAB *table = open_counters();
    HASH_SEQ_STATUS scan;

    if (table == NULL)
        return;
    hash_seq_init(&scan, table);
    for (Counter *counter; (counter = hash_seq_search(&scan)) != NULL;)
    {
        if (table == own_counters)
            clear_counts(counter);
        else if (counter->key.database == MyDatabaseId)
            hash_search(totals, &counter->key, HASH_REMOVE, NULL);
    }
    close_counters();
}
