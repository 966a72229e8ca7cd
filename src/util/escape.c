/*
 * Appends strings to XML that is being written, with references for the characters that need them.
 *
 * Our output must equal the built-in's byte for byte. PostgreSQL and libxml2 escape different
 * characters, and spell a carriage return differently, so there is a table for each case.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"

#include "util/escape.h"

#define MARKUP_ESCAPES ['&'] = "&amp;", ['<'] = "&lt;", ['>'] = "&gt;"

/* For each byte, its replacement, or NULL if it stands for itself. */
typedef const char *const EscapeTable[256];

static EscapeTable result_escapes = {MARKUP_ESCAPES, ['\r'] = "&#x0d;"};
static EscapeTable text_escapes = {MARKUP_ESCAPES, ['\r'] = "&#13;"};
static EscapeTable attribute_escapes = {
    MARKUP_ESCAPES, ['\r'] = "&#13;", ['\n'] = "&#10;", ['\t'] = "&#9;", ['"'] = "&quot;"};

static void
append_by_table(StringInfo out, Slice string, EscapeTable escapes)
{
    size_t done = 0;

    for (size_t i = 0; i < string.size; i++)
    {
        const char *escape = escapes[(uint8) string.data[i]];

        if (unlikely(escape != NULL))
        {
            append_slice(out, (Slice){string.data + done, i - done});
            appendStringInfoString(out, escape);
            done = i + 1;
        }
    }
    append_slice(out, slice_from(string, done));
}

/* The string is UTF-8. A character that its end cuts short is copied as it is. */
static void
append_as_ascii(StringInfo out, Slice string)
{
    size_t done = 0;

    for (size_t i = 0; i < string.size; i++)
    {
        const unsigned char *at = (const unsigned char *) string.data + i;

        if (!IS_HIGHBIT_SET(*at) || (size_t) pg_utf_mblen(at) > string.size - i)
            continue;
        append_by_table(out, (Slice){string.data + done, i - done}, attribute_escapes);
        appendStringInfo(out, "&#x%X;", utf8_to_unicode(at));
        done = i + pg_utf_mblen(at);
        i = done - 1;
    }
    append_by_table(out, slice_from(string, done), attribute_escapes);
}

void
append_with_escaping(StringInfo out, Slice string, Escaping escaping)
{
    switch (escaping)
    {
        case ESCAPE_RESULT:
            append_by_table(out, string, result_escapes);
            break;
        case ESCAPE_TEXT:
            append_by_table(out, string, text_escapes);
            break;
        case ESCAPE_ATTRIBUTE:
            append_by_table(out, string, attribute_escapes);
            break;
        case ESCAPE_ATTRIBUTE_ASCII:
            append_as_ascii(out, string);
            break;
    }
}
