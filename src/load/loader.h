/* Streams XML through the stages of loading, and hands out the values that are cut from it. */
#ifndef PRELEVEL_LOAD_LOADER_H
#define PRELEVEL_LOAD_LOADER_H

#include "load/bytes.h"
#include "load/split_path.h"

typedef struct LoadOptions
{
    const SplitPath *split; /* or NULL */
    const char *encoding;   /* or NULL */
    const char *dtd_beside; /* the file in whose folder a DTD is read, or NULL */
    bool repairs;
    bool has_ancestors;
} LoadOptions;

typedef struct Loader Loader;

/* The loader, the stream and the options all live in the current memory context. */
extern Loader *loader_create(ByteStream *bytes, LoadOptions options);

/* The next value, in the server's encoding and the caller's memory. NULL at the end. */
extern text *loader_next(Loader *loader);

/* Warns of what has been repaired, if anything. */
extern void loader_report_repairs(const Loader *loader);

#endif
