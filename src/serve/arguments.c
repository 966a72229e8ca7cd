#include "postgres.h"

#include "catalog/pg_type.h"
#include "fmgr.h"
#include "utils/memutils.h"

#include "serve/arguments.h"
#include "serve/encoding.h"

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

bool
argument_cache_matches(ArgumentCache *cache, MemoryContext parent, const Datum *values, int count)
{
    bool matches = cache->prepared != NULL;

    for (int i = 0; i < count && matches; i++)
        matches = slice_equal(slice_of_varlena(PG_DETOAST_DATUM_PACKED(values[i])),
                              slice_of_varlena(list_nth(cache->values, i)));
    if (matches)
        return true;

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
