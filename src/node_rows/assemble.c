/*
 * The aggregate assemble, which makes XML of node rows. It is the reverse of node_rows().
 *
 * The transition functions, in the second half of the file, copy the rows in whatever order they
 * come. The final function sorts them into document order, and markup_of_rows() writes them in one
 * pass, with a stack of the elements that are open.
 *
 * The rows come from users, who may have changed some and left others out, so nothing in them is
 * trusted. Names, characters, namespaces and nesting are all checked here, since no parser sees the
 * result before it becomes an xml value.
 */
#include "postgres.h"

#include <libxml/tree.h>

#include "access/htup_details.h"
#include "executor/executor.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "nodes/pg_list.h"
#include "utils/typcache.h"

#include "node_rows/row_columns.h"
#include "serve/arguments.h"
#include "serve/encoding.h"
#include "types/node.h"
#include "util/escape.h"
#include "xpath/functions.h"
#include "xpath/xpath.h"

PG_FUNCTION_INFO_V1(prelevel_assemble_columns);
PG_FUNCTION_INFO_V1(prelevel_assemble_record);
PG_FUNCTION_INFO_V1(prelevel_assemble_final);

#define FIRST_CAPACITY 16

#define XML_URI slice_of((const char *) XML_XML_NAMESPACE)
#define XMLNS_URI LITERAL_SLICE("http://www.w3.org/2000/xmlns/")

/* All text is UTF-8. A name or URI that was NULL is empty. */
typedef struct NodeRow
{
    TreeNode node;
    Slice name;
    Slice uri;
    Slice value;
    const NamespaceBinding *declarations;
    int declaration_count;
} NodeRow;

/*
 * The aggregate's state. It and all that its rows point to lie in the aggregate's memory context.
 */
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

/* The owner is the element whose start tag declares the prefix, or relies on it. */
typedef struct Binding
{
    Slice prefix;
    Slice uri;
    const NodeRow *owner;
} Binding;

/* The XML while it is being written. */
typedef struct Markup
{
    StringInfoData out;
    List *open;     /* the rows of the document node and elements that have not ended */
    List *bindings; /* in scope, innermost last */
} Markup;

/* Characters that a name may contain, and whether it may also start with them. */
typedef struct CharacterRange
{
    pg_wchar first;
    pg_wchar last;
    bool may_start;
} CharacterRange;

/* From the fifth edition of XML 1.0, without the colon. */
static const CharacterRange name_characters[] = {
    {'a', 'z', true},       {'A', 'Z', true},        {'_', '_', true},
    {'0', '9', false},      {'-', '.', false},       {0xB7, 0xB7, false},
    {0xC0, 0xD6, true},     {0xD8, 0xF6, true},      {0xF8, 0x2FF, true},
    {0x300, 0x36F, false},  {0x370, 0x37D, true},    {0x37F, 0x1FFF, true},
    {0x200C, 0x200D, true}, {0x203F, 0x2040, false}, {0x2070, 0x218F, true},
    {0x2C00, 0x2FEF, true}, {0x3001, 0xD7FF, true},  {0xF900, 0xFDCF, true},
    {0xFDF0, 0xFFFD, true}, {0x10000, 0xEFFFF, true}};

/* The detail is a sentence on what is wrong with the node's row. */
pg_noreturn static void refuse_row(const TreeNode *node, const char *detail);

static void
refuse_row(const TreeNode *node, const char *detail)
{
    ereport(ERROR, errcode(ERRCODE_INVALID_XML_CONTENT),
            errmsg("cannot assemble the %s node with pre %d", kind_name(node->kind), node->pre),
            errdetail("%s", detail));
    pg_unreachable();
}

/* Takes the first character off a string, and returns its code point. */
static pg_wchar
take_character(Slice *string)
{
    Assert(string->size > 0);
    const unsigned char *at = (const unsigned char *) string->data;
    size_t size = IS_HIGHBIT_SET(*at) ? pg_utf_mblen(at) : 1;

    CHECK_FOR_INTERRUPTS();
    if (size > string->size)
        elog(ERROR, "a string ends inside a character");
    *string = slice_from(*string, size);
    return size == 1 ? *at : utf8_to_unicode(at);
}

static bool
is_name_character(pg_wchar c, bool is_first)
{
    for (size_t i = 0; i < lengthof(name_characters); i++)
        if (c >= name_characters[i].first && c <= name_characters[i].last)
            return name_characters[i].may_start || !is_first;
    return false;
}

/* Whether it is an XML name without a colon. */
static bool
is_plain_name(Slice name)
{
    for (Slice rest = name; rest.size > 0;)
    {
        bool is_first = rest.size == name.size;

        if (!is_name_character(take_character(&rest), is_first))
            return false;
    }
    return name.size > 0;
}

static Slice
prefix_of(Slice name)
{
    const char *colon = memchr(name.data, ':', name.size);

    return (Slice){name.data, colon ? colon - name.data : 0};
}

static Slice
local_part(Slice name)
{
    size_t prefix_size = prefix_of(name).size;

    return prefix_size > 0 ? slice_from(name, prefix_size + 1) : name;
}

/* A prefix is checked when it is bound. */
static void
write_name(Markup *markup, const NodeRow *row)
{
    if (!is_plain_name(row->node.kind == KIND_INSTRUCTION ? row->name : local_part(row->name)))
        refuse_row(&row->node, psprintf("\"%s\" is not a valid name.", cstring_of_utf8(row->name)));
    append_slice(&markup->out, row->name);
}

/* Returns the string, unless it has a character that XML cannot hold even when escaped. */
static Slice
checked_text(const NodeRow *row, Slice string)
{
    for (Slice rest = string; rest.size > 0;)
    {
        pg_wchar c = take_character(&rest);

        if ((c < ' ' && !is_xml_space((char) c)) || c == 0xFFFE || c == 0xFFFF)
            refuse_row(&row->node, psprintf("XML does not allow the character U+%04X.", c));
    }
    return string;
}

/* Writes ="value", for an attribute or a declaration. */
static void
write_quoted(Markup *markup, const NodeRow *row, Slice value)
{
    appendStringInfoString(&markup->out, "=\"");
    append_with_escaping(&markup->out, checked_text(row, value), ESCAPE_ATTRIBUTE);
    appendStringInfoChar(&markup->out, '"');
}

/* The innermost binding of the prefix, or NULL. The empty prefix is the default namespace. */
static const Binding *
find_binding(const Markup *markup, Slice prefix)
{
    CHECK_FOR_INTERRUPTS();
    for (int i = list_length(markup->bindings) - 1; i >= 0; i--)
    {
        const Binding *binding = list_nth(markup->bindings, i);

        if (slice_equal(binding->prefix, prefix))
            return binding;
    }
    return NULL;
}

/* The rules of Namespaces in XML 1.0 for one declaration. */
static void
check_binding(const NodeRow *row, Slice prefix, Slice uri)
{
    if (prefix.size > 0 && !is_plain_name(prefix))
        refuse_row(&row->node, psprintf("\"%s\" is not a valid prefix.", cstring_of_utf8(prefix)));
    if (prefix.size > 0 && uri.size == 0)
        refuse_row(&row->node, psprintf("The prefix \"%s\" has no URI.", cstring_of_utf8(prefix)));
    if (slice_equal(prefix, LITERAL_SLICE("xmlns")) || slice_equal(uri, XMLNS_URI) ||
        slice_equal(prefix, LITERAL_SLICE("xml")) != slice_equal(uri, XML_URI))
        refuse_row(&row->node, "The prefixes \"xml\" and \"xmlns\" and their URIs are reserved.");
}

/*
 * Binds the prefix in the open start tag. One that the row declares is always written. One that a
 * name merely uses is written only if it is not in scope, as when the row of the element that
 * declared it was left out.
 */
static void
bind_prefix(Markup *markup, const NodeRow *row, Slice prefix, Slice uri, bool is_declared)
{
    Assert(markup->open != NIL);

    const NodeRow *element = llast(markup->open);
    const Binding *known = find_binding(markup, prefix);
    bool is_in_scope = known ? slice_equal(known->uri, uri)
                             : uri.size == 0 || slice_equal(prefix, LITERAL_SLICE("xml"));

    check_binding(row, prefix, uri);
    if (known != NULL && known->owner == element)
    {
        if (!is_in_scope)
            refuse_row(&row->node,
                       psprintf("The prefix \"%s\" stands for both \"%s\" and \"%s\" in one tag.",
                                cstring_of_utf8(prefix), cstring_of_utf8(known->uri),
                                cstring_of_utf8(uri)));
        return;
    }

    Binding *binding = palloc(sizeof(Binding));

    *binding = (Binding){prefix, uri, element};
    markup->bindings = lappend(markup->bindings, binding);
    if (is_in_scope && !is_declared)
        return;
    appendStringInfoString(&markup->out, prefix.size > 0 ? " xmlns:" : " xmlns");
    append_slice(&markup->out, prefix);
    write_quoted(markup, row, uri);
}

static void
write_attribute(Markup *markup, const NodeRow *row)
{
    Slice prefix = prefix_of(row->name);

    if (slice_equal(row->name, LITERAL_SLICE("xmlns")))
        refuse_row(&row->node, "A namespace declaration cannot be a row. It belongs in the "
                               "namespaces column of its element.");
    if (prefix.size > 0)
        bind_prefix(markup, row, prefix, row->uri, false);
    else if (row->uri.size > 0)
        refuse_row(&row->node, "An attribute in a namespace needs a prefix.");
    appendStringInfoChar(&markup->out, ' ');
    write_name(markup, row);
    write_quoted(markup, row, row->value);
}

/* Any total order will do, since it only brings equal names together. */
static int
compare_slices(Slice a, Slice b)
{
    return a.size != b.size ? (a.size < b.size ? -1 : 1) : memcmp(a.data, b.data, a.size);
}

/* Two attributes are the same if their local names and URIs are, whatever their prefixes. */
static int
compare_names(const void *a, const void *b, void *unused)
{
    const NodeRow *left = a;
    const NodeRow *right = b;
    int order = compare_slices(local_part(left->name), local_part(right->name));

    return order != 0 ? order : compare_slices(left->uri, right->uri);
}

static void
check_names_differ(const NodeRow *attributes, size_t count)
{
    if (count < 2)
        return;

    NodeRow *sorted = memcpy(palloc(count * sizeof(NodeRow)), attributes, count * sizeof(NodeRow));

    qsort_interruptible(sorted, count, sizeof(NodeRow), compare_names, NULL);
    for (size_t i = 1; i < count; i++)
        if (compare_names(&sorted[i - 1], &sorted[i], NULL) == 0)
            refuse_row(&sorted[i].node, psprintf("Its element has two attributes named \"%s\".",
                                                 cstring_of_utf8(sorted[i].name)));
    pfree(sorted);
}

/* The row must come after `above` in document order. */
static bool
lies_below(const NodeRow *row, const NodeRow *above)
{
    return row->node.pre <= node_last_pre(&above->node);
}

/* Returns the row after the element's attributes. */
static const NodeRow *
write_start_tag(Markup *markup, const NodeRow *element, const NodeRow *end)
{
    Assert(element < end && element->node.kind == KIND_ELEMENT);

    const NodeRow *next = element + 1;

    markup->open = lappend(markup->open, unconstify(NodeRow *, element));
    appendStringInfoChar(&markup->out, '<');
    write_name(markup, element);
    for (int i = 0; i < element->declaration_count; i++)
        bind_prefix(markup, element, element->declarations[i].prefix, element->declarations[i].uri,
                    true);
    bind_prefix(markup, element, prefix_of(element->name), element->uri, false);
    while (next < end && next->node.kind == KIND_ATTRIBUTE &&
           next->node.parent_pre == element->node.pre &&
           next->node.parent_post == element->node.post)
        write_attribute(markup, next++);
    check_names_differ(element + 1, next - element - 1);
    return next;
}

/* Takes the innermost open node off the stack, with the bindings that it owns. */
static void
leave_node(Markup *markup)
{
    Assert(markup->open != NIL);
    while (markup->bindings != NIL &&
           ((const Binding *) llast(markup->bindings))->owner == llast(markup->open))
    {
        pfree(llast(markup->bindings));
        markup->bindings = list_delete_last(markup->bindings);
    }
    markup->open = list_delete_last(markup->open);
}

/* Ends the open nodes that the row lies outside of, or all of them if it is NULL. */
static void
end_nodes_before(Markup *markup, const NodeRow *row)
{
    while (markup->open != NIL && (row == NULL || !lies_below(row, llast(markup->open))))
    {
        const NodeRow *ended = llast(markup->open);

        if (ended->node.kind == KIND_ELEMENT)
        {
            appendStringInfoString(&markup->out, "</");
            append_slice(&markup->out, ended->name);
            appendStringInfoChar(&markup->out, '>');
        }
        leave_node(markup);
    }
}

/* Writes the start tag. The element stays open if the next row lies below it. */
static const NodeRow *
write_element(Markup *markup, const NodeRow *element, const NodeRow *end)
{
    const NodeRow *next = write_start_tag(markup, element, end);
    bool is_empty = next == end || !lies_below(next, element);

    appendStringInfoString(&markup->out, is_empty ? "/>" : ">");
    if (is_empty)
        leave_node(markup);
    return next;
}

static void
write_comment(Markup *markup, const NodeRow *row)
{
    Slice value = checked_text(row, row->value);

    if (find_substring(value, LITERAL_SLICE("--")) ||
        (value.size > 0 && value.data[value.size - 1] == '-'))
        refuse_row(&row->node, "A comment cannot contain \"--\" or end with \"-\".");
    appendStringInfoString(&markup->out, "<!--");
    append_slice(&markup->out, value);
    appendStringInfoString(&markup->out, "-->");
}

static void
write_instruction(Markup *markup, const NodeRow *row)
{
    if (row->name.size == 3 && pg_strncasecmp(row->name.data, "xml", 3) == 0)
        refuse_row(&row->node, "The target \"xml\" is reserved.");
    if (find_substring(row->value, LITERAL_SLICE("?>")))
        refuse_row(&row->node, "An instruction cannot contain \"?>\".");
    appendStringInfoString(&markup->out, "<?");
    write_name(markup, row);
    if (row->value.size > 0)
        appendStringInfoChar(&markup->out, ' ');
    append_slice(&markup->out, checked_text(row, row->value));
    appendStringInfoString(&markup->out, "?>");
}

/* The rows between may be missing, but the node's parent must be at or below the open node. */
static void
check_fits(const TreeNode *node, const TreeNode *above)
{
    bool fits = node->level == above->level + 1
                    ? node->parent_pre == above->pre && node->parent_post == above->post
                    : node->level > above->level && node->parent_pre > above->pre &&
                          node->parent_post < above->post;

    if (!fits)
        refuse_row(node, "It does not belong to the same document as the rows around it.");
}

/* Returns the next row that is still to be written. */
static const NodeRow *
write_row(Markup *markup, const NodeRow *row, const NodeRow *end)
{
    /* An attribute comes here only if write_start_tag() has not taken it with its element. */
    switch ((NodeKind) row->node.kind)
    {
        case KIND_DOCUMENT:
            markup->open = lappend(markup->open, unconstify(NodeRow *, row));
            break;
        case KIND_ELEMENT:
            return write_element(markup, row, end);
        case KIND_TEXT:
            append_with_escaping(&markup->out, checked_text(row, row->value), ESCAPE_TEXT);
            break;
        case KIND_COMMENT:
            write_comment(markup, row);
            break;
        case KIND_INSTRUCTION:
            write_instruction(markup, row);
            break;
        case KIND_ATTRIBUTE:
            refuse_row(&row->node, "Its element is not among the rows.");
        default:
            refuse_row(&row->node, "A namespace declaration cannot be a row. It belongs in the "
                                   "namespaces column of its element.");
    }
    return row + 1;
}

/* The rows are in document order. Raises an error unless the result is well-formed content. */
static Slice
markup_of_rows(const NodeRow *rows, size_t count)
{
    Markup markup = {0};

    initStringInfo(&markup.out);
    for (const NodeRow *row = rows; row < rows + count;)
    {
        CHECK_FOR_INTERRUPTS();
        end_nodes_before(&markup, row);
        if (markup.open != NIL)
            check_fits(&row->node, &((const NodeRow *) llast(markup.open))->node);
        row = write_row(&markup, row, rows + count);
    }
    end_nodes_before(&markup, NULL);
    return (Slice){markup.out.data, markup.out.len};
}

/* The state, which is made on the first call. */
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

/* Copies a string into the aggregate's memory, since an argument lasts only for its row. */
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

/* The transition function that takes the fields as arguments. The last may be missing. */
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

/* Finds the columns again only when the type differs from the last row's. */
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

/* The transition function that takes a whole row, and finds the fields by name. */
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
    Assert(count > 0);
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
