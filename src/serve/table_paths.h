/* The arguments of an XMLTABLE: its namespace URIs, its row path and its column paths. */
#ifndef PRELEVEL_SERVE_TABLE_PATHS_H
#define PRELEVEL_SERVE_TABLE_PATHS_H

#include "nodes/execnodes.h"

#include "serve/path_cache.h"

/* Each argument is evaluated at most once for a document, and in the built-in's order. */
typedef struct TablePaths
{
    TableFuncScanState *node;
    bool are_constant;
    bool are_compiled;
    int namespace_count;
    text **arguments; /* in that order; NULL for one not evaluated yet */

    PathCache rows;
    PathCache *columns; /* the ordinality column's is unused */
} TablePaths;

static inline const TableFunc *
table_function(const TableFuncScanState *node)
{
    return ((const TableFuncScan *) node->ss.ps.plan)->tablefunc;
}

static inline TupleDesc
table_columns(const TableFuncScanState *node)
{
    return node->ss.ss_ScanTupleSlot->tts_tupleDescriptor;
}

extern void table_paths_init(TablePaths *paths, TableFuncScanState *node);

/* Call it for each new document. The arguments then go into the current memory context. */
extern void table_paths_forget(TablePaths *paths);

/* Returns NULL, or stops at the first argument that the built-in must judge and says why. */
extern const char *table_paths_compile(TablePaths *paths);

/* Gives all arguments to a state of the built-in routine that has its document. */
extern void table_paths_replay(TablePaths *paths, TableFuncScanState *builtin);

#endif
