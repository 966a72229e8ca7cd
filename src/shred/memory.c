/* A document whose parts are kept in a memory context. */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "utils/memutils.h"

#include "shred/shred.h"

typedef struct MemoryParts
{
    PartSource source;
    PartSink sink;
    MemoryContext memory;
    StringInfoData sections[SECTION_COUNT]; /* of Slice; parts arrive in order */
} MemoryParts;

static Slice
keep(MemoryParts *parts, Slice bytes)
{
    return (Slice){memcpy(MemoryContextAlloc(parts->memory, bytes.size), bytes.data, bytes.size),
                   bytes.size};
}

static PartAddress
put_part(PartSink *sink, PartId part, Slice bytes)
{
    MemoryParts *parts = (MemoryParts *) ((char *) sink - offsetof(MemoryParts, sink));
    StringInfo section = &parts->sections[PART_SECTION(part)];
    Slice kept = keep(parts, bytes);
    MemoryContext previous = MemoryContextSwitchTo(parts->memory);

    if (section->data == NULL)
        initStringInfo(section);
    appendBinaryStringInfo(section, (char *) &kept, sizeof(kept));
    MemoryContextSwitchTo(previous);
    return (PartAddress){{0}};
}

static Slice
read_part(PartSource *source, int slot, PartId part, const PartAddress *hint)
{
    StringInfo section = &((MemoryParts *) source)->sections[PART_SECTION(part)];

    if (PART_INDEX(part) >= section->len / sizeof(Slice))
        report_damage("a part is missing");
    return ((const Slice *) section->data)[PART_INDEX(part)];
}

static Shredded
shred_and_open(Slice xml, ShredMode mode, bool words, Document *doc)
{
    MemoryParts *parts = palloc0(sizeof(MemoryParts));

    parts->source.read = read_part;
    parts->sink = (PartSink){put_part, SIZE_MAX, words};
    parts->memory = CurrentMemoryContext;

    MemoryContext work =
        AllocSetContextCreate(parts->memory, "prelevel shredding", ALLOCSET_DEFAULT_SIZES);

    MemoryContextSwitchTo(work);

    Shredded shredded = shred_xml(slice_copy_terminated(xml), mode, &parts->sink);

    MemoryContextSwitchTo(parts->memory);
    shredded.head = keep(parts, shredded.head);
    shredded.detail = shredded.detail ? pstrdup(shredded.detail) : NULL;
    MemoryContextDelete(work);

    if (shredded.problem == SHRED_OK)
        document_open(doc, shredded.head, &parts->source);
    return shredded;
}

Shredded
shred_in_memory(Slice xml, ShredMode mode, Document *doc)
{
    return shred_and_open(xml, mode, false, doc);
}

Shredded
shred_with_words_in_memory(Slice xml, ShredMode mode, Document *doc)
{
    return shred_and_open(xml, mode, true, doc);
}

Shredded
shred_any_in_memory(Slice xml, Document *doc)
{
    Shredded document = shred_in_memory(xml, SHRED_EXPANDED, doc);

    if (document.problem != SHRED_NOT_A_DOCUMENT)
        return document;

    Shredded content = shred_in_memory(xml, SHRED_CONTENT, doc);

    return content.problem != SHRED_NOT_A_DOCUMENT ? content : document;
}
