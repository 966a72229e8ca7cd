/* A line and a column of the input, and the wording that all of the loader's errors share. */
#ifndef PRELEVEL_LOAD_LOCATION_H
#define PRELEVEL_LOAD_LOCATION_H

#include "xpath/functions.h"

/* Both count from 1, through all the documents of a stream. */
typedef struct Location
{
    int64 line;
    int64 column;
} Location;

#define FIRST_LOCATION ((Location){1, 1})
#define LOCATION_FORMAT "line %lld, column %lld"
#define LOCATION_ARGUMENTS(location) (long long) (location).line, (long long) (location).column

#define errmsg_at(input, location, cause)                                                          \
    errmsg("cannot load %s at " LOCATION_FORMAT ": %s", input, LOCATION_ARGUMENTS(location), cause)

#define TOO_LONG_CAUSE "a tag, comment, CDATA section or DTD is longer than 10 MB"
#define CHARACTER_HINT "With repair => true, such characters are mended or replaced."
#define DTD_HINT "With repair => true, a DTD that cannot be read is passed over."

static inline Location
location_after(Location location, Slice text)
{
    for (const char *end; (end = memchr(text.data, '\n', text.size)) != NULL;)
    {
        location = (Location){location.line + 1, 1};
        text = slice_from(text, end + 1 - text.data);
    }
    location.column += (int64) character_count(text);
    return location;
}

#endif
