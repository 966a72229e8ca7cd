/* The arguments that prelevel's own functions share, from SQL values to UTF-8. */
#ifndef PRELEVEL_SERVE_ARGUMENTS_H
#define PRELEVEL_SERVE_ARGUMENTS_H

#include "nodes/pg_list.h"
#include "utils/array.h"

#include "xpath/xpath.h"

/* Both convert between UTF-8 and the server's encoding, and fail where that cannot be done. */
extern Slice utf8_of_text(const text *value);
extern text *text_of_utf8(Slice utf8);

/* Whether utf8_of_text() would succeed on these bytes. */
extern bool converts_to_utf8(Slice bytes);

/* Whether read_namespace_argument() would succeed. */
extern bool is_namespace_argument(ArrayType *array);

/* For a message, which must not fail: what the server's encoding may lack becomes "?". */
extern char *message_of_utf8(const char *utf8);

/* Sets the options' namespaces from {{prefix, URI}, ...}. An empty prefix is the default one. */
extern void read_namespace_argument(ArrayType *array, XPathOptions *options);

/* Raises the error, pointing at its place in the text. `what` is "path", "pattern" or the like. */
extern void report_text_error(const char *what, Slice text, const XPathError *error)
    pg_attribute_noreturn();

/* Holds what a call site made of some arguments, for as long as they stay the same. */
typedef struct ArgumentCache
{
    MemoryContext memory;
    void *prepared; /* NULL until the caller sets it */
    List *values;
} ArgumentCache;

/*
 * True if `prepared` was made from these variable-length values. Otherwise the cache's memory is
 * emptied, and the caller prepares anew in it.
 */
extern bool argument_cache_matches(ArgumentCache *cache, MemoryContext parent, const Datum *values,
                                   int count);

#endif
