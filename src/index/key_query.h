/* Which keys a search wants: those at some places whose tails lie in some ranges and pass a test.
 */
#ifndef PRELEVEL_INDEX_KEY_QUERY_H
#define PRELEVEL_INDEX_KEY_QUERY_H

#include "xpath/probe.h"

/* The tails from `low`, up to and with all that start with `high`. */
typedef struct TailRange
{
    Slice low;
    Slice high;
} TailRange;

#define MAX_TAIL_RANGES 4

typedef struct KeyQuery
{
    PlacePattern places;
    int range_count;
    TailRange ranges[MAX_TAIL_RANGES]; /* in order, and apart */

    /* These say nothing of a key that holds no whole value. */
    Slice prefix;
    const ValueTest *test;
} KeyQuery;

/* The keys that a node at these places has if its value may pass the filter. */
extern KeyQuery query_for_values(PlacePattern places, const ValueFilter *filter);

/* One key, and the same as a CDATA section. The query points into the key. */
extern KeyQuery query_for_key(Slice key);

/* For a query that is searched together with another one at the same places. */
extern void leave_out_opaque_key(KeyQuery *query);

static inline bool
is_past_range(const TailRange *range, Slice tail)
{
    return memcmp(tail.data, range->high.data, Min(tail.size, range->high.size)) > 0;
}

static inline bool
query_has_test(const KeyQuery *query)
{
    return query->test != NULL || query->prefix.size > 0;
}

/* Runs no test, so a buffer may be locked. */
extern bool key_is_in_ranges(const KeyQuery *query, Slice key);

/* Runs the test, which may raise an error and allocate. No buffer may be locked. */
extern bool key_passes_test(const KeyQuery *query, Slice key);

#endif
