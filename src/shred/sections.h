/* Sends a document's sections to the sink, and puts its head together. */
#ifndef PRELEVEL_SHRED_SECTIONS_H
#define PRELEVEL_SHRED_SECTIONS_H

#include "shred/names.h"
#include "shred/shred.h"

/* Keeps its last chunk back, since a section of one chunk may yet go into the head. */
typedef struct Stream
{
    Section section;
    uint64 size;
    size_t held;
    StringInfoData addresses; /* of PartAddress */
    uint64 chunk[PART_SIZE / sizeof(uint64)];
} Stream;

typedef struct Sections
{
    PartSink *sink;
    StringInfoData directory; /* of BlockEntry */
    Stream text;
    Stream values;
} Sections;

extern void sections_init(Sections *sections, PartSink *sink);
extern void stream_write(Sections *sections, Stream *stream, Slice bytes);
extern void sections_put_block(Sections *sections, Slice block);

/* The head comes with its flags and node counts. */
extern Slice sections_finish(Sections *sections, DocumentHead head, const NameTable *names,
                             Slice last_block);

#endif
