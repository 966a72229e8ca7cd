/*
 * Packs a document's nodes into the bytes that format/format.h specifies.
 *
 * shred_xml() creates a builder, has the parser give it the nodes in document order, and finishes
 * it to get the head. The builder holds one block and one chunk of each stream at a time, and hands
 * full ones to the sink. So only the names and the directory stay in memory to the end.
 *
 * A document that exceeds a limit of the format raises no error, since no value may make a write
 * fail. The builder notes a problem, which its caller looks for after each event.
 */
#include "postgres.h"

#include "format/packed.h"
#include "shred/builder.h"
#include "shred/level_tally.h"
#include "shred/names.h"
#include "shred/shred.h"
#include "util/escape.h"

#define MAX_BLOCK_NODES ((PART_SIZE - sizeof(BlockHeader) - BLOCK_OVERREAD) / BLOCK_BYTES_PER_NODE)
#define MAX_STREAM_SIZE ((uint64) PG_INT32_MAX)
#define NO_OPEN_TEXT TAG_DOCUMENT

StaticAssertDecl(MAX_PACKED_NODES / MAX_BLOCK_NODES + 2 * (MAX_PACKED_SECTION / PG_UINT16_MAX) + 1 <
                     MIN_LEVEL_INDEX_BLOCKS,
                 "a packed document has no Level index");

/*
 * A section that is being written as chunks. It keeps its last chunk back, since a section of one
 * chunk may yet go into the head.
 */
typedef struct Stream
{
    Section section;
    uint64 size;
    size_t held;
    StringInfoData addresses; /* of PartAddress */
    uint64 chunk[PART_SIZE / sizeof(uint64)];
} Stream;

/* What has gone to the sink so far, and where it went. */
typedef struct Sections
{
    PartSink *sink;
    StringInfoData directory; /* of BlockEntry */
    Stream text;
    Stream values;
} Sections;

StaticAssertDecl(PART_SIZE % sizeof(uint64) == 0, "a stream's chunk must hold a whole part");

struct Builder
{
    ShredProblem problem;
    uint16 flags; /* the DOC_ flags that only the builder knows */
    int level;    /* of the next node */
    uint32 root_pre;
    Tag open_text; /* of the text node that more text would continue, or NO_OPEN_TEXT */
    size_t open_text_size;
    NameTable names;
    LevelTally *tally; /* NULL while there is only one block */

    /* The open block. Its arrays are put end to end only when its node count is known. */
    BlockHeader header;
    Tag tags[MAX_BLOCK_NODES];
    uint16 offsets[MAX_BLOCK_NODES];
    uint8 levels[MAX_BLOCK_NODES];
    uint64 packed[PART_SIZE / sizeof(uint64)];

    Sections sections;
};

/* Sending the sections to the sink, and putting the head together. */

static void
stream_init(Stream *stream, Section section)
{
    stream->section = section;
    stream->size = 0;
    stream->held = 0;
    initStringInfo(&stream->addresses);
}

static void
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

static void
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

static void
sections_put_block(Sections *sections, Slice block)
{
    PartId part = PART_ID(SECTION_BLOCKS, sections->directory.len / sizeof(BlockEntry));

    list_block(sections, block, sections->sink->put(sections->sink, part, block));
}

static Slice
bytes_of(const StringInfoData *buffer)
{
    return (Slice){buffer->data, buffer->len};
}

static Slice
join_meta(const Sections *sections, const NameTable *names)
{
    StringInfoData meta;

    initStringInfo(&meta);
    for (int class = 0; class < NAME_CLASS_COUNT; class ++)
        append_slice(&meta, bytes_of(&names->entries[class]));
    append_slice(&meta, bytes_of(&names->uris));
    append_slice(&meta, bytes_of(&sections->directory));
    append_slice(&meta, bytes_of(&sections->text.addresses));
    append_slice(&meta, bytes_of(&sections->values.addresses));
    append_slice(&meta, bytes_of(&names->strings));
    return bytes_of(&meta);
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
join_head(const DocumentHead *head, const Slice section_bytes[SECTION_COUNT], size_t room)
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
        memcpy(bytes + size, section_bytes[section].data, section_bytes[section].size);
        size += section_bytes[section].size;
    }
    Assert(size <= room);
    return (Slice){bytes, size};
}

/*
 * Returns the head, which comes with its flags and node counts. The sections are offered its room
 * in the order meta, blocks, values, text, and any that does not fit goes to the sink.
 */
static Slice
sections_finish(Sections *sections, DocumentHead head, const NameTable *names, Slice last_block)
{
    size_t head_room = Min(sections->sink->head_room, 4 * (size_t) PART_SIZE);
    size_t room = head_room - sizeof(DocumentHead);
    Slice section_bytes[SECTION_COUNT] = {[SECTION_BLOCKS] = last_block,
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

    section_bytes[SECTION_META] = join_meta(sections, names);
    head.section_sizes[SECTION_META] = section_bytes[SECTION_META].size;
    if (!section_is_inline(&head, SECTION_META))
    {
        Stream meta;

        stream_init(&meta, SECTION_META);
        stream_write(sections, &meta, section_bytes[SECTION_META]);
        put_chunk(sections, &meta);
    }

    head.version = FORMAT_VERSION;
    head.block_count = sections->directory.len / sizeof(BlockEntry);
    head.uri_count = names->uris.len / sizeof(UriEntry);
    for (int class = 0; class < NAME_CLASS_COUNT; class ++)
        head.name_counts[class] = names->entries[class].len / sizeof(NameEntry);
    return join_head(&head, section_bytes, head_room - room);
}

/* Filling the open block. */

static void
start_block(Builder *builder, uint32 first_pre)
{
    builder->header = (BlockHeader){.version = FORMAT_VERSION,
                                    .min_level = MAX_LEVEL,
                                    .first_pre = first_pre,
                                    .value_base = builder->sections.values.size,
                                    .text_base = builder->sections.text.size};
}

/* The bytes are valid until the next block is packed. */
static Slice
pack_block(Builder *builder)
{
    BlockHeader *header = &builder->header;
    char *block = (char *) builder->packed;
    size_t count = header->node_count;

    header->text_end = builder->sections.text.size;

    char *tags = block + sizeof(BlockHeader);
    char *offsets = tags + count * sizeof(Tag);
    char *levels = offsets + count * sizeof(uint16);

    Assert(count > 0 && block_size(count) <= PART_SIZE);
    memcpy(block, header, sizeof(BlockHeader));
    memcpy(tags, builder->tags, count * sizeof(Tag));
    memcpy(offsets, builder->offsets, count * sizeof(uint16));
    memcpy(levels, builder->levels, count);
    memset(levels + count, 0, block + block_size(count) - (levels + count));
    return (Slice){block, block_size(count)};
}

static void
cut_block(Builder *builder)
{
    uint32 next_pre = builder->header.first_pre + builder->header.node_count;

    if (next_pre > MAX_NODES - MAX_BLOCK_NODES)
        builder->problem = SHRED_TOO_LARGE;

    Slice block = pack_block(builder);

    if (builder->tally == NULL)
        builder->tally = tally_create();
    tally_add_block(builder->tally, block);
    sections_put_block(&builder->sections, block);
    start_block(builder, next_pre);
}

/* Starts a new block first if this one lacks the room, or if the offset would not fit 16 bits. */
static inline void
add_node(Builder *builder, Tag tag)
{
    BlockHeader *header = &builder->header;
    const Sections *sections = &builder->sections;
    uint64 offset = tag_has_value(tag) ? sections->values.size - header->value_base
                                       : builder->sections.text.size - header->text_base;

    if (unlikely(offset > PG_UINT16_MAX || header->node_count == MAX_BLOCK_NODES))
    {
        cut_block(builder);
        offset = 0;
    }

    uint32 place = header->node_count++;

    Assert(place < MAX_BLOCK_NODES && builder->level <= MAX_LEVEL);
    builder->tags[place] = tag;
    builder->offsets[place] = offset;
    builder->levels[place] = builder->level;
    header->min_level = Min(header->min_level, builder->level);
    header->max_level = Max(header->max_level, builder->level);
    builder->open_text = NO_OPEN_TEXT;
}

/* Returns NULL, having added nothing, if the name does not fit. */
static inline const KnownName *
add_named_node(Builder *builder, const NameKey *key)
{
    const KnownName *name = name_table_intern(&builder->names, key);

    if (name == NULL)
        builder->problem = SHRED_TOO_MANY_NAMES;
    else
        add_node(builder, name->tag);
    return name;
}

static inline void
write_bytes(Builder *builder, Stream *stream, Slice bytes)
{
    if (unlikely(stream->size + bytes.size > MAX_STREAM_SIZE))
        builder->problem = SHRED_TOO_LARGE;
    else
        stream_write(&builder->sections, stream, bytes);
}

static void
write_value(Builder *builder, Slice value)
{
    Stream *values = &builder->sections.values;
    uint8 short_size = Min(value.size, VALUE_LONG_LENGTH);
    uint32 size = value.size;

    write_bytes(builder, values, (Slice){(char *) &short_size, sizeof(short_size)});
    if (short_size == VALUE_LONG_LENGTH)
        write_bytes(builder, values, (Slice){(char *) &size, sizeof(size)});
    write_bytes(builder, values, value);
}

/* The functions of builder.h. */

/* The struct is large, and most of it is written before it is read, so it is not zeroed. */
Builder *
builder_create(PartSink *sink)
{
    Builder *builder = palloc(sizeof(Builder));

    Assert(sink->head_room >= sizeof(DocumentHead));
    builder->problem = SHRED_OK;
    builder->flags = 0;
    builder->level = 0;
    builder->root_pre = 0;
    builder->tally = NULL;
    name_table_init(&builder->names);
    sections_init(&builder->sections, sink);
    start_block(builder, 0);
    add_node(builder, TAG_DOCUMENT);
    builder->level = 1;
    return builder;
}

void
builder_open_element(Builder *builder, const NameKey *key)
{
    Assert(key->class == NAMES_ELEMENT);
    if (builder->level >= MAX_LEVEL)
    {
        builder->problem = SHRED_TOO_DEEP;
        return;
    }

    const KnownName *name = add_named_node(builder, key);

    if (name == NULL)
        return;
    if (builder->root_pre == 0)
        builder->root_pre = builder->header.first_pre + builder->header.node_count - 1;
    signature_add(&builder->header.names, name->hash);
    builder->level++;
}

void
builder_close_element(Builder *builder)
{
    builder->open_text = NO_OPEN_TEXT;
    builder->level--;
}

void
builder_add_declaration(Builder *builder, const NameKey *key)
{
    Assert(key->class == NAMES_NAMESPACE);
    add_named_node(builder, key);
}

void
builder_add_attribute(Builder *builder, const NameKey *key, Slice value, Slice markup)
{
    Assert(key->class == NAMES_ATTRIBUTE);

    const KnownName *name = add_named_node(builder, key);

    if (name == NULL)
        return;
    signature_add(&builder->header.names, name->hash);
    write_value(builder, value);
    if (key->flags & NAME_HAS_REFERENCES)
        write_value(builder, markup);
}

size_t
builder_add_text(Builder *builder, Tag tag, Slice text)
{
    Assert(tag_is_text(tag));
    if (builder->open_text != tag)
    {
        add_node(builder, tag);
        builder->open_text = tag;
        builder->open_text_size = 0;
    }
    else if (tag == TAG_CDATA)
        builder->flags |= DOC_HAS_JOINED_CDATA;
    write_bytes(builder, &builder->sections.text, text);
    return builder->open_text_size += text.size;
}

void
builder_add_comment(Builder *builder, Slice text)
{
    add_node(builder, TAG_COMMENT);
    write_value(builder, text);
}

void
builder_add_instruction(Builder *builder, const NameKey *key, Slice data)
{
    add_named_node(builder, key);
    write_value(builder, data);
}

void
builder_add_reference(Builder *builder, const NameKey *key, Slice text)
{
    add_named_node(builder, key);
    write_bytes(builder, &builder->sections.text, text);
}

ShredProblem
builder_problem(const Builder *builder)
{
    return builder->problem;
}

static void
add_level_index(Builder *builder, Slice last_block)
{
    Sections *sections = &builder->sections;

    tally_add_block(builder->tally, last_block);
    stream_write(sections, &sections->values, tally_finish(builder->tally, sections->values.size));
    for (NameClass class = NAMES_ELEMENT; class <= NAMES_ATTRIBUTE; class ++)
        tally_flag_rare_names(builder->tally, class,
                              (NameEntry *) builder->names.entries[class].data,
                              builder->names.entries[class].len / sizeof(NameEntry));
}

Slice
builder_finish(Builder *builder, uint16 flags, uint16 parser)
{
    Assert(builder->problem == SHRED_OK);

    DocumentHead head = {.flags = flags | builder->flags,
                         .node_count = builder->header.first_pre + builder->header.node_count,
                         .root_pre = builder->root_pre,
                         .parser = parser};
    Slice last_block = pack_block(builder);

    if (builder->sections.directory.len / sizeof(BlockEntry) + 1 >= MIN_LEVEL_INDEX_BLOCKS)
        add_level_index(builder, last_block);
    return sections_finish(&builder->sections, head, &builder->names, last_block);
}
