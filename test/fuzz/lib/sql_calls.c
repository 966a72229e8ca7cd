/* The sources refer to these only for text columns and for an index's support functions. */
#include "postgres.h"

#include "access/reloptions.h"
#include "catalog/namespace.h"
#include "mb/pg_wchar.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/relcache.h"

#include "store/row/content.h"

MemoryContext TopMemoryContext;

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

void
MemoryContextSetParent(MemoryContext memory, MemoryContext parent)
{
    needs_server();
}

Datum
OidInputFunctionCall(Oid function, char *string, Oid parameter, int32 typmod)
{
    needs_server();
}

struct varlena *
pg_detoast_datum(struct varlena *datum)
{
    needs_server();
}

char *
text_to_cstring(const text *string)
{
    needs_server();
}

bool
array_contains_nulls(ArrayType *array)
{
    needs_server();
}

void
deconstruct_array(ArrayType *array, Oid type, int length, bool by_value, char alignment,
                  Datum **items, bool **nulls, int *count)
{
    needs_server();
}

bytea **
RelationGetIndexAttOptions(Relation index, bool copy)
{
    needs_server();
}

bytea *
get_fn_opclass_options(FmgrInfo *function)
{
    needs_server();
}

void
init_local_reloptions(local_relopts *options, Size size)
{
    needs_server();
}

void
add_local_bool_reloption(local_relopts *options, const char *name, const char *description,
                         bool fallback, int offset)
{
    needs_server();
}

void
add_local_string_reloption(local_relopts *options, const char *name, const char *description,
                           const char *fallback, validate_string_relopt validate,
                           fill_string_relopt fill, int offset)
{
    needs_server();
}

void
register_reloptions_validator(local_relopts *options, relopts_validator validate)
{
    needs_server();
}

BlockBox
block_box_key(int64 document, const BlockHeader *header)
{
    needs_server();
}
