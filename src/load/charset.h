/* Converts bytes to UTF-8, reading each encoding's label as browsers do. */
#ifndef PRELEVEL_LOAD_CHARSET_H
#define PRELEVEL_LOAD_CHARSET_H

#include "lib/stringinfo.h"

#include "util/slice.h"

typedef struct Charset Charset;

/* It goes with the current memory context, and has no encoding until one is chosen. */
extern Charset *charset_create(void);

/* False if the label is unknown. */
extern bool charset_choose(Charset *charset, const char *label);

/*
 * Appends as much as it can, and leaves the rest in "bytes". Returns false if that starts with a
 * bad character, rather than with one that is cut short.
 */
extern bool charset_convert(Charset *charset, Slice *bytes, StringInfo out);

/* Appends a letter that was held back in case a mark followed. */
extern void charset_finish(Charset *charset, StringInfo out);

#endif
