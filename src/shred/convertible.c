#include "postgres.h"

#include "catalog/namespace.h"
#include "mb/pg_wchar.h"

#include "shred/convertible.h"

bool
is_convertible_to_utf8(Slice text)
{
    int encoding = GetDatabaseEncoding();

    if (encoding == PG_UTF8)
        return true;
    if (encoding == PG_SQL_ASCII)
        return pg_verify_mbstr(PG_UTF8, text.data, (int) text.size, true);

    Oid conversion = FindDefaultConversionProc(encoding, PG_UTF8);
    unsigned char discarded[8192];

    if (!OidIsValid(conversion))
        return false;
    while (text.size > 0)
    {
        int done = pg_do_encoding_conversion_buf(conversion, encoding, PG_UTF8,
                                                 (unsigned char *) text.data, (int) text.size,
                                                 discarded, sizeof(discarded), true);

        if (done == 0)
            return false;
        text = slice_from(text, done);
    }
    return true;
}
