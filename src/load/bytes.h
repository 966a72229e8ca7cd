/* The bytes of a file or of a value, unpacked if they are in gzip format. */
#ifndef PRELEVEL_LOAD_BYTES_H
#define PRELEVEL_LOAD_BYTES_H

#include "util/slice.h"

typedef struct ByteStream ByteStream;

/* A stream closes when the current memory context goes. */
extern ByteStream *byte_stream_of_file(const char *path);
extern ByteStream *byte_stream_of_value(Slice value);

/* Gives fewer bytes than there is room for only at the end. */
extern size_t byte_stream_read(ByteStream *stream, char *out, size_t room);

/* Both count the bytes as they are stored. */
extern int64 byte_stream_size(const ByteStream *stream);
extern int64 byte_stream_position(const ByteStream *stream);

#endif
