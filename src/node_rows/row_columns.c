/*
 * Finds the columns of a user's node rows, for assemble and to_sql.
 *
 * The rows may come from any table or query that has the columns of node_rows(), in any order and
 * among others. So the columns are found by name, and their types are checked before a Datum is
 * read.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "node_rows/row_columns.h"

static const char *const field_names[FIELD_COUNT] = {
    [FIELD_NODE] = "node", [FIELD_KIND] = "kind",   [FIELD_NAME] = "name",
    [FIELD_URI] = "uri",   [FIELD_VALUE] = "value", [FIELD_NAMESPACES] = "namespaces"};

/* The type prelevel.node has no fixed OID. */
static Oid
field_type(RowField field)
{
    if (field == FIELD_NODE)
        return GetSysCacheOid2(TYPENAMENSP, Anum_pg_type_oid, CStringGetDatum("node"),
                               ObjectIdGetDatum(get_namespace_oid("prelevel", false)));
    return field == FIELD_NAMESPACES ? TEXTARRAYOID : TEXTOID;
}

/* A domain counts as its base type, and varchar as text, since their Datums are the same. */
static AttrNumber
find_column(TupleDesc row, RowField field)
{
    for (int i = 0; i < row->natts; i++)
    {
        Form_pg_attribute column = TupleDescAttr(row, i);

        if (column->attisdropped || strcmp(NameStr(column->attname), field_names[field]) != 0)
            continue;

        Oid type = getBaseType(column->atttypid);

        if ((type == VARCHAROID ? TEXTOID : type) != field_type(field))
            ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                    errmsg("column \"%s\" of the node rows has type %s, not %s", field_names[field],
                           format_type_be(column->atttypid), format_type_be(field_type(field))));
        return (AttrNumber) (i + 1);
    }
    if (field != FIELD_NAMESPACES)
        ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
                errmsg("the node rows have no column \"%s\"", field_names[field]),
                errhint("They need node, kind, name, uri and value, as node_rows returns them."));
    return InvalidAttrNumber;
}

void
find_row_columns(TupleDesc row, AttrNumber columns[FIELD_COUNT])
{
    for (RowField field = 0; field < FIELD_COUNT; field++)
        columns[field] = find_column(row, field);
}
