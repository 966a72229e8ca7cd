/* The server's compression of a datum. Both methods are pglz here, which libpgcommon has. */
#include "postgres.h"

#include "access/toast_compression.h"
#include "common/pg_lzcompress.h"

#include "lib/server.h"

bool compression_succeeds = true;

struct varlena *
pglz_compress_datum(const struct varlena *value)
{
    int32 size = VARSIZE_ANY_EXHDR(value);
    struct varlena *result = palloc(VARHDRSZ_COMPRESSED + PGLZ_MAX_OUTPUT(size));

    size = pglz_compress(VARDATA_ANY(value), size, (char *) result + VARHDRSZ_COMPRESSED,
                         PGLZ_strategy_always);
    if (size < 0 || !compression_succeeds)
        return NULL;
    SET_VARSIZE_COMPRESSED(result, VARHDRSZ_COMPRESSED + size);
    return result;
}

struct varlena *
pglz_decompress_datum(const struct varlena *value)
{
    int32 size = VARDATA_COMPRESSED_GET_EXTSIZE(value);
    struct varlena *result = palloc(VARHDRSZ + size);

    size = pglz_decompress((const char *) value + VARHDRSZ_COMPRESSED,
                           VARSIZE(value) - VARHDRSZ_COMPRESSED, VARDATA(result), size, true);
    if (size < 0)
        ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED), errmsg("compressed data is corrupt"));
    SET_VARSIZE(result, VARHDRSZ + size);
    return result;
}

struct varlena *lz4_compress_datum(const struct varlena *value)
    __attribute__((alias("pglz_compress_datum")));
struct varlena *lz4_decompress_datum(const struct varlena *value)
    __attribute__((alias("pglz_decompress_datum")));
