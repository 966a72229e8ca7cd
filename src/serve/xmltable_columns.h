/* The value of one XMLTABLE column for one row node, before its DEFAULT and NOT NULL. */
#ifndef PRELEVEL_SERVE_XMLTABLE_COLUMNS_H
#define PRELEVEL_SERVE_XMLTABLE_COLUMNS_H

#include "serve/table_paths.h"

typedef struct TableColumn
{
    const PathCache *path;
    FmgrInfo *input;
    Oid input_parameter;
    int32 typmod;
    bool is_xml;
    bool is_text;    /* its input function would only copy the string */
    bool is_numeric; /* it takes a boolean as 1 or 0 */
} TableColumn;

extern void table_column_init(TableColumn *column, const TablePaths *paths, int index);

/* Whether, with the path as now compiled, every row has a value and none raises an error. */
extern bool table_column_cannot_fail(const TableColumn *column);

/*
 * The path's evaluator is bound to the document. Returns NULL and sets the value, which lies in the
 * arena or the current memory context, or returns the reason why the built-in must answer.
 */
extern const char *table_column_value(const TableColumn *column, Document *doc, NodeId row,
                                      Arena *arena, NullableDatum *result);

#endif
