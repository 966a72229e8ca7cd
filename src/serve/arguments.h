/* The arguments that prelevel's own functions share, read once for each call site. */
#ifndef PRELEVEL_SERVE_ARGUMENTS_H
#define PRELEVEL_SERVE_ARGUMENTS_H

#include "nodes/pg_list.h"
#include "utils/array.h"

#include "xpath/xpath.h"

/* Whether read_namespace_argument() would succeed. */
extern bool is_namespace_argument(ArrayType *array);

/* Sets the options' namespaces from {{prefix, URI}, ...}. An empty prefix is the default one. */
extern void read_namespace_argument(ArrayType *array, XPathOptions *options);

/* Holds what a call site made of some arguments, for as long as they stay the same. */
typedef struct ArgumentCache
{
    MemoryContext memory;
    void *prepared; /* NULL until the caller sets it */
    List *values;   /* detoasted copies of the arguments */
} ArgumentCache;

/*
 * True if `prepared` was made from these variable-length values. Otherwise the cache's memory is
 * emptied, and the caller prepares anew in it.
 */
extern bool argument_cache_matches(ArgumentCache *cache, MemoryContext parent, const Datum *values,
                                   int count);

/* The arguments of query() and its family that are compiled as one. None is NULL. */
typedef struct QueryArguments
{
    Datum path;
    Datum namespaces;
    Datum variables;
} QueryArguments;

/* An empty jsonb object, for a function that takes no variables. */
extern Datum no_variables(void);

typedef struct QueryPath
{
    const XPath *path;
    Evaluator *evaluator;
} QueryPath;

/* Compiles under `parent`, unless the arguments are those of the last time. */
extern const QueryPath *query_path(ArgumentCache *cache, MemoryContext parent,
                                   QueryArguments arguments);

/* The same, but NULL in place of an error: for a scan, which must leave errors to the call. */
extern const QueryPath *query_path_if_valid(ArgumentCache *cache, MemoryContext parent,
                                            QueryArguments arguments);

#endif
