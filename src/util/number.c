/*
 * Converts strings to numbers, for XPath's number() and for the keys of the value index.
 *
 * There are two readings: libxml2's, which a served call must copy, and the standard's. Both
 * compute a short decimal here, without allocating, and leave long ones to a library.
 */
#include "postgres.h"

#include <libxml/xpath.h>

#include "utils/float.h"
#include "utils/xml.h"

#include "util/number.h"

/* So many digits always fit a double exactly. */
#define EXACT_DIGITS 15

/* The sign and digits at the start of a string. The values are right up to EXACT_DIGITS digits. */
typedef struct Decimal
{
    bool negative;
    size_t whole_digits;
    size_t fraction_digits;
    double whole;
    double fraction; /* its digits, read as an integer */
    double scale;    /* what to divide the fraction by */
    Slice rest;      /* what follows the digits */
} Decimal;

static Slice
trim(Slice string)
{
    string = slice_after_spaces(string);
    while (string.size > 0 && is_xml_space(string.data[string.size - 1]))
        string.size--;
    return string;
}

static inline bool
take(Slice *string, char c)
{
    if (string->size == 0 || string->data[0] != c)
        return false;
    *string = slice_from(*string, 1);
    return true;
}

static inline size_t
take_digits(Slice *string, double *value)
{
    size_t count = 0;
    uint64 digits = 0;

    while (count < string->size && (uint8) (string->data[count] - '0') < 10)
        digits = digits * 10 + (string->data[count++] - '0');
    *value = (double) (int64) digits;
    *string = slice_from(*string, count);
    return count;
}

static inline Decimal
read_decimal(Slice string)
{
    Decimal decimal = {.negative = take(&string, '-'), .scale = 1};

    decimal.whole_digits = take_digits(&string, &decimal.whole);
    if (take(&string, '.'))
        decimal.fraction_digits = take_digits(&string, &decimal.fraction);
    for (size_t i = 0; i < Min(decimal.fraction_digits, EXACT_DIGITS); i++)
        decimal.scale *= 10;
    decimal.rest = string;
    return decimal;
}

double
libxml_number(Slice string)
{
    string = trim(string);

    Decimal decimal = read_decimal(string);
    size_t digits = decimal.whole_digits + decimal.fraction_digits;

    /* Most strings are no number at all, and are turned away here without a copy. */
    if (decimal.rest.size == string.size ||
        (decimal.rest.size > 0 && decimal.rest.data[0] != 'e' && decimal.rest.data[0] != 'E'))
        return get_float8_nan();
    if (decimal.rest.size == 0 && digits > 0 && digits <= EXACT_DIGITS)
    {
        /* libxml2 rounds twice, and so must we. */
        double value = decimal.whole + decimal.fraction / decimal.scale;

        return decimal.negative ? -value : value;
    }

    /* Until it is initialized, libxml2 2.9 has 0 for NaN. */
    pg_xml_init_library();

    char *terminated = pnstrdup(string.data, string.size);
    double value = xmlXPathCastStringToNumber((const xmlChar *) terminated);

    pfree(terminated);
    return value;
}

double
standard_number(Slice string)
{
    string = trim(string);

    Decimal decimal = read_decimal(string);
    size_t digits = decimal.whole_digits + decimal.fraction_digits;

    if (decimal.rest.size > 0 || digits == 0)
        return get_float8_nan();
    if (digits <= EXACT_DIGITS)
    {
        /* Both operands are exact, so the one division gives the nearest double. */
        double value = (decimal.whole * decimal.scale + decimal.fraction) / decimal.scale;

        return decimal.negative ? -value : value;
    }

    char *terminated = pnstrdup(string.data, string.size);
    double value = strtod(terminated, NULL);

    pfree(terminated);
    return value;
}
