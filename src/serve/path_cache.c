/*
 * Compiling the path of a built-in call, once for as long as it and its namespaces stay the same. A
 * stand-in, each path of an XMLTABLE and each condition of a scan has a PathCache, and calls
 * path_cache_fill() before it uses the evaluator.
 *
 * A bad argument raises no error here. The cache records a refusal, and the caller runs the
 * built-in, which has its own error or even an answer.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "utils/memutils.h"

#include "serve/path_cache.h"

void
path_cache_init(PathCache *cache, MemoryContext parent)
{
    *cache = (PathCache){0};
    cache->memory = AllocSetContextCreate(parent, "prelevel path", ALLOCSET_DEFAULT_SIZES);
}

static Slice
bytes_or_empty(const void *value)
{
    return value ? slice_of_varlena(value) : EMPTY_SLICE;
}

/* The built-in hands its arguments to libxml2 as UTF-8, whatever the server's encoding. */
static bool
is_utf8(Slice slice)
{
    return GetDatabaseEncoding() == PG_UTF8 ||
           pg_verify_mbstr(PG_UTF8, slice.data, (int) slice.size, true);
}

/* False for any array that the built-in must judge. The bindings point into the array. */
static bool
read_namespaces(ArrayType *array, XPathOptions *options)
{
    if (array == NULL || ARR_NDIM(array) == 0)
        return true;
    if (ARR_NDIM(array) != 2 || ARR_DIMS(array)[1] != 2 || array_contains_nulls(array))
        return false;

    Datum *items;
    int item_count;

    deconstruct_array(array, TEXTOID, -1, false, TYPALIGN_INT, &items, NULL, &item_count);

    NamespaceBinding *bindings = palloc(item_count / 2 * sizeof(NamespaceBinding));

    for (int i = 0; i < item_count; i += 2)
    {
        Slice prefix = bytes_or_empty(DatumGetPointer(items[i]));
        Slice uri = bytes_or_empty(DatumGetPointer(items[i + 1]));

        if (prefix.size == 0 || !is_utf8(prefix) || !is_utf8(uri))
            return false;
        bindings[i / 2] = (NamespaceBinding){prefix, uri};
    }
    options->namespaces = bindings;
    options->namespace_count = item_count / 2;
    return true;
}

/* Returns the reason for a refusal, or NULL. */
static const char *
compile(PathCache *cache, ArrayType *namespaces)
{
    XPathOptions options = {.dialect = DIALECT_BUILTIN};
    XPathError error;

    if (cache->text.size == 0 || !is_utf8(cache->text))
        return "the path is empty or not UTF-8";
    if (!read_namespaces(namespaces, &options))
        return "the namespaces are not pairs of a prefix and a URI in UTF-8";

    XPath *path = xpath_compile(cache->text, &options, &error);

    if (path == NULL)
    {
        cache->lacks_binding = error.sqlstate == ERRCODE_UNDEFINED_OBJECT;
        return psprintf("the path is left to the built-in (%s)", error.message);
    }
    cache->type = xpath_type(path);

    /* A test of the text is enough, since a false alarm only costs an early stop. */
    cache->may_select_namespaces = strstr(cache->text.data, "namespace") != NULL;
    cache->path = path;
    cache->evaluator = evaluator_create(path);
    return NULL;
}

void
path_cache_fill(PathCache *cache, const text *path, ArrayType *namespaces)
{
    Assert(cache->memory != NULL);
    Assert(path != NULL);
    if (cache->is_filled && slice_equal(cache->text, bytes_or_empty(path)) &&
        slice_equal(cache->namespaces, bytes_or_empty(namespaces)))
        return;

    /* If compiling is cancelled, the cache must not pass for filled. */
    cache->is_filled = false;
    cache->path = NULL;
    cache->evaluator = NULL;
    cache->lacks_binding = false;
    MemoryContextReset(cache->memory);

    MemoryContext caller = MemoryContextSwitchTo(cache->memory);

    cache->text = slice_copy_terminated(bytes_or_empty(path));
    cache->namespaces = slice_copy_terminated(bytes_or_empty(namespaces));
    cache->refusal = compile(cache, namespaces);
    cache->is_filled = true;
    Assert((cache->evaluator == NULL) == (cache->refusal != NULL));
    MemoryContextSwitchTo(caller);
}
