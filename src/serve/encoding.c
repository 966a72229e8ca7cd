/*
 * Converting text between the server's encoding and UTF-8, in which documents and paths are kept.
 * prelevel's own functions pass their arguments and results through here. The stand-ins do not:
 * like the built-ins, they hand bytes over unconverted.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/memutils.h"

#include "serve/encoding.h"

/* The value is detoasted. Where nothing needs converting, the result points into it. */
Slice
utf8_of_text(const text *value)
{
    Assert(!VARATT_IS_EXTERNAL(value) && !VARATT_IS_COMPRESSED(value));

    Slice bytes = slice_of_varlena(value);

    if (GetDatabaseEncoding() == PG_UTF8)
        return bytes;

    const char *converted = pg_server_to_any(bytes.data, (int) bytes.size, PG_UTF8);

    return converted == bytes.data ? bytes : slice_of(converted);
}

text *
text_of_utf8(Slice utf8)
{
    if (utf8.size > MaxAllocSize - VARHDRSZ)
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("the result is longer than 1 GB"));
    if (GetDatabaseEncoding() != PG_UTF8)
    {
        const char *converted = pg_any_to_server(utf8.data, (int) utf8.size, PG_UTF8);

        if (converted != utf8.data)
            utf8 = slice_of(converted);
    }
    return cstring_to_text_with_len(utf8.data, (int) utf8.size);
}

char *
cstring_of_utf8(Slice utf8)
{
    return text_to_cstring(text_of_utf8(utf8));
}

/* Runs the conversion in the mode in which it stops at a bad character and raises no error. */
bool
converts_to_utf8(Slice bytes)
{
    int encoding = GetDatabaseEncoding();

    if (encoding == PG_UTF8 || bytes.size == 0)
        return true;
    if (encoding == PG_SQL_ASCII)
        return pg_verify_mbstr(PG_UTF8, bytes.data, (int) bytes.size, true);

    Oid conversion = FindDefaultConversionProc(encoding, PG_UTF8);
    size_t room = bytes.size * MAX_CONVERSION_GROWTH + 1;

    if (!OidIsValid(conversion) || room > MaxAllocSize)
        return false;

    unsigned char *out = palloc(room);
    int done =
        pg_do_encoding_conversion_buf(conversion, encoding, PG_UTF8, (unsigned char *) bytes.data,
                                      (int) bytes.size, out, (int) room, true);

    pfree(out);
    return (size_t) done == bytes.size;
}

char *
message_of_utf8(const char *utf8)
{
    char *message = pstrdup(utf8);

    if (GetDatabaseEncoding() == PG_UTF8 && pg_verifymbstr(message, (int) strlen(message), true))
        return message;
    for (char *c = message; *c != '\0'; c++)
        if (IS_HIGHBIT_SET(*c))
            *c = '?';
    return message;
}
