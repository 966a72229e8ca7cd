/* The columns of a table of node rows, found by name. */
#ifndef PRELEVEL_NODE_ROWS_ROW_COLUMNS_H
#define PRELEVEL_NODE_ROWS_ROW_COLUMNS_H

#include "access/tupdesc.h"

/* In the order of assemble's arguments. */
typedef enum RowField
{
    FIELD_NODE,
    FIELD_KIND,
    FIELD_NAME,
    FIELD_URI,
    FIELD_VALUE,
    FIELD_NAMESPACES, /* the only one that may be missing */
    FIELD_COUNT
} RowField;

/*
 * Sets each field's column number, or InvalidAttrNumber for missing namespaces. Raises an error if
 * any other column is missing, or if one has the wrong type.
 */
extern void find_row_columns(TupleDesc row, AttrNumber columns[FIELD_COUNT]);

#endif
