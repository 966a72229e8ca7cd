/* The bytes of a source, unpacked if they are in gzip format. */
#ifndef PRELEVEL_LOAD_BYTES_H
#define PRELEVEL_LOAD_BYTES_H

#include "load/source.h"

typedef struct ByteStream ByteStream;

/* A format that another program has to unpack. */
typedef struct PackedFormat
{
    const char *name;
    const char *command; /* writes the contents of the file whose name follows */
    size_t offset;
    Slice magic;
} PackedFormat;

#define TAR_COMMAND "tar -xOf"

/* The stream goes with the current memory context. */
extern ByteStream *byte_stream_create(ByteSource *source);

/* NULL unless the stream starts like such a format. */
extern const PackedFormat *byte_stream_format(const ByteStream *stream);

/* Gives fewer bytes than there is room for only at the end. */
extern size_t byte_stream_read(ByteStream *stream, char *out, size_t room);

extern const ByteSource *byte_stream_source(const ByteStream *stream);

#endif
