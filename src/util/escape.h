/* The ways in which PostgreSQL and libxml2 escape a string. */
#ifndef PRELEVEL_UTIL_ESCAPE_H
#define PRELEVEL_UTIL_ESCAPE_H

#include "lib/stringinfo.h"

#include "util/slice.h"

typedef enum Escaping
{
    ESCAPE_RESULT,         /* a text or attribute node by itself */
    ESCAPE_TEXT,           /* text inside an element */
    ESCAPE_ATTRIBUTE,      /* inside a tag */
    ESCAPE_ATTRIBUTE_ASCII /* the same, with references for all that is not ASCII */
} Escaping;

extern void append_with_escaping(StringInfo out, Slice string, Escaping escaping);

/* An oversized slice raises the StringInfo's own error, instead of wrapping around. */
static inline void
append_slice(StringInfo out, Slice string)
{
    if (unlikely(string.size >= (size_t) (out->maxlen - out->len)))
        enlargeStringInfo(out, (int) Min(string.size, PG_INT32_MAX));
    memcpy(out->data + out->len, string.data, string.size);
    out->len += (int) string.size;
    out->data[out->len] = '\0';
}

#endif
