/* The shredder refers to these for text columns only, which no target has. */
#include "postgres.h"

#include "utils/builtins.h"

#include "shred/shred.h"

static void
pg_attribute_noreturn() needs_server(void)
{
    elog(ERROR, "a fuzz target cannot call SQL functions");
}

bool
is_convertible_to_utf8(Slice text)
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
