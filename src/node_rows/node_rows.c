/*
 * The SQL function node_rows(), which returns a document as one row for each node, in preorder.
 *
 * Users keep such rows in tables of their own. to_sql.c translates a path into a query on such a
 * table, and assemble.c makes XML of the rows again.
 *
 * A namespace declaration gets no row, but is listed in its element's. An element has no value,
 * since its text is in the rows below it.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/memutils.h"

#include "api/call.h"
#include "api/nodes.h"
#include "serve/encoding.h"
#include "tree/navigate.h"

PG_FUNCTION_INFO_V1(prelevel_node_rows);

/* In the order of the result's columns in node_rows.sql. */
typedef enum RowColumn
{
    COLUMN_NODE,
    COLUMN_KIND,
    COLUMN_NAME,
    COLUMN_URI,
    COLUMN_VALUE,
    COLUMN_LOCAL_NAME,
    COLUMN_NAMESPACES,
    COLUMN_COUNT
} RowColumn;

static text *
text_unless_empty(Slice utf8)
{
    return utf8.size > 0 ? text_of_utf8(utf8) : NULL;
}

/* {{prefix, URI}, ...}, or NULL if the element declares nothing. */
static ArrayType *
declarations_of(Document *doc, NodeId element)
{
    ArrayBuildState *strings = NULL;

    for (NodeId id = next_attached(doc, element); id != NO_NODE && tag_is_namespace(id_tag(id));
         id = next_attached(doc, id))
    {
        NodeName name = document_name(doc, id_tag(id));

        strings = accumArrayResult(strings, PointerGetDatum(text_of_utf8(name.local)), false,
                                   TEXTOID, CurrentMemoryContext);
        strings = accumArrayResult(strings, PointerGetDatum(text_of_utf8(name.uri)), false, TEXTOID,
                                   CurrentMemoryContext);
    }
    if (strings == NULL)
        return NULL;
    return DatumGetArrayTypeP(makeMdArrayResult(strings, 2, (int[]){strings->nelems / 2, 2},
                                                (int[]){1, 1}, CurrentMemoryContext, true));
}

static void
put_row(ReturnSetInfo *rows, NodeMaker *maker, NodeId id, Arena *arena)
{
    Document *doc = maker->doc;
    TreeNode node = make_public_node(maker, id);
    NodeName name = document_name(doc, id_tag(id));

    /* Every column is passed by reference, so a NULL pointer can stand for a null. */
    const void *columns[COLUMN_COUNT] = {
        [COLUMN_NODE] = &node,
        [COLUMN_KIND] = cstring_to_text(kind_name(node.kind)),
        [COLUMN_NAME] = text_unless_empty(name.qualified),
        [COLUMN_URI] = text_unless_empty(name.uri),
        [COLUMN_LOCAL_NAME] = text_unless_empty(name.local),
    };
    Datum values[COLUMN_COUNT];
    bool nulls[COLUMN_COUNT];

    if (node.kind == KIND_ELEMENT)
        columns[COLUMN_NAMESPACES] = declarations_of(doc, id);
    else if (node.kind != KIND_DOCUMENT)
        columns[COLUMN_VALUE] = text_of_utf8(peek_string_value(doc, id, arena));
    for (int i = 0; i < COLUMN_COUNT; i++)
    {
        values[i] = PointerGetDatum(columns[i]);
        nulls[i] = columns[i] == NULL;
    }
    tuplestore_putvalues(rows->setResult, rows->setDesc, values, nulls);
}

/* The rows together can be larger than the document, so each one's memory is given back. */
static Datum
list_rows(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    ReturnSetInfo *rows = begin_rows(fcinfo);
    MemoryContext row_memory =
        AllocSetContextCreate(CurrentMemoryContext, "prelevel node row", ALLOCSET_DEFAULT_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(row_memory);
    NodeMaker maker;

    node_maker_init(&maker, doc, PG_GETARG_INT64(1));
    for (uint32 pre = 0; pre < doc->head.node_count; pre++)
    {
        NodeId id = document_node(doc, pre);

        CHECK_FOR_INTERRUPTS();
        if (tag_is_namespace(id_tag(id)) || tag_is_reference(id_tag(id)))
            continue;
        put_row(rows, &maker, id, &call->scratch);
        arena_release(&call->scratch, call->scratch_start);
        MemoryContextReset(row_memory);
    }
    MemoryContextSwitchTo(caller);
    MemoryContextDelete(row_memory);
    return (Datum) 0;
}

Datum
prelevel_node_rows(PG_FUNCTION_ARGS)
{
    return call_with_document(fcinfo, list_rows);
}
