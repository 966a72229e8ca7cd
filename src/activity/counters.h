/* Counting searches and calls for the view "activity". */
#ifndef PRELEVEL_ACTIVITY_COUNTERS_H
#define PRELEVEL_ACTIVITY_COUNTERS_H

#include "access/attnum.h"
#include "nodes/pg_list.h"

/* In the order of the view's columns. */
typedef enum Activity
{
    ACTIVITY_SEARCH,
    ACTIVITY_SERVED,
    ACTIVITY_IN_MEMORY,
    ACTIVITY_BUILTIN,
    ACTIVITY_KINDS
} Activity;

#define MAX_REASON_SIZE 160

/* The table is InvalidOid for the values that come from no shredded column. It has no padding. */
typedef struct CounterKey
{
    Oid database;
    Oid table;
    int32 attnum;
} CounterKey;

typedef struct Counter
{
    CounterKey key;
    int64 counts[ACTIVITY_KINDS];
    char reason[MAX_REASON_SIZE]; /* the last, or empty */

    /* Only in a connection's own counters. */
    bool is_pending; /* it has counts that the server's totals lack */
    struct Counter *next_pending;
} Counter;

extern void counters_init(void);

/* The connection's counter for a column. The pointer is good until the connection ends. */
extern Counter *counter_of(Oid table, AttrNumber attnum);

extern void counter_set_pending(Counter *counter);

static inline void
count_activity(Counter *counter, Activity activity)
{
    counter->counts[activity]++;
    if (unlikely(!counter->is_pending))
        counter_set_pending(counter);
}

/* For a call that has just been counted. What the reason quotes is left out. */
extern void counter_set_reason(Counter *counter, const char *reason);

/* Both are of this database. The list has copies. */
extern List *counters_read(void);
extern void counters_reset(void);

#endif
