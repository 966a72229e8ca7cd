/* What the operator classes of keys share. */
#include "postgres.h"

#include "fmgr.h"

#include "format/keys.h"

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
