/* The path, namespaces and variables of query() and its family, compiled as one. */
#ifndef PRELEVEL_SERVE_QUERY_PATH_H
#define PRELEVEL_SERVE_QUERY_PATH_H

#include "serve/arguments.h"

/* None is NULL. */
typedef struct QueryArguments
{
    Datum path;
    Datum namespaces;
    Datum variables;
} QueryArguments;

typedef struct QueryPath
{
    const XPath *path;
    Evaluator *evaluator;
} QueryPath;

/* Compiles under `parent`, unless the arguments are those of the last time. */
extern const QueryPath *query_path(ArgumentCache *cache, MemoryContext parent,
                                   QueryArguments arguments);

/* The same, but NULL where that raises an error: for a scan, which must leave errors to the call.
 */
extern const QueryPath *query_path_if_valid(ArgumentCache *cache, MemoryContext parent,
                                            QueryArguments arguments);

#endif
