/* Compression with what the server uses for TOAST: lz4, or pglz where it was built without. */
#ifndef PRELEVEL_UTIL_COMPRESS_H
#define PRELEVEL_UTIL_COMPRESS_H

#include "lib/stringinfo.h"

#include "util/slice.h"

/* Appends a byte that names the method, and then the bytes, as they are if that is shorter. */
extern void append_compressed(StringInfo out, Slice bytes);

typedef struct Decompressed
{
    Slice bytes;
    void *allocation; /* for the caller to pfree(), or NULL if the bytes lie in the input */
} Decompressed;

/* False, or ERRCODE_DATA_CORRUPTED, if the input is damaged or holds more than max_size bytes. */
extern bool decompress(Slice compressed, size_t max_size, Decompressed *result);

#endif
