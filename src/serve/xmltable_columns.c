/*
 * The paths and the column values of an XMLTABLE, for xmltable_scan.c, which makes the rows.
 *
 * The first half evaluates the XMLTABLE's arguments and compiles them. They are SQL expressions,
 * which may fail or have side effects. So each is evaluated at most once for a document, in the
 * built-in's order, and kept in case the built-in has to take over.
 *
 * The second half evaluates one column's path on one row's node, and converts the result to the
 * column's type by the rules of the server's XmlTableGetValue().
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "executor/tablefunc.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/expandeddatum.h"
#include "utils/lsyscache.h"
#include "utils/xml.h"

#include "serve/fragment.h"
#include "serve/result.h"
#include "serve/xmltable_columns.h"
#include "tree/navigate.h"
#include "tree/serialize.h"

/* Well inside libxml2's limits on the nesting of elements and the length of a text node. */
#define SURELY_PARSED_LEVEL 200
#define SURELY_PARSED_SIZE (8 * 1000 * 1000)

/* A column without a PATH has NULL in the list. Its path is its name, which is constant too. */
static bool
all_constant(const List *expressions)
{
    for (int i = 0; i < list_length(expressions); i++)
    {
        const Node *expression = list_nth(expressions, i);

        if (expression != NULL && !IsA(expression, Const))
            return false;
    }
    return true;
}

static int
argument_count(const XmlTablePaths *paths)
{
    return paths->namespace_count + 1 + xmltable_columns(paths->node)->natts;
}

void
xmltable_paths_init(XmlTablePaths *paths, TableFuncScanState *node)
{
    const TableFunc *function = xmltable_function(node);
    int column_count = xmltable_columns(node)->natts;

    *paths = (XmlTablePaths){.node = node, .namespace_count = list_length(node->ns_uris)};
    paths->are_constant = IsA(function->rowexpr, Const) && all_constant(function->ns_uris) &&
                          all_constant(function->colexprs);
    paths->arguments = palloc0(argument_count(paths) * sizeof(text *));
    paths->columns = palloc(column_count * sizeof(PathCache));
    path_cache_init(&paths->rows, CurrentMemoryContext);
    for (int i = 0; i < column_count; i++)
        path_cache_init(&paths->columns[i], CurrentMemoryContext);
}

void
xmltable_paths_forget(XmlTablePaths *paths)
{
    memset(paths->arguments, 0, argument_count(paths) * sizeof(text *));
}

/* NULL for a null value. The copy outlasts whatever a later expression does. */
static text *
evaluate_text(const XmlTablePaths *paths, ExprState *expression)
{
    bool is_null;
    Datum value = ExecEvalExpr(expression, paths->node->ss.ps.ps_ExprContext, &is_null);

    return is_null ? NULL : DatumGetTextPCopy(value);
}

/* This and the next accessors evaluate on first use, and raise the built-in's error for a NULL. */
static text *
namespace_uri(XmlTablePaths *paths, int index)
{
    Assert(index >= 0 && index < paths->namespace_count);

    text **uri = &paths->arguments[index];

    if (*uri == NULL)
        *uri = evaluate_text(paths, list_nth(paths->node->ns_uris, index));
    if (*uri == NULL)
        ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
                errmsg("namespace URI must not be null"));
    return *uri;
}

/* NULL for DEFAULT. */
static const char *
namespace_prefix(const XmlTablePaths *paths, int index)
{
    String *prefix = list_nth(paths->node->ns_names, index);

    return prefix ? strVal(prefix) : NULL;
}

static text *
row_path(XmlTablePaths *paths)
{
    text **path = &paths->arguments[paths->namespace_count];

    if (*path == NULL)
        *path = evaluate_text(paths, paths->node->rowexpr);
    if (*path == NULL)
        ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
                errmsg("row filter expression must not be null"));
    return *path;
}

static text *
column_path(XmlTablePaths *paths, int column)
{
    Assert(column != xmltable_function(paths->node)->ordinalitycol);

    text **path = &paths->arguments[paths->namespace_count + 1 + column];
    const char *name = NameStr(TupleDescAttr(xmltable_columns(paths->node), column)->attname);
    ExprState *expression = list_nth(paths->node->colexprs, column);

    if (*path == NULL)
        *path = expression ? evaluate_text(paths, expression) : cstring_to_text(name);
    if (*path == NULL)
        ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
                errmsg("column filter expression must not be null"),
                errdetail("Filter for column \"%s\" is null.", name));
    return *path;
}

/* Makes the array that xpath() would take, or NULL for none. False for a DEFAULT namespace. */
static bool
collect_namespaces(XmlTablePaths *paths, ArrayType **array)
{
    *array = NULL;
    if (paths->namespace_count == 0)
        return true;

    Datum *items = palloc(sizeof(Datum) * 2 * paths->namespace_count);
    Datum *next = items;

    for (int i = 0; i < paths->namespace_count; i++)
    {
        if (namespace_prefix(paths, i) == NULL)
            return false;
        *next++ = CStringGetTextDatum(namespace_prefix(paths, i));
        *next++ = PointerGetDatum(namespace_uri(paths, i));
    }
    *array = construct_md_array(items, NULL, 2, (int[]){paths->namespace_count, 2}, (int[]){1, 1},
                                TEXTOID, -1, false, TYPALIGN_INT);
    return true;
}

const char *
xmltable_paths_compile(XmlTablePaths *paths)
{
    ArrayType *namespaces;

    if (paths->are_constant && paths->are_compiled)
        return NULL;
    if (!collect_namespaces(paths, &namespaces))
        return "a default namespace is left to the built-in";
    path_cache_fill(&paths->rows, row_path(paths), namespaces);
    if (paths->rows.evaluator == NULL)
        return paths->rows.refusal;
    for (int i = 0; i < xmltable_columns(paths->node)->natts; i++)
    {
        if (i == xmltable_function(paths->node)->ordinalitycol)
            continue;
        path_cache_fill(&paths->columns[i], column_path(paths, i), namespaces);
        if (paths->columns[i].evaluator == NULL)
            return paths->columns[i].refusal;
    }
    paths->are_compiled = true;
    return NULL;
}

void
xmltable_paths_replay(XmlTablePaths *paths, TableFuncScanState *builtin)
{
    const TableFuncRoutine *routine = builtin->routine;

    for (int i = 0; i < paths->namespace_count; i++)
        routine->SetNamespace(builtin, namespace_prefix(paths, i),
                              text_to_cstring(namespace_uri(paths, i)));
    routine->SetRowFilter(builtin, text_to_cstring(row_path(paths)));
    for (int i = 0; i < xmltable_columns(paths->node)->natts; i++)
    {
        if (i != xmltable_function(paths->node)->ordinalitycol)
            routine->SetColumnFilter(builtin, text_to_cstring(column_path(paths, i)), i);
    }
}

void
xmltable_column_init(XmlTableColumn *column, const XmlTablePaths *paths, int index)
{
    Form_pg_attribute attribute = TupleDescAttr(xmltable_columns(paths->node), index);
    Oid type = attribute->atttypid;
    char category;
    bool is_preferred;

    get_type_category_preferred(type, &category, &is_preferred);
    *column = (XmlTableColumn){
        .path = &paths->columns[index],
        .input = &paths->node->in_functions[index],
        .input_parameter = paths->node->typioparams[index],
        .typmod = attribute->atttypmod,
        .length = attribute->attlen,
        .is_xml = type == XMLOID,
        .is_text = type == TEXTOID || (type == VARCHAROID && attribute->atttypmod < 0),
        .is_numeric = category == TYPCATEGORY_NUMERIC,
    };
}

/* Any other path may select several nodes or none, and any other type may refuse a string. */
bool
xmltable_column_cannot_fail(const XmlTableColumn *column)
{
    Assert(column->path->evaluator != NULL);
    return column->is_text && (column->path->type != VALUE_NODES ||
                               slice_equal(column->path->text, LITERAL_SLICE(".")));
}

static inline Datum
text_in_arena(Slice string, Arena *arena)
{
    text *value = arena_alloc(arena, VARHDRSZ + string.size);

    SET_VARSIZE(value, VARHDRSZ + string.size);
    memcpy(VARDATA(value), string.data, string.size);
    return PointerGetDatum(value);
}

/* The string may lie in one of the store's pages. The result never does. */
static inline Datum
convert(const XmlTableColumn *column, Slice string, Arena *arena)
{
    if (column->is_text)
        return text_in_arena(string, arena);

    char *terminated = arena_alloc(arena, string.size + 1);

    memcpy(terminated, string.data, string.size);
    terminated[string.size] = '\0';

    Datum value =
        InputFunctionCall(column->input, terminated, column->input_parameter, column->typmod);

    /* Every reader of the slot will share the value, so an expanded one must not be writable. */
    return MakeExpandedObjectReadOnly(value, false, column->length);
}

/* What the built-in would pass to the column's input function. */
static inline Slice
scalar_string(const XmlTableColumn *column, const XPathValue *value, Arena *arena)
{
    Assert(value->type != VALUE_NODES);
    if (value->type == VALUE_NUMBER)
        return number_to_string(value->number, DIALECT_BUILTIN, arena);
    if (value->type == VALUE_BOOLEAN && column->is_numeric)
        return slice_of(value->boolean ? "1" : "0");
    if (value->type == VALUE_BOOLEAN)
        return slice_of(value->boolean ? "true" : "false");
    if (!column->is_xml)
        return value->string;

    StringInfoData out;

    initStringInfo(&out);
    append_escaped(&out, value->string);
    return (Slice){out.data, out.len};
}

/* Whether the nodes' markup surely nests no deeper than SURELY_PARSED_LEVEL. It reads no block. */
static bool
is_shallow(const Document *doc, NodeSet set, Slice markup)
{
    /* Each level takes a start tag and an end tag. */
    if (markup.size < SURELY_PARSED_LEVEL * strlen("<a></a>"))
        return true;

    uint32 last_pre = id_pre(set.nodes[set.count - 1]);
    uint32 top_level = MAX_LEVEL;

    for (size_t i = 0; i < set.count; i++)
        top_level = Min(top_level, id_level(set.nodes[i]));

    /* Every subtree has ended once a block after the last node comes back up to the top level. */
    for (uint32 index = document_block_index(doc, id_pre(set.nodes[0]));
         index < doc->head.block_count; index++)
    {
        const BlockEntry *block = &doc->directory[index];

        if (block->max_level > SURELY_PARSED_LEVEL)
            return false;
        if (block->first_pre > last_pre && block->min_level <= top_level)
            break;
    }
    return true;
}

/*
 * The built-in passes its markup through xml's input function, which parses it and changes nothing.
 * Where that parse cannot fail, we skip it.
 */
static bool
is_surely_content(const Document *doc, NodeSet set, Slice markup)
{
    return xmloption == XMLOPTION_CONTENT && GetDatabaseEncoding() == PG_UTF8 &&
           !(doc->head.flags & (DOC_HAS_DTD | DOC_HAS_REFERENCES)) &&
           set.nodes[0] != DOCUMENT_NODE && markup.size < (size_t) SURELY_PARSED_SIZE &&
           is_shallow(doc, set, markup);
}

/* The markup of all the nodes as one value. Returns NULL, or the reason to fall back. */
static const char *
nodes_as_xml(const XmlTableColumn *column, Document *doc, NodeSet set, Arena *arena, Datum *result)
{
    Assert(column->is_xml);
    Assert(set.count > 0);

    const char *obstacle = serializing_obstacle(doc, set);

    if (obstacle != NULL)
        return obstacle;
    if (set.nodes[0] == DOCUMENT_NODE && (doc->head.flags & DOC_HAS_STANDALONE))
        return "the result is a whole document, whose XML declaration is not stored";

    ArenaMark mark = arena_mark(arena);
    StringInfoData out;

    initStringInfo(&out);
    if (column->may_pack && set.count == 1 &&
        append_packed_fragment(&out, doc, set.nodes[0], arena))
    {
        *result = text_in_arena((Slice){out.data, out.len}, arena);
        return NULL;
    }
    for (size_t i = 0; i < set.count; i++)
    {
        serialize_node(doc, set.nodes[i], &out, arena);
        arena_release(arena, mark);
        CHECK_FOR_INTERRUPTS();
    }

    Slice markup = {out.data, out.len};

    *result = is_surely_content(doc, set, markup) ? text_in_arena(markup, arena)
                                                  : convert(column, markup, arena);
    return NULL;
}

/* The evaluator judges a path by itself, not knowing that it may start at a namespace node. */
static bool
may_mix_nodes(const PathCache *path)
{
    return strchr(path->text.data, '|') != NULL ||
           strstr(path->text.data, "ancestor-or-self") != NULL;
}

static inline const char *
row_quirk(const XmlTableColumn *column, NodeId row)
{
    if (unlikely(tag_is_namespace(id_tag(row))) && may_mix_nodes(column->path))
        return "libxml2 has no order for namespace nodes among other nodes";
    return NULL;
}

const char *
xmltable_column_text(const XmlTableColumn *column, NodeId row, Arena *arena, Datum *result)
{
    Assert(xmltable_column_cannot_fail(column));

    const char *reason = row_quirk(column, row);
    Slice string;

    if (reason == NULL)
        reason = evaluate_string(column->path->evaluator, row, &string);
    if (reason == NULL)
        *result = text_in_arena(string, arena);
    return reason;
}

const char *
xmltable_column_value(const XmlTableColumn *column, Document *doc, NodeId row, Arena *arena,
                      NullableDatum *result)
{
    const char *reason = row_quirk(column, row);
    XPathValue value;

    /* Two nodes are enough to tell that a column other than xml has too many. */
    if (reason == NULL)
        reason = evaluate(column->path->evaluator, row, column->is_xml ? ALL_NODES : 2, &value);
    if (reason != NULL)
        return reason;
    *result = (NullableDatum){.isnull = value.type == VALUE_NODES && value.set.count == 0};
    if (result->isnull)
        return NULL;
    if (value.type != VALUE_NODES)
        result->value = convert(column, scalar_string(column, &value, arena), arena);
    else if (column->is_xml)
        return nodes_as_xml(column, doc, value.set, arena, &result->value);
    else if (value.set.count == 1)
        result->value = convert(column, peek_string_value(doc, value.set.nodes[0], arena), arena);
    else
        ereport(ERROR, errcode(ERRCODE_CARDINALITY_VIOLATION),
                errmsg("more than one value returned by column XPath expression"));
    return NULL;
}
