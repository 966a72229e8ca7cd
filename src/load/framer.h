/* Divides decoded text into documents, and those into frames for the parser. */
#ifndef PRELEVEL_LOAD_FRAMER_H
#define PRELEVEL_LOAD_FRAMER_H

#include "load/decoder.h"

/* The fuzz target makes it smaller. */
#ifndef FRAME_SIZE
#define FRAME_SIZE (16 * 1024)
#endif

typedef enum FrameKind
{
    FRAME_CONTENT,
    FRAME_DOCTYPE,
    FRAME_DOCUMENT_END, /* and another follows */
    FRAME_STREAM_END
} FrameKind;

typedef struct Frame
{
    FrameKind kind;
    Slice text; /* valid until the next frame */
    Location location;
} Frame;

typedef struct Repairs
{
    int64 characters;
    int64 dtds;
    Location first;
} Repairs;

typedef struct Framer Framer;

/* The name is for errors. Unless "repairs" is NULL, flaws are mended and counted there. */
extern Framer *framer_create(Decoder *decoder, const char *name, Repairs *repairs);

/* Content ends at the first end of a tag or a text that lies so many bytes on. */
extern Frame framer_next(Framer *framer, size_t size);

/* Passes over the DTD of the last frame, which the parser has refused. */
extern void framer_pass_over_doctype(Framer *framer);

/* At the end of the stream, whether all since the last document was blank, as an empty file is. */
extern bool framer_is_after_last_document(const Framer *framer);

extern void note_repair(Repairs *repairs, int64 *count, Location location);

#endif
