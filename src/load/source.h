/* Where the bytes come from: a file, a named pipe, a program or a value. */
#ifndef PRELEVEL_LOAD_SOURCE_H
#define PRELEVEL_LOAD_SOURCE_H

#include "util/slice.h"

typedef struct ByteSource ByteSource;

struct ByteSource
{
    /* Gives at least one byte, or none at the end. */
    size_t (*read)(ByteSource *source, char *out, size_t room);
    const char *name; /* completes "cannot load ..." */
    int64 size;       /* 0 if unknown */
    int64 position;   /* the caller advances it after each read */
};

/* A source closes when the current memory context goes. */
extern ByteSource *source_of_file(const char *path);
extern ByteSource *source_of_program(const char *command);
extern ByteSource *source_of_value(Slice value);

#endif
