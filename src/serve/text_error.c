/*
 * The error for a path, a pattern or other such text that does not parse. Parsers only fill in an
 * XPathError. A SQL function passes that to report_text_error(), whose detail shows the text around
 * the fault, with a caret under it.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"

#include "serve/encoding.h"
#include "serve/text_error.h"
#include "xpath/functions.h"

/* An error shows so many bytes on each side of its place. */
#define EXCERPT_REACH 40

/* Steps back over UTF-8 continuation bytes, so that an excerpt cuts no character in two. */
static size_t
character_start(Slice text, size_t position)
{
    while (position > 0 && position < text.size && ((uint8) text.data[position] & 0xC0) == 0x80)
        position--;
    return position;
}

/* On one line, in the server's encoding. */
static char *
excerpt(Slice text, size_t start, size_t end)
{
    Assert(start <= end && end <= text.size);

    char *line = cstring_of_utf8((Slice){text.data + start, end - start});

    for (char *c = line; *c != '\0'; c++)
        if (is_xml_space(*c))
            *c = ' ';
    return line;
}

/* In the columns of a terminal, where a character may take two or none. */
static int
display_width(const char *line)
{
    int width = 0;

    for (; *line != '\0'; line += pg_encoding_mblen(GetDatabaseEncoding(), line))
        width += Max(pg_dsplen(line), 0);
    return width;
}

void
report_text_error(const char *what, Slice text, const XPathError *error)
{
    size_t place = character_start(text, Min(error->position, text.size));
    size_t start = character_start(text, place - Min(place, EXCERPT_REACH));
    size_t end = character_start(text, Min(place + EXCERPT_REACH, text.size));
    char *before = psprintf("%s%s", start > 0 ? "..." : "", excerpt(text, start, place));

    ereport(ERROR, errcode(error->sqlstate),
            errmsg("invalid %s at character %zu: %s", what,
                   character_count((Slice){text.data, place}) + 1,
                   cstring_of_utf8(slice_of(error->message))),
            errdetail("The %s reads:\n%s%s%s\n%*s^", what, before, excerpt(text, place, end),
                      end < text.size ? "..." : "", display_width(before), ""));
    pg_unreachable();
}
