/*
 * The half of the ordinary operator classes that writes, and the order of keys, which a store's
 * index shares. scan/gin_scan.c has the half that reads.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "fmgr.h"

#include "index/document_keys.h"
#include "index/gin_class.h"
#include "index/marks.h"

/* GIN holds all the keys of a value in memory. A value past these is always a candidate instead. */
#define MAX_INDEXED_SIZE ((size_t) 256 * 1024 * 1024)
#define MAX_KEYS_PER_VALUE (2 * 1024 * 1024)

static Slice
key_of_every_value(KeyBuffer *key)
{
    make_key(key, PLACE_ROWS, EMPTY_SLICE);
    return key_in(key);
}

KeyQuery
query_for_every_value(void)
{
    return query_for_key(key_of_every_value(palloc(sizeof(KeyBuffer))));
}

StaticAssertDecl(KEY_VERSION == PLACE_BITS(1, 62), "later versions are those with the top bit");

KeyQuery
query_for_later_versions(void)
{
    return query_for_values((PlacePattern){PLACE_BITS(1, 63), PLACE_BITS(1, 63)},
                            &(ValueFilter){0});
}

static ShredProblem
add_value_keys(Datum value, bool is_text, const KeyRules *rules, KeySet *keys)
{
    Document doc;

    if (toast_raw_datum_size(value) > MAX_INDEXED_SIZE)
        return SHRED_TOO_LARGE;

    ShredProblem problem =
        shred_column_value_in_memory(slice_of_varlena(DatumGetTextPP(value)), is_text, &doc);

    if (problem != SHRED_OK)
        return problem;
    for (KeyWalk *walk = key_walk_begin(&doc, rules, MAX_WHOLE_VALUE_SIZE);
         key_walk_next_block(walk, keys);)
    {
        if (keys->count > MAX_KEYS_PER_VALUE)
        {
            key_set_clear(keys);
            return SHRED_TOO_LARGE;
        }
    }
    add_mark(keys, SHRED_OK, &doc.head);
    return SHRED_OK;
}

/* GIN's extractValue. */
static Datum
extract_keys(FunctionCallInfo fcinfo, bool is_text)
{
    KeyBuffer key;
    KeySet keys;

    key_set_init(&keys);

    ShredProblem problem =
        add_value_keys(PG_GETARG_DATUM(0), is_text, key_rules_of_call(fcinfo), &keys);

    if (problem != SHRED_OK)
        add_mark(&keys, problem, NULL);
    key_set_add(&keys, key_of_every_value(&key));
    PG_RETURN_POINTER(key_set_datums(&keys, (int32 *) PG_GETARG_POINTER(1)));
}

PG_FUNCTION_INFO_V1(prelevel_xml_keys);
Datum
prelevel_xml_keys(PG_FUNCTION_ARGS)
{
    return extract_keys(fcinfo, false);
}

PG_FUNCTION_INFO_V1(prelevel_text_keys);
Datum
prelevel_text_keys(PG_FUNCTION_ARGS)
{
    return extract_keys(fcinfo, true);
}

/* GIN's compare. */
PG_FUNCTION_INFO_V1(prelevel_compare_keys);
Datum
prelevel_compare_keys(PG_FUNCTION_ARGS)
{
    Slice a = slice_of_varlena(PG_GETARG_BYTEA_PP(0));
    Slice b = slice_of_varlena(PG_GETARG_BYTEA_PP(1));

    PG_RETURN_INT32(likely(Min(a.size, b.size) >= PLACE_SIZE) ? compare_keys(a, b)
                                                              : slice_compare(a, b));
}
