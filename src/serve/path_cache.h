/* The path that a call site compiled last, for the built-in dialect. */
#ifndef PRELEVEL_SERVE_PATH_CACHE_H
#define PRELEVEL_SERVE_PATH_CACHE_H

#include "utils/array.h"

#include "xpath/xpath.h"

typedef struct PathCache
{
    MemoryContext memory; /* holds all that follows, and is emptied when the arguments change */
    bool is_filled;
    Slice text;
    Slice namespaces; /* the array's bytes */

    Evaluator *evaluator; /* NULL if only the built-in can run this path */
    const char *refusal;  /* then the reason */
    bool lacks_binding;   /* it is a prefix that the namespaces do not bind */
    const XPath *path;    /* the evaluator's, or NULL */
    ValueType type;
    bool may_select_namespaces;
} PathCache;

extern void path_cache_init(PathCache *cache, MemoryContext parent);

/* Compiles, unless the arguments are those of the last time. The namespaces may be NULL. */
extern void path_cache_fill(PathCache *cache, const text *path, ArrayType *namespaces);

#endif
