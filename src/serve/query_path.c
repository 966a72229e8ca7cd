#include "postgres.h"

#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/jsonb.h"

#include "serve/encoding.h"
#include "serve/query_path.h"
#include "serve/text_error.h"

static Slice
json_string(const JsonbValue *value)
{
    return (Slice){value->val.string.val, value->val.string.len};
}

/* Returns false where a quiet caller would have had an error, as the next three do. */
static bool
read_string(Slice string, bool is_quiet, Slice *utf8)
{
    if (is_quiet && !converts_to_utf8(string))
        return false;
    *utf8 = utf8_of_text(cstring_to_text_with_len(string.data, (int) string.size));
    return true;
}

static bool
read_variable(Slice name, const JsonbValue *json, bool is_quiet, XPathValue *value)
{
    switch (json->type)
    {
        case jbvString:
            value->type = VALUE_STRING;
            return read_string(json_string(json), is_quiet, &value->string);
        case jbvNumeric:
            value->type = VALUE_NUMBER;
            value->number = DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow,
                                                               NumericGetDatum(json->val.numeric)));
            return true;
        case jbvBool:
            *value = (XPathValue){VALUE_BOOLEAN, .boolean = json->val.boolean};
            return true;
        default:
            if (!is_quiet)
                ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                        errmsg("variable \"%.*s\" must be a string, a number or a boolean",
                               (int) name.size, name.data),
                        errdetail("It is %s.", json->type == jbvNull ? "null"
                                               : JsonContainerIsArray(json->val.binary.data)
                                                   ? "an array"
                                                   : "an object"));
            return false;
    }
}

static bool
read_variables(Jsonb *object, bool is_quiet, XPathOptions *options)
{
    if (!JB_ROOT_IS_OBJECT(object))
    {
        if (!is_quiet)
            ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                    errmsg("vars must be a JSON object"),
                    errhint("To bind $name, write jsonb_build_object('name', value)."));
        return false;
    }

    int count = (int) JB_ROOT_COUNT(object);
    VariableBinding *bindings = palloc(count * sizeof(VariableBinding));
    JsonbIterator *members = JsonbIteratorInit(&object->root);
    JsonbValue key;
    JsonbValue value;

    JsonbIteratorNext(&members, &key, true);
    for (int i = 0; i < count; i++)
    {
        CHECK_FOR_INTERRUPTS();
        JsonbIteratorNext(&members, &key, true);
        JsonbIteratorNext(&members, &value, true);
        if (!read_string(json_string(&key), is_quiet, &bindings[i].name) ||
            !read_variable(json_string(&key), &value, is_quiet, &bindings[i].value))
            return false;
    }
    options->variables = bindings;
    options->variable_count = count;
    return true;
}

static bool
read_namespaces(ArrayType *array, bool is_quiet, XPathOptions *options)
{
    if (is_quiet && !is_namespace_argument(array))
        return false;
    read_namespace_argument(array, options);
    return true;
}

static XPath *
compile(QueryArguments arguments, bool is_quiet)
{
    const text *source = DatumGetTextPP(arguments.path);
    XPathOptions options = {.dialect = DIALECT_STANDARD};
    XPathError error;
    Slice utf8;

    if (!read_string(slice_of_varlena(source), is_quiet, &utf8) ||
        !read_namespaces(DatumGetArrayTypeP(arguments.namespaces), is_quiet, &options) ||
        !read_variables(DatumGetJsonbP(arguments.variables), is_quiet, &options))
        return NULL;

    XPath *path = xpath_compile(utf8, &options, &error);

    if (path == NULL && !is_quiet)
        report_text_error("path", utf8, &error);
    return path;
}

static const QueryPath *
prepare(ArgumentCache *cache, MemoryContext parent, QueryArguments arguments, bool is_quiet)
{
    Datum values[] = {arguments.path, arguments.namespaces, arguments.variables};

    if (argument_cache_matches(cache, parent, values, lengthof(values)))
        return cache->prepared;

    MemoryContext caller = MemoryContextSwitchTo(cache->memory);
    XPath *path = compile(arguments, is_quiet);

    if (path != NULL)
    {
        QueryPath *prepared = palloc(sizeof(QueryPath));

        *prepared = (QueryPath){path, evaluator_create(path)};
        cache->prepared = prepared;
    }
    MemoryContextSwitchTo(caller);
    return cache->prepared;
}

const QueryPath *
query_path(ArgumentCache *cache, MemoryContext parent, QueryArguments arguments)
{
    return prepare(cache, parent, arguments, false);
}

const QueryPath *
query_path_if_valid(ArgumentCache *cache, MemoryContext parent, QueryArguments arguments)
{
    return prepare(cache, parent, arguments, true);
}
