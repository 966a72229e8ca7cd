#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "executor/tablefunc.h"
#include "utils/builtins.h"

#include "serve/table_paths.h"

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
argument_count(const TablePaths *paths)
{
    return paths->namespace_count + 1 + table_columns(paths->node)->natts;
}

void
table_paths_init(TablePaths *paths, TableFuncScanState *node)
{
    const TableFunc *function = table_function(node);
    int column_count = table_columns(node)->natts;

    *paths = (TablePaths){.node = node, .namespace_count = list_length(node->ns_uris)};
    paths->are_constant = IsA(function->rowexpr, Const) && all_constant(function->ns_uris) &&
                          all_constant(function->colexprs);
    paths->arguments = palloc0(argument_count(paths) * sizeof(text *));
    paths->columns = palloc(column_count * sizeof(PathCache));
    path_cache_init(&paths->rows, CurrentMemoryContext);
    for (int i = 0; i < column_count; i++)
        path_cache_init(&paths->columns[i], CurrentMemoryContext);
}

void
table_paths_forget(TablePaths *paths)
{
    memset(paths->arguments, 0, argument_count(paths) * sizeof(text *));
}

/* NULL for a null value. The copy outlasts whatever a later expression does. */
static text *
evaluate_text(const TablePaths *paths, ExprState *expression)
{
    bool is_null;
    Datum value = ExecEvalExpr(expression, paths->node->ss.ps.ps_ExprContext, &is_null);

    return is_null ? NULL : DatumGetTextPCopy(value);
}

static text *
namespace_uri(TablePaths *paths, int index)
{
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
namespace_prefix(const TablePaths *paths, int index)
{
    String *prefix = list_nth(paths->node->ns_names, index);

    return prefix ? strVal(prefix) : NULL;
}

static text *
row_path(TablePaths *paths)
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
column_path(TablePaths *paths, int column)
{
    text **path = &paths->arguments[paths->namespace_count + 1 + column];
    const char *name = NameStr(TupleDescAttr(table_columns(paths->node), column)->attname);
    ExprState *expression = list_nth(paths->node->colexprs, column);

    if (*path == NULL)
        *path = expression ? evaluate_text(paths, expression) : cstring_to_text(name);
    if (*path == NULL)
        ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
                errmsg("column filter expression must not be null"),
                errdetail("Filter for column \"%s\" is null.", name));
    return *path;
}

/* Makes the array that xpath() would take, or NULL for none. Fails on a DEFAULT namespace. */
static bool
collect_namespaces(TablePaths *paths, ArrayType **array)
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
table_paths_compile(TablePaths *paths)
{
    ArrayType *namespaces;

    if (paths->are_constant && paths->are_compiled)
        return NULL;
    if (!collect_namespaces(paths, &namespaces))
        return "a default namespace is left to the built-in";
    path_cache_fill(&paths->rows, row_path(paths), namespaces);
    if (paths->rows.evaluator == NULL)
        return paths->rows.refusal;
    for (int i = 0; i < table_columns(paths->node)->natts; i++)
    {
        if (i == table_function(paths->node)->ordinalitycol)
            continue;
        path_cache_fill(&paths->columns[i], column_path(paths, i), namespaces);
        if (paths->columns[i].evaluator == NULL)
            return paths->columns[i].refusal;
    }
    paths->are_compiled = true;
    return NULL;
}

void
table_paths_replay(TablePaths *paths, TableFuncScanState *builtin)
{
    const TableFuncRoutine *routine = builtin->routine;

    for (int i = 0; i < paths->namespace_count; i++)
        routine->SetNamespace(builtin, namespace_prefix(paths, i),
                              text_to_cstring(namespace_uri(paths, i)));
    routine->SetRowFilter(builtin, text_to_cstring(row_path(paths)));
    for (int i = 0; i < table_columns(paths->node)->natts; i++)
    {
        if (i != table_function(paths->node)->ordinalitycol)
            routine->SetColumnFilter(builtin, text_to_cstring(column_path(paths, i)), i);
    }
}
