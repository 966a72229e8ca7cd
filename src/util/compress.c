/*
 * Goes through the server's own functions, so that prelevel needs no library of its own and reads
 * what the server can read. After the method's byte come three for the size, and the compressed
 * bytes.
 */
#include "postgres.h"

#include "access/toast_compression.h"

#include "util/compress.h"
#include "util/escape.h"

/* Stored. */
typedef enum Method
{
    METHOD_NONE,
    METHOD_LZ4,
    METHOD_PGLZ
} Method;

#define HEADER_SIZE 4
#define MAX_SIZE 0xFFFFFF

/* Less saves nothing worth the time. */
#define MIN_SIZE 64

#ifdef USE_LZ4
#define BEST_METHOD METHOD_LZ4
#define compress_datum lz4_compress_datum
#else
#define BEST_METHOD METHOD_PGLZ
#define compress_datum pglz_compress_datum
#endif

static struct varlena *
varlena_of(size_t header_size, Slice bytes)
{
    struct varlena *value = palloc(header_size + bytes.size);

    SET_VARSIZE(value, header_size + bytes.size);
    memcpy((char *) value + header_size, bytes.data, bytes.size);
    return value;
}

void
append_compressed(StringInfo out, Slice bytes)
{
    struct varlena *compressed = NULL;

    if (bytes.size >= MIN_SIZE && bytes.size <= MAX_SIZE)
    {
        struct varlena *plain = varlena_of(VARHDRSZ, bytes);

        compressed = compress_datum(plain);
        pfree(plain);
    }

    size_t size = compressed != NULL ? VARSIZE(compressed) - VARHDRSZ_COMPRESSED : 0;

    if (compressed != NULL && HEADER_SIZE + size < bytes.size)
    {
        uint8 header[HEADER_SIZE] = {BEST_METHOD, bytes.size, bytes.size >> 8, bytes.size >> 16};

        append_slice(out, (Slice){(const char *) header, HEADER_SIZE});
        append_slice(out, (Slice){(const char *) compressed + VARHDRSZ_COMPRESSED, size});
    }
    else
    {
        appendStringInfoChar(out, METHOD_NONE);
        append_slice(out, bytes);
    }
    if (compressed != NULL)
        pfree(compressed);
}

bool
decompress(Slice compressed, size_t max_size, Decompressed *result)
{
    const uint8 *header = (const uint8 *) compressed.data;

    if (compressed.size > 0 && header[0] == METHOD_NONE)
    {
        *result = (Decompressed){slice_from(compressed, 1)};
        return result->bytes.size <= max_size;
    }
    if (compressed.size < HEADER_SIZE || header[0] > METHOD_PGLZ)
        return false;

    uint32 size = header[1] | header[2] << 8 | header[3] << 16;

    if (size > max_size)
        return false;

    struct varlena *value = varlena_of(VARHDRSZ_COMPRESSED, slice_from(compressed, HEADER_SIZE));

    SET_VARSIZE_COMPRESSED(value, VARSIZE(value));
    ((varattrib_4b *) value)->va_compressed.va_tcinfo = size;

    struct varlena *plain =
        (header[0] == METHOD_LZ4 ? lz4_decompress_datum : pglz_decompress_datum)(value);

    pfree(value);
    *result = (Decompressed){slice_of_varlena(plain), plain};
    return result->bytes.size == size;
}
