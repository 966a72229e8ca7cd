/*
 * Finds the characters that XML forbids, whether written as they are or as references.
 *
 * Programs that think in UTF-16 write an emoji as its two surrogates, which are joined again. The
 * text is UTF-8, in which the decoder has given each surrogate three bytes.
 */
#include "postgres.h"

#include <libxml/chvalid.h>

#include "load/repair.h"

#define REPLACEMENT_CHARACTER 0xFFFD
#define PAST_UNICODE 0x110000

static int
digit_value(char c)
{
    c = (char) pg_ascii_tolower(c);
    return c >= '0' && c <= '9' ? c - '0' : c >= 'a' && c <= 'f' ? c - 'a' + 10 : PG_INT32_MAX;
}

/* Returns its size, or 0 if it is malformed. */
static size_t
read_reference(Slice text, pg_wchar *code)
{
    int base = slice_starts_with(text, LITERAL_SLICE("&#x")) ? 16 : 10;
    size_t first = base == 16 ? 3 : 2;
    size_t at = first;

    for (*code = 0; at < text.size && digit_value(text.data[at]) < base; at++)
        *code = Min(*code * base + digit_value(text.data[at]), PAST_UNICODE);
    return at > first && at < text.size && text.data[at] == ';' ? at + 1 : 0;
}

/* Returns its size, or 0 if there is none. */
static size_t
read_character(Slice text, bool has_references, pg_wchar *code)
{
    if (has_references && slice_starts_with(text, LITERAL_SLICE("&#")))
        return read_reference(text, code);

    const uint8 *bytes = (const uint8 *) text.data;

    if (text.size == 0 || text.size < (size_t) pg_utf_mblen(bytes))
        return 0;
    *code = utf8_to_unicode(bytes);
    return pg_utf_mblen(bytes);
}

bool
find_flaw(Slice text, size_t end, bool has_references, Flaw *flaw)
{
    for (size_t at = 0; at < end; at++)
    {
        uint8 c = text.data[at];
        pg_wchar code;
        pg_wchar second;

        if (c >= ' ' && c != '&' && c != 0xED && c != 0xEF)
            continue;

        size_t size = read_character(slice_from(text, at), has_references, &code);

        if (size == 0 || xmlIsCharQ(code))
            continue;

        size_t second_size = read_character(slice_from(text, at + size), has_references, &second);

        if (is_utf16_surrogate_first(code) && second_size > 0 && is_utf16_surrogate_second(second))
            *flaw = (Flaw){at, size + second_size, code, surrogate_pair_to_codepoint(code, second)};
        else
            *flaw = (Flaw){at, size, code, REPLACEMENT_CHARACTER};
        return true;
    }
    return false;
}
