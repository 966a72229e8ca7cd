/* The aggregate assemble: gathers node rows in any order, and writes them at the end. */
#include "postgres.h"

#include "access/htup_details.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/typcache.h"

#include "node_rows/markup.h"
#include "node_rows/row_columns.h"
#include "serve/arguments.h"
#include "serve/encoding.h"

PG_FUNCTION_INFO_V1(prelevel_assemble_columns);
PG_FUNCTION_INFO_V1(prelevel_assemble_record);
PG_FUNCTION_INFO_V1(prelevel_assemble_final);

#define FIRST_CAPACITY 16

typedef struct Assembly
{
    MemoryContext memory;
    NodeRow *rows;
    size_t count;
    size_t capacity;

    /* Where the fields are in the type of record that came last. */
    Oid record_type;
    int32 record_typmod;
    AttrNumber columns[FIELD_COUNT];
} Assembly;

static Assembly *
assembly_of(FunctionCallInfo fcinfo)
{
    MemoryContext memory;

    if (!AggCheckCallContext(fcinfo, &memory))
        elog(ERROR, "a part of assemble was called outside an aggregate");
    if (!PG_ARGISNULL(0))
        return (Assembly *) PG_GETARG_POINTER(0);

    Assembly *assembly = MemoryContextAllocZero(memory, sizeof(Assembly));

    assembly->memory = memory;
    assembly->capacity = FIRST_CAPACITY;
    assembly->rows = MemoryContextAlloc(memory, FIRST_CAPACITY * sizeof(NodeRow));
    return assembly;
}

static Slice
field_text(NullableDatum field)
{
    return field.isnull ? EMPTY_SLICE : utf8_of_text(DatumGetTextPP(field.value));
}

static Slice
keep(const Assembly *assembly, Slice string)
{
    if (string.size == 0)
        return EMPTY_SLICE;
    return (Slice){
        memcpy(MemoryContextAlloc(assembly->memory, string.size), string.data, string.size),
        string.size};
}

static void
keep_declarations(const Assembly *assembly, NodeRow *row, ArrayType *namespaces)
{
    XPathOptions parsed = {0};

    read_namespace_argument(namespaces, &parsed);

    NamespaceBinding *kept =
        MemoryContextAlloc(assembly->memory, parsed.namespace_count * sizeof(NamespaceBinding));

    for (int i = 0; i < parsed.namespace_count; i++)
        kept[i] = (NamespaceBinding){keep(assembly, parsed.namespaces[i].prefix),
                                     keep(assembly, parsed.namespaces[i].uri)};
    row->declarations = kept;
    row->declaration_count = parsed.namespace_count;
}

/* A row without a node, as an outer join makes, is left out. */
static void
add_row(Assembly *assembly, const NullableDatum fields[FIELD_COUNT])
{
    if (fields[FIELD_NODE].isnull)
        return;

    NodeRow row = {.node = *DatumGetTreeNode(fields[FIELD_NODE].value),
                   .name = keep(assembly, field_text(fields[FIELD_NAME])),
                   .uri = keep(assembly, field_text(fields[FIELD_URI])),
                   .value = keep(assembly, field_text(fields[FIELD_VALUE]))};
    NodeKind kind = row.node.kind;

    if (!slice_equal(field_text(fields[FIELD_KIND]), slice_of(kind_name(kind))))
        refuse_row(&row.node, "The row's kind is not that of its node.");
    if (fields[FIELD_VALUE].isnull && kind != KIND_ELEMENT && kind != KIND_DOCUMENT)
        refuse_row(&row.node, "Its value is null.");
    if (!fields[FIELD_NAMESPACES].isnull)
        keep_declarations(assembly, &row, DatumGetArrayTypeP(fields[FIELD_NAMESPACES].value));
    if (assembly->count == assembly->capacity)
    {
        assembly->rows = repalloc_huge(assembly->rows, 2 * assembly->capacity * sizeof(NodeRow));
        assembly->capacity *= 2;
    }
    assembly->rows[assembly->count++] = row;
}

Datum
prelevel_assemble_columns(PG_FUNCTION_ARGS)
{
    Assembly *assembly = assembly_of(fcinfo);
    NullableDatum fields[FIELD_COUNT];

    for (int i = 0; i < FIELD_COUNT; i++)
        fields[i] = i + 1 < PG_NARGS() ? fcinfo->args[i + 1] : (NullableDatum){.isnull = true};
    add_row(assembly, fields);
    PG_RETURN_POINTER(assembly);
}

static void
learn_record_type(Assembly *assembly, Oid type, int32 typmod)
{
    if (type == assembly->record_type && typmod == assembly->record_typmod)
        return;

    TupleDesc description = lookup_rowtype_tupdesc(type, typmod);

    find_row_columns(description, assembly->columns);
    ReleaseTupleDesc(description);
    assembly->record_type = type;
    assembly->record_typmod = typmod;
}

Datum
prelevel_assemble_record(PG_FUNCTION_ARGS)
{
    Assembly *assembly = assembly_of(fcinfo);

    if (PG_ARGISNULL(1))
        PG_RETURN_POINTER(assembly);

    HeapTupleHeader record = PG_GETARG_HEAPTUPLEHEADER(1);
    NullableDatum fields[FIELD_COUNT];

    learn_record_type(assembly, HeapTupleHeaderGetTypeId(record), HeapTupleHeaderGetTypMod(record));
    for (int i = 0; i < FIELD_COUNT; i++)
    {
        fields[i] = (NullableDatum){.isnull = true};
        if (assembly->columns[i] != InvalidAttrNumber)
            fields[i].value = GetAttributeByNum(record, assembly->columns[i], &fields[i].isnull);
    }
    add_row(assembly, fields);
    PG_RETURN_POINTER(assembly);
}

static int
compare_rows(const void *a, const void *b, void *unused)
{
    return node_compare(&((const NodeRow *) a)->node, &((const NodeRow *) b)->node);
}

/* The rows are sorted. */
static void
check_distinct_nodes_of_one_document(const NodeRow *rows, size_t count)
{
    if (rows[0].node.document != rows[count - 1].node.document)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("cannot assemble the rows of several documents"),
                errdetail("There are nodes of documents %lld and %lld.",
                          (long long) rows[0].node.document,
                          (long long) rows[count - 1].node.document),
                errhint("Select one document, or group the rows by document."));
    for (size_t i = 1; i < count; i++)
    {
        const TreeNode *node = &rows[i].node;

        CHECK_FOR_INTERRUPTS();
        if (node->pre == rows[i - 1].node.pre && node->ordinal == rows[i - 1].node.ordinal)
            refuse_row(node, "It has several rows, or two documents have the same number.");
    }
}

/* Sorting changes the state, but not what a later call makes of it. */
Datum
prelevel_assemble_final(PG_FUNCTION_ARGS)
{
    Assembly *assembly = assembly_of(fcinfo);

    if (assembly->count == 0)
        PG_RETURN_NULL();
    qsort_interruptible(assembly->rows, assembly->count, sizeof(NodeRow), compare_rows, NULL);
    check_distinct_nodes_of_one_document(assembly->rows, assembly->count);
    PG_RETURN_TEXT_P(text_of_utf8(markup_of_rows(assembly->rows, assembly->count)));
}
