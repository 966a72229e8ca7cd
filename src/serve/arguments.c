/*
 * Reading the path, namespaces and variables that prelevel's own functions take, such as query().
 * These paths are of the standard dialect; path_cache.c does the same job for the built-ins.
 *
 * A call site keeps an ArgumentCache, so that it compiles again only when an argument's bytes
 * change. The scan compiles the same arguments to make its probe. It asks to be "quiet": a bad
 * argument then gives NULL and no error, which is left for the call itself to raise if a row ever
 * reaches it.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "fmgr.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/jsonb.h"
#include "utils/memutils.h"

#include "serve/arguments.h"
#include "serve/encoding.h"
#include "serve/text_error.h"

bool
is_namespace_argument(ArrayType *array)
{
    Datum *items;
    int count;

    if (ARR_NDIM(array) == 0)
        return true;
    if (ARR_NDIM(array) != 2 || ARR_DIMS(array)[1] != 2 || array_contains_nulls(array))
        return false;
    deconstruct_array(array, TEXTOID, -1, false, TYPALIGN_INT, &items, NULL, &count);
    for (int i = 0; i < count; i++)
        if (!converts_to_utf8(slice_of_varlena(DatumGetTextPP(items[i]))))
            return false;
    return true;
}

/* The bindings may point into the array, so whoever keeps them must copy them. */
void
read_namespace_argument(ArrayType *array, XPathOptions *options)
{
    Datum *items;
    int count;

    if (ARR_NDIM(array) == 0)
        return;
    if (ARR_NDIM(array) != 2 || ARR_DIMS(array)[1] != 2)
        ereport(ERROR, errcode(ERRCODE_DATA_EXCEPTION),
                errmsg("namespaces must be pairs of a prefix and a URI"),
                errhint("Write ARRAY[ARRAY['prefix', 'URI']]. An empty prefix sets the default "
                        "namespace."));
    if (array_contains_nulls(array))
        ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
                errmsg("a namespace's prefix or URI is null"));
    deconstruct_array(array, TEXTOID, -1, false, TYPALIGN_INT, &items, NULL, &count);

    NamespaceBinding *bindings = palloc(count / 2 * sizeof(NamespaceBinding));

    for (int i = 0; i < count; i += 2)
        bindings[i / 2] = (NamespaceBinding){utf8_of_text(DatumGetTextPP(items[i])),
                                             utf8_of_text(DatumGetTextPP(items[i + 1]))};
    options->namespaces = bindings;
    options->namespace_count = count / 2;
}

/*
 * Compares bytes and never pointers, since the next row may have another value at the same address.
 */
bool
argument_cache_matches(ArgumentCache *cache, MemoryContext parent, const Datum *values, int count)
{
    Assert(cache->prepared == NULL || list_length(cache->values) == count);

    bool matches = cache->prepared != NULL;

    for (int i = 0; i < count && matches; i++)
        matches = slice_equal(slice_of_varlena(PG_DETOAST_DATUM_PACKED(values[i])),
                              slice_of_varlena(list_nth(cache->values, i)));
    if (matches)
        return true;

    /* Forget first, so that an error from here on leaves a cache that matches nothing. */
    cache->prepared = NULL;
    cache->values = NIL;
    if (cache->memory == NULL)
        cache->memory = AllocSetContextCreate(parent, "prelevel arguments", ALLOCSET_DEFAULT_SIZES);
    MemoryContextReset(cache->memory);

    MemoryContext caller = MemoryContextSwitchTo(cache->memory);

    for (int i = 0; i < count; i++)
        cache->values = lappend(cache->values, PG_DETOAST_DATUM_COPY(values[i]));
    MemoryContextSwitchTo(caller);
    return false;
}

Datum
no_variables(void)
{
    static Jsonb empty = {.root.header = JB_FOBJECT};

    SET_VARSIZE(&empty, sizeof(empty));
    return JsonbPGetDatum(&empty);
}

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

/* Binds each member of the object as a variable of the same name. */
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

/* Returns NULL only to a quiet caller. The compiled path has its own copy of all that it needs. */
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

/* A failure is not cached, so the same bad arguments are compiled again the next time. */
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
