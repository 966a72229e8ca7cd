/*
 * Computes the keys of the value index from names and values.
 *
 * The shredder calls value_keys() for each element and attribute, and a probe calls string_key() or
 * number_key() for the constant that it looks for. The two sides must agree, and keys are stored,
 * so any change here needs a new FORMAT_VERSION.
 */
#include "postgres.h"

#include <math.h>

#include "format/keys.h"
#include "util/number.h"

/*
 * A number's key keeps about seven digits. A longer numeral gets a string key too, or a range of
 * account numbers would all share one key.
 */
#define MAX_SHORT_NUMERAL 7

/* An attribute and an element of the same name get different hashes. */
uint32
name_hash(Slice local_name, bool is_attribute)
{
    uint32 hash = slice_hash(local_name);

    return is_attribute ? ~hash : hash;
}

ValueKey
number_key(uint32 name, double value)
{
    /* Adding zero turns -0 into 0. */
    float rounded = (float) value + 0.0F;
    uint32 bits;

    memcpy(&bits, &rounded, sizeof(bits));

    /*
     * Inverting a negative float, and setting the sign of any other, makes the bits sort as it
     * does.
     */
    return make_key(name, KEY_NUMBER, (bits >> 31) ? ~bits : bits | (1U << 31));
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

/* The keys must not depend on the version of libxml2, which may change under a store. */
int
value_keys(uint32 name, Slice value, ValueKey keys[MAX_KEYS_PER_NODE])
{
    int count = 0;

    if (value.size > MAX_KEYED_VALUE_SIZE)
    {
        keys[count++] = opaque_key(name);
        return count;
    }

    bool is_disputed = is_bare_minus(value);
    double number = is_disputed ? 0 : libxml_number(value);

    if (!isnan(number))
        keys[count++] = number_key(name, number);
    if (is_disputed || isnan(number) || value.size > MAX_SHORT_NUMERAL)
        keys[count++] = make_key(name, KEY_STRING, slice_hash(value));
    return count;
}

/* Of the keys that value_keys() gives this value, the last is the most selective. */
ValueKey
string_key(uint32 name, Slice value)
{
    ValueKey keys[MAX_KEYS_PER_NODE] = {0};

    return keys[value_keys(name, value, keys) - 1];
}
