/* The shredder refers to these for text columns only, which no target has. */
#include "postgres.h"

#include "utils/builtins.h"

static void
pg_attribute_noreturn() needs_server(void)
{
    elog(ERROR, "a fuzz target cannot call SQL functions");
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
