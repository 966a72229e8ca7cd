/*
 * Reads the keys that a query wants. Where its path leaves a part of the place open, as "//" does,
 * the search skips from one place to the next under the name. At each it reads the query's ranges,
 * and tries the test on each distinct value, so its cost follows the values and not the rows.
 */
#include "postgres.h"

#include "access/gin_private.h"
#include "miscadmin.h"
#include "pgstat.h"

#include "index/key_search.h"

/* It finds either rows or keys. */
typedef struct KeySearch
{
    KeyIndex *index;
    const KeyQuery *query;
    int64 *budget;
    RowSink *rows;
    KeySet *keys;
    uint32 most_keys;
} KeySearch;

static bool
add_key(const KeySearch *search, Slice key)
{
    return key_set_add(search->keys, key) < search->most_keys;
}

bool
find_place(EntryCursor *cursor, PlacePattern places, Place *place)
{
    KeyBuffer start;
    Slice key;

    if (places.mask == WHOLE_PLACE)
        return *place == places.bits;
    for (;; (*place)++)
    {
        make_key(&start, *place, EMPTY_SLICE);
        if (!cursor_seek_key(cursor, key_in(&start), &key) || key_place(key) > last_place(places))
            return false;
        *place = key_place(key);
        if (place_matches(places, *place))
            return true;
    }
}

static bool
search_pending_list(const KeySearch *search)
{
    PendingEntries pending = pending_entries(search->index, search->query);

    for (size_t i = 0; i < pending.count; i++)
    {
        CHECK_FOR_INTERRUPTS();
        if (--*search->budget < 0)
            return false;
        if (!key_passes_test(search->query, pending.items[i].key))
            continue;
        if (search->keys != NULL ? !add_key(search, pending.items[i].key)
                                 : !add_row(search->rows, pending.items[i].row))
            return false;
    }
    return true;
}

/* No test sees a key whose rows are all gone. */
static bool
search_range(const KeySearch *search, EntryCursor *cursor, Place place, const TailRange *range)
{
    KeyBuffer start;
    Slice key;

    make_key(&start, place, range->low);
    for (bool has_key = cursor_seek_key(cursor, key_in(&start), &key);
         has_key && key_place(key) == place && !is_past_range(range, key_tail(key));
         has_key = cursor_next_key(cursor, &key))
    {
        IndexTuple entry = cursor_entry_at(cursor, cursor->offset);

        if (--*search->budget < 0)
            return false;
        if (GinGetNPosting(entry) == 0 || !key_passes_test(search->query, key))
            continue;
        if (search->keys != NULL ? !add_key(search, key)
                                 : !add_rows_of_entry(search->index, entry, search->rows))
            return false;
    }
    return true;
}

static bool
run_search(const KeySearch *search)
{
    const KeyQuery *query = search->query;
    EntryCursor cursor;

    if (query->range_count == 0)
        return true;
    if (!search_pending_list(search))
        return false;
    cursor_begin(&cursor, search->index);
    for (Place place = query->places.bits; find_place(&cursor, query->places, &place); place++)
        for (int i = 0; i < query->range_count; i++)
            if (!search_range(search, &cursor, place, &query->ranges[i]))
                return false;
    return true;
}

bool
find_rows_with_keys(KeyIndex *index, const KeyQuery *query, RowSink *sink)
{
    pgstat_count_index_scan(index->relation);
    return run_search(&(KeySearch){index, query, &sink->budget, .rows = sink});
}

bool
list_keys(KeyIndex *index, const KeyQuery *query, int64 *budget, uint32 most, KeySet *keys)
{
    return run_search(&(KeySearch){index, query, budget, .keys = keys, most});
}
