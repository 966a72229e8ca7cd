/*
 * For test/t/expanded_input.pl: an input function that returns a writable expanded object, as those
 * of some extensions' types do. None of the server's own types has one. A "bag" is an int[].
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "fmgr.h"
#include "utils/array.h"
#include "utils/fmgroids.h"

PG_MODULE_MAGIC;

PG_FUNCTION_INFO_V1(bag_in);
Datum
bag_in(PG_FUNCTION_ARGS)
{
    Datum flat = OidInputFunctionCall(F_ARRAY_IN, PG_GETARG_CSTRING(0), INT4OID, -1);

    return expand_array(flat, CurrentMemoryContext, NULL);
}
