/* The shredder refers to these for text columns only, which no target has. */
#include "postgres.h"

#include "catalog/namespace.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"

pg_noreturn static void
needs_server(void)
{
    elog(ERROR, "a fuzz target cannot call SQL functions");
}

Oid
FindDefaultConversionProc(int32 from, int32 to)
{
    needs_server();
}

int
pg_do_encoding_conversion_buf(Oid conversion, int from, int to, unsigned char *in, int size,
                              unsigned char *out, int room, bool no_error)
{
    needs_server();
}

text *
cstring_to_text_with_len(const char *string, int size)
{
    needs_server();
}

Datum
DirectFunctionCall1Coll(PGFunction function, Oid collation, Datum argument)
{
    needs_server();
}

Datum
xml_is_well_formed_document(PG_FUNCTION_ARGS)
{
    needs_server();
}

Datum
xml_is_well_formed_content(PG_FUNCTION_ARGS)
{
    needs_server();
}
