/* Streams XML through libxml2's push parser, and hands out the documents that are cut from it. */
#ifndef PRELEVEL_LOAD_LOADER_H
#define PRELEVEL_LOAD_LOADER_H

#include "load/bytes.h"
#include "load/split_path.h"

typedef struct LoadOptions
{
    const SplitPath *split; /* or NULL */
    const char *encoding;   /* or NULL */
    const char *file;       /* NULL for a value */
    bool reads_dtd;         /* from the file's folder */
} LoadOptions;

typedef struct Loader Loader;

/* The loader, the stream and the options all live in the current memory context. */
extern Loader *loader_create(ByteStream *bytes, LoadOptions options);

/* The next document in UTF-8, valid until the next call. False at the end. */
extern bool loader_next(Loader *loader, Slice *document);

#endif
