/*
 * Makes and reads the keys that keys.h specifies. A write and a search must agree on them, so any
 * change here needs a new KEY_VERSION and a new FORMAT_VERSION.
 */
#include "postgres.h"

#include <math.h>

#include "format/keys.h"
#include "util/number.h"

uint32
name_hash(Slice local_name, bool is_attribute)
{
    uint32 hash = slice_hash(local_name);

    return is_attribute ? ~hash : hash;
}

void
append_to_key(KeyBuffer *key, Slice bytes)
{
    Assert(key->size + bytes.size <= MAX_KEY_SIZE);
    memcpy(key->bytes + key->size, bytes.data, bytes.size);
    key->size += bytes.size;
}

static void
append_in_order(KeyBuffer *key, uint32 number)
{
    uint32 stored = pg_hton32(number);

    append_to_key(key, (Slice){(const char *) &stored, sizeof(stored)});
}

void
make_key(KeyBuffer *key, Place place, Slice tail)
{
    uint64 stored = pg_hton64(place);

    memcpy(key->bytes, &stored, PLACE_SIZE);
    key->size = PLACE_SIZE;
    append_to_key(key, tail);
}

void
make_class_key(KeyBuffer *key, Place place, KeyClass class)
{
    make_key(key, place, (Slice){&(char){(char) class}, 1});
}

void
make_word_key(KeyBuffer *key, Place place, uint32 hash)
{
    make_key(key, place, EMPTY_SLICE);
    append_in_order(key, hash);
}

void
make_number_key(KeyBuffer *key, Place place, double number, int steps_away)
{
    /* Adding zero turns -0 into 0. */
    float rounded = (float) number + 0.0F;
    uint32 bits;

    memcpy(&bits, &rounded, sizeof(bits));
    make_class_key(key, place, KEY_NUMBER);

    /* With a negative float inverted, and the sign of any other set, the bits sort as it does. */
    append_in_order(key, ((bits >> 31) ? ~bits : bits | (1U << 31)) + steps_away);
}

/* Some versions of libxml2 read "-" or "-e1" as zero, and others as no number. */
static bool
is_bare_minus(Slice value)
{
    value = slice_after_spaces(value);
    return value.size > 0 && value.data[0] == '-' &&
           (value.size == 1 || is_xml_space(value.data[1]) || value.data[1] == 'e' ||
            value.data[1] == 'E');
}

/* A search for a number reads no cut keys, so a long numeral is opaque. */
void
make_value_key(KeyBuffer *key, Place place, Slice value, bool is_cdata, size_t max_text_size)
{
    bool is_disputed = is_bare_minus(value);
    double number = is_disputed ? 0 : libxml_number(value);
    bool is_whole = value.size <= (isnan(number) ? max_text_size : MAX_WHOLE_VALUE_SIZE);

    if (is_disputed || (!is_whole && !isnan(number)))
        make_class_key(key, place, KEY_OPAQUE);
    else if (!is_whole)
    {
        make_class_key(key, place, KEY_CUT);
        append_to_key(key, (Slice){value.data, CUT_PREFIX_SIZE});
        append_in_order(key, slice_hash(value));
    }
    else
    {
        if (isnan(number))
            make_class_key(key, place, KEY_TEXT);
        else
            make_number_key(key, place, number, 0);
        append_to_key(key, value);
        append_to_key(key, (Slice){"", is_cdata});
    }
}

bool
whole_value_in(Slice tail, Slice *value, bool *is_cdata)
{
    if (tail.size > 0 && tail.data[0] == KEY_TEXT)
        *value = slice_from(tail, 1);
    else if (tail.size > sizeof(uint32) && tail.data[0] == KEY_NUMBER)
        *value = slice_from(tail, 1 + sizeof(uint32));
    else
        return false;
    *is_cdata = value->size > 0 && value->data[value->size - 1] == '\0';
    value->size -= *is_cdata;
    return true;
}
