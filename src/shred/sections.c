#include "postgres.h"

#include "shred/sections.h"
#include "util/escape.h"

StaticAssertDecl(PART_SIZE % sizeof(uint64) == 0, "a stream's chunk must hold a whole part");

static void
stream_init(Stream *stream, Section section)
{
    stream->section = section;
    stream->size = 0;
    stream->held = 0;
    initStringInfo(&stream->addresses);
}

void
sections_init(Sections *sections, PartSink *sink)
{
    sections->sink = sink;
    initStringInfo(&sections->directory);
    stream_init(&sections->text, SECTION_TEXT);
    stream_init(&sections->values, SECTION_VALUES);
}

static Slice
held_bytes(const Stream *stream)
{
    return (Slice){(const char *) stream->chunk, stream->held};
}

static void
put_chunk(Sections *sections, Stream *stream)
{
    PartId part = PART_ID(stream->section, stream->addresses.len / sizeof(PartAddress));
    PartAddress address = sections->sink->put(sections->sink, part, held_bytes(stream));

    appendBinaryStringInfo(&stream->addresses, (char *) &address, sizeof(address));
    stream->held = 0;
}

void
stream_write(Sections *sections, Stream *stream, Slice bytes)
{
    stream->size += bytes.size;
    while (bytes.size > 0)
    {
        if (stream->held == PART_SIZE)
            put_chunk(sections, stream);

        size_t size = Min(bytes.size, PART_SIZE - stream->held);

        memcpy((char *) stream->chunk + stream->held, bytes.data, size);
        stream->held += size;
        bytes = slice_from(bytes, size);
    }
}

static void
list_block(Sections *sections, Slice block, PartAddress address)
{
    const BlockHeader *header = (const BlockHeader *) block.data;
    BlockEntry entry = {header->first_pre, address, header->min_level, header->max_level};

    appendBinaryStringInfo(&sections->directory, (char *) &entry, sizeof(entry));
}

void
sections_put_block(Sections *sections, Slice block)
{
    PartId part = PART_ID(SECTION_BLOCKS, sections->directory.len / sizeof(BlockEntry));

    list_block(sections, block, sections->sink->put(sections->sink, part, block));
}

static Slice
contents_of(const StringInfoData *buffer)
{
    return (Slice){buffer->data, buffer->len};
}

static Slice
join_meta(const Sections *sections, const NameTable *names)
{
    StringInfoData meta;

    initStringInfo(&meta);
    for (int class = 0; class < NAME_CLASS_COUNT; class ++)
        append_slice(&meta, contents_of(&names->entries[class]));
    append_slice(&meta, contents_of(&names->uris));
    append_slice(&meta, contents_of(&sections->directory));
    append_slice(&meta, contents_of(&sections->text.addresses));
    append_slice(&meta, contents_of(&sections->values.addresses));
    append_slice(&meta, contents_of(&names->strings));
    return contents_of(&meta);
}

/* The meta section's size once the last block and the last chunks are listed in it. */
static size_t
meta_size_bound(const Sections *sections, const NameTable *names)
{
    size_t size = names->uris.len + names->strings.len + sections->directory.len +
                  sections->text.addresses.len + sections->values.addresses.len +
                  sizeof(BlockEntry) + 2 * sizeof(PartAddress);

    for (int class = 0; class < NAME_CLASS_COUNT; class ++)
        size += names->entries[class].len;
    return size;
}

/* Takes room in the head for the section, if there is enough. */
static bool
claim_room(DocumentHead *head, size_t *room, Section section, size_t size)
{
    if (TYPEALIGN(8, size) > *room)
        return false;
    *room -= TYPEALIGN(8, size);
    head->inline_sections |= 1 << section;
    return true;
}

static void
finish_stream(Sections *sections, Stream *stream, DocumentHead *head, size_t *room)
{
    head->section_sizes[stream->section] = stream->size;
    if (stream->size > stream->held || !claim_room(head, room, stream->section, stream->size))
        put_chunk(sections, stream);
}

static Slice
join_head(const DocumentHead *head, const Slice contents[SECTION_COUNT], size_t room)
{
    char *bytes = palloc(room);
    size_t size = sizeof(DocumentHead);

    memcpy(bytes, head, size);
    for (int i = 0; i < SECTION_COUNT; i++)
    {
        Section section = inline_section_order[i];

        if (!section_is_inline(head, section))
            continue;
        memset(bytes + size, 0, TYPEALIGN(8, size) - size);
        size = TYPEALIGN(8, size);
        memcpy(bytes + size, contents[section].data, contents[section].size);
        size += contents[section].size;
    }
    return (Slice){bytes, size};
}

Slice
sections_finish(Sections *sections, DocumentHead head, const NameTable *names, Slice last_block)
{
    size_t head_room = Min(sections->sink->head_room, 4 * (size_t) PART_SIZE);
    size_t room = head_room - sizeof(DocumentHead);
    Slice contents[SECTION_COUNT] = {[SECTION_BLOCKS] = last_block,
                                     [SECTION_TEXT] = held_bytes(&sections->text),
                                     [SECTION_VALUES] = held_bytes(&sections->values)};

    claim_room(&head, &room, SECTION_META, meta_size_bound(sections, names));
    if (sections->directory.len == 0 && claim_room(&head, &room, SECTION_BLOCKS, last_block.size))
    {
        list_block(sections, last_block, (PartAddress){{0}});
        head.section_sizes[SECTION_BLOCKS] = last_block.size;
    }
    else
        sections_put_block(sections, last_block);
    finish_stream(sections, &sections->values, &head, &room);
    finish_stream(sections, &sections->text, &head, &room);

    contents[SECTION_META] = join_meta(sections, names);
    head.section_sizes[SECTION_META] = contents[SECTION_META].size;
    if (!section_is_inline(&head, SECTION_META))
    {
        Stream meta;

        stream_init(&meta, SECTION_META);
        stream_write(sections, &meta, contents[SECTION_META]);
        put_chunk(sections, &meta);
    }

    head.version = FORMAT_VERSION;
    head.block_count = sections->directory.len / sizeof(BlockEntry);
    head.uri_count = names->uris.len / sizeof(UriEntry);
    for (int class = 0; class < NAME_CLASS_COUNT; class ++)
        head.name_counts[class] = names->entries[class].len / sizeof(NameEntry);
    return join_head(&head, contents, head_room - room);
}
