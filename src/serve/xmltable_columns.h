/*
 * The paths of an XMLTABLE, and the value of one column for one row, before DEFAULT and NOT NULL.
 */
#ifndef PRELEVEL_SERVE_XMLTABLE_COLUMNS_H
#define PRELEVEL_SERVE_XMLTABLE_COLUMNS_H

#include "nodes/execnodes.h"

#include "serve/path_cache.h"

/*
 * The arguments of an XMLTABLE: its namespace URIs, its row path and its column paths. Each is
 * evaluated at most once for a document, and in the built-in's order.
 */
typedef struct XmlTablePaths
{
    TableFuncScanState *node;
    bool are_constant;
    bool are_compiled;
    int namespace_count;
    text **arguments; /* in that order; NULL for one not evaluated yet */

    PathCache rows;
    PathCache *columns; /* the ordinality column's is unused */
} XmlTablePaths;

static inline const TableFunc *
xmltable_function(const TableFuncScanState *node)
{
    return ((const TableFuncScan *) node->ss.ps.plan)->tablefunc;
}

static inline TupleDesc
xmltable_columns(const TableFuncScanState *node)
{
    return node->ss.ss_ScanTupleSlot->tts_tupleDescriptor;
}

extern void xmltable_paths_init(XmlTablePaths *paths, TableFuncScanState *node);

/* Call it for each new document. The arguments then go into the current memory context. */
extern void xmltable_paths_forget(XmlTablePaths *paths);

/* Returns NULL, or stops at the first argument that the built-in must judge and says why. */
extern const char *xmltable_paths_compile(XmlTablePaths *paths);

/* Gives all arguments to a state of the built-in routine that has its document. */
extern void xmltable_paths_replay(XmlTablePaths *paths, TableFuncScanState *builtin);

/* How one column's XPath value becomes a value of its SQL type. */
typedef struct XmlTableColumn
{
    const PathCache *path;
    FmgrInfo *input;
    Oid input_parameter;
    int32 typmod;
    int16 length;
    bool is_xml;
    bool may_pack;   /* an element may be given as a packed fragment */
    bool is_text;    /* its input function would only copy the string */
    bool is_numeric; /* it takes a boolean as 1 or 0 */
} XmlTableColumn;

extern void xmltable_column_init(XmlTableColumn *column, const XmlTablePaths *paths, int index);

/* Whether, with the path as now compiled, every row has a value and none raises an error. */
extern bool xmltable_column_cannot_fail(const XmlTableColumn *column);

/*
 * The path's evaluator is bound to the document. Returns NULL and sets the value, which lies in the
 * arena or the current memory context, or returns the reason why the built-in must answer.
 */
extern const char *xmltable_column_value(const XmlTableColumn *column, Document *doc, NodeId row,
                                         Arena *arena, NullableDatum *result);

/* The same, in less time, for a column that cannot fail. Its value is text in the arena. */
extern const char *xmltable_column_text(const XmlTableColumn *column, NodeId row, Arena *arena,
                                        Datum *result);

#endif
