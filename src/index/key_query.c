/* Turns a filter on values into the ranges of keys that a search reads. format/keys.h has their
 * order. */
#include "postgres.h"

#include <math.h>

#include "index/key_query.h"

static Slice
tail_of(const KeyBuffer *key)
{
    return slice_copy(key_tail(key_in(key)));
}

static Slice
class_tail(KeyClass class)
{
    static const char classes[] = {KEY_OPAQUE, KEY_NUMBER, KEY_TEXT, KEY_CUT};

    return (Slice){&classes[class], 1};
}

static void
add_range(KeyQuery *query, Slice low, Slice high)
{
    Assert(query->range_count < MAX_TAIL_RANGES);
    query->ranges[query->range_count++] = (TailRange){low, high};
}

/*
 * With the same value as a CDATA section, whose key is longer by a zero byte. A text may be whole
 * in one document and cut in another.
 */
static void
add_equal(KeyQuery *query, Slice value)
{
    static const size_t max_text_sizes[] = {MAX_WHOLE_VALUE_SIZE, MAX_SHORT_TEXT_SIZE};
    KeyClass added = KEY_OPAQUE;

    for (size_t i = 0; i < lengthof(max_text_sizes); i++)
    {
        KeyBuffer key;

        make_value_key(&key, 0, value, false, max_text_sizes[i]);
        if ((uint8) key.bytes[PLACE_SIZE] == added)
            return;
        added = (uint8) key.bytes[PLACE_SIZE];

        Slice low = tail_of(&key);

        append_to_key(&key, (Slice){"", 1});
        add_range(query, low, tail_of(&key));
    }
}

static void
add_start(KeyQuery *query, KeyClass class, Slice prefix, size_t most)
{
    KeyBuffer key;

    make_class_key(&key, 0, class);
    append_to_key(&key, (Slice){prefix.data, Min(prefix.size, most)});

    Slice tail = tail_of(&key);

    add_range(query, tail, tail);
}

static bool
may_start_numeral(Slice prefix)
{
    for (size_t i = 0; i < prefix.size; i++)
        if (strchr("0123456789.eE+- \t\n\r", prefix.data[i]) == NULL)
            return false;
    return true;
}

/* Numbers are in another order, so all of those are read. */
static void
add_prefix(KeyQuery *query, Slice prefix)
{
    if (may_start_numeral(prefix))
    {
        add_range(query, class_tail(KEY_NUMBER), class_tail(KEY_NUMBER));
        query->prefix = prefix;
    }
    add_start(query, KEY_TEXT, prefix, MAX_WHOLE_VALUE_SIZE);
    add_start(query, KEY_CUT, prefix, CUT_PREFIX_SIZE);
}

/* A key holds libxml2's reading of a number, which may round to the neighbour of another reading.
 */
static void
add_numbers(KeyQuery *query, const Bound *bound)
{
    KeyBuffer low;
    KeyBuffer high;

    make_number_key(&low, 0, bound->low, -1);
    make_number_key(&high, 0, bound->high, 1);
    if (compare_keys(key_in(&low), key_in(&high)) <= 0)
        add_range(query, tail_of(&low), tail_of(&high));
    if (bound->kind == BOUND_NUMBERS_OR_TEXT)
        add_range(query, class_tail(KEY_TEXT), class_tail(KEY_CUT));
}

KeyQuery
query_for_values(PlacePattern places, const ValueFilter *filter)
{
    KeyQuery query = {places, .prefix = EMPTY_SLICE, .test = filter->test};
    const Bound *bound = &filter->bound;

    if (bound->kind == BOUND_NONE)
    {
        add_range(&query, EMPTY_SLICE, EMPTY_SLICE);
        return query;
    }
    add_range(&query, class_tail(KEY_OPAQUE), class_tail(KEY_OPAQUE));
    if (bound->kind == BOUND_EQUAL)
        add_equal(&query, bound->text);
    else if (bound->kind == BOUND_PREFIX)
        add_prefix(&query, bound->text);
    else
        add_numbers(&query, bound);
    return query;
}

KeyQuery
query_for_key(Slice key)
{
    Slice high = slice_copy_terminated(key_tail(key));

    high.size++;
    return (KeyQuery){{WHOLE_PLACE, key_place(key)}, 1, {{key_tail(key), high}}, EMPTY_SLICE};
}

void
leave_out_opaque_key(KeyQuery *query)
{
    if (query->range_count > 0 && slice_equal(query->ranges[0].high, class_tail(KEY_OPAQUE)))
        memmove(query->ranges, query->ranges + 1, --query->range_count * sizeof(TailRange));
}

bool
key_is_in_ranges(const KeyQuery *query, Slice key)
{
    if (!place_matches(query->places, key_place(key)))
        return false;
    for (int i = 0; i < query->range_count; i++)
        if (!is_past_range(&query->ranges[i], key_tail(key)))
            return slice_compare(key_tail(key), query->ranges[i].low) >= 0;
    return false;
}

bool
key_passes_test(const KeyQuery *query, Slice key)
{
    Slice value;
    bool is_cdata;

    if (!query_has_test(query) || !whole_value_in(key_tail(key), &value, &is_cdata))
        return true;
    return slice_starts_with(value, query->prefix) &&
           (query->test == NULL || query->test->passes(query->test, value, is_cdata));
}
