/*
 * Reads the bytes of format/packed.h into a head. They may be damaged, so every size is checked.
 *
 * The head is made in the unpacker's buffer, with the meta section first. Documents of one kind
 * tend to have the same names, and that section then stays as it is.
 */
#include "postgres.h"

#include "format/packed.h"
#include "tree/packing.h"
#include "util/compress.h"
#include "util/escape.h"

/* Short texts are copied as so many bytes, whatever their length. */
#define WIDE_COPY 32

#define MAX_NODES_SIZE ((size_t) 16 * MAX_PACKED_SECTION)

struct Unpacker
{
    MemoryContext memory;
    char *buffer;
    size_t capacity;

    /* Of the names that are in the buffer. */
    Slice packed_names; /* empty if there are none */
    DocumentHead head;
    NameSignature signature;
    size_t block_offset; /* of the directory's one entry */
    uint32 name_count;
    Tag *tags;
};

/* Builds the meta section. */
typedef struct NameReader
{
    Slice rest;
    StringInfoData entries;
    StringInfoData strings;
    UriEntry prefixes[NEW_PREFIX]; /* among the strings, each with its colon */
} NameReader;

/* Where the nodes come from, and where they go. */
typedef struct NodeReader
{
    Slice codes;
    Slice lengths;
    Slice values;
    Slice literals;
    uint32 node_count;
    uint32 text_size;
    BlockHeader *block;
    char *text;
} NodeReader;

/* Among the literals. Those before it are all in the text, so the start is no larger than that. */
typedef struct Indent
{
    uint16 start;
    uint16 size;
} Indent;

pg_noreturn static void
report_bad_packing(void)
{
    report_damage("a packed document is malformed");
}

static inline uint32
take_number(Slice *rest)
{
    uint32 number = 0;

    for (int shift = 0; shift < 28 && rest->size > 0; shift += 7)
    {
        uint8 byte = (uint8) rest->data[0];

        *rest = slice_from(*rest, 1);
        number |= (uint32) (byte & 0x7F) << shift;
        if (likely(byte < 0x80))
            return number;
    }
    report_bad_packing();
}

static inline Slice
take_bytes(Slice *rest, size_t size)
{
    Slice taken = {rest->data, size};

    if (unlikely(size > rest->size))
        report_bad_packing();
    *rest = slice_from(*rest, size);
    return taken;
}

static Decompressed
decompressed(Slice bytes, size_t max_size)
{
    Decompressed result;

    if (!decompress(bytes, max_size, &result))
        report_bad_packing();
    return result;
}

static DocumentHead
take_outline(Slice *packed)
{
    uint16 flags = take_number(packed);

    return (DocumentHead){.flags = flags, .parser = take_number(packed)};
}

DocumentHead
packed_outline(Slice packed)
{
    return take_outline(&packed);
}

Unpacker *
unpacker_create(MemoryContext memory)
{
    Unpacker *unpacker = MemoryContextAllocZero(memory, sizeof(Unpacker));

    unpacker->memory = memory;
    unpacker->packed_names = EMPTY_SLICE;
    return unpacker;
}

/* Keeps what the buffer holds. */
static void
reserve(Unpacker *unpacker, size_t size)
{
    if (size <= unpacker->capacity)
        return;
    unpacker->buffer = unpacker->buffer != NULL ? repalloc(unpacker->buffer, size)
                                                : MemoryContextAlloc(unpacker->memory, size);
    unpacker->capacity = size;
}

static NameEntry
take_name(NameReader *reader, NameClass class)
{
    size_t size = 0;

    while (size < reader->rest.size && (uint8) reader->rest.data[size] >= NAME_END)
        size++;

    Slice name = take_bytes(&reader->rest, size);
    uint8 end = (uint8) take_bytes(&reader->rest, 1).data[0];
    NameEntry entry = {.offset = reader->strings.len, .uri = end % NEW_PREFIX};
    const char *colon = end < NEW_PREFIX ? NULL : memchr(name.data, ':', name.size);

    entry.prefix_size = end < NEW_PREFIX ? reader->prefixes[end].size
                        : colon          ? colon + 1 - name.data
                                         : 0;
    enlargeStringInfo(&reader->strings, entry.prefix_size);
    if (end < NEW_PREFIX)
        append_slice(&reader->strings, (Slice){reader->strings.data + reader->prefixes[end].offset,
                                               entry.prefix_size});
    else if (end < LONG_NAME)
        reader->prefixes[entry.uri] = (UriEntry){entry.offset, entry.prefix_size};
    else
    {
        entry.uri = take_number(&reader->rest);
        entry.flags = take_number(&reader->rest);
    }
    append_slice(&reader->strings, name);
    if (reader->strings.len > (int) MAX_NODES_SIZE * 16)
        report_bad_packing();

    Slice local = colon != NULL ? slice_from(name, entry.prefix_size) : name;

    entry.local_size = local.size;
    entry.hash = name_hash(local, class == NAMES_ATTRIBUTE);
    return entry;
}

static void
take_class(Unpacker *unpacker, NameReader *reader, NameClass class)
{
    uint32 count = take_number(&reader->rest);

    if (count > reader->rest.size ||
        count > (uint32) class_tags[class].last - class_tags[class].first + 1 ||
        (class == NAMES_REFERENCE && count > 0))
        report_bad_packing();
    unpacker->head.name_counts[class] = count;
    for (uint32 i = 0; i < count; i++)
    {
        NameEntry entry = take_name(reader, class);

        append_slice(&reader->entries, (Slice){(const char *) &entry, sizeof(entry)});
        unpacker->tags[unpacker->name_count++] = class_tags[class].first + i;
        if (class == NAMES_ELEMENT || class == NAMES_ATTRIBUTE)
            signature_add(&unpacker->signature, entry.hash);
    }
}

static void
forget_names(Unpacker *unpacker)
{
    if (unpacker->tags != NULL)
        pfree(unpacker->tags);
    unpacker->tags = NULL;
    unpacker->packed_names = EMPTY_SLICE;
    unpacker->head = (DocumentHead){FORMAT_VERSION, .block_count = 1,
                                    .inline_sections = (1 << SECTION_COUNT) - 1};
    unpacker->signature = (NameSignature){0};
    unpacker->name_count = 0;
}

/* The packed names are kept behind the tags. Each name takes at least one of their bytes. */
static void
unpack_names(Unpacker *unpacker, Slice packed)
{
    forget_names(unpacker);

    Decompressed names = decompressed(packed, MAX_PACKED_SECTION);
    NameReader reader = {names.bytes};
    uint32 uri_count = take_number(&reader.rest);

    if (uri_count > reader.rest.size)
        report_bad_packing();

    size_t uris_size = uri_count * sizeof(UriEntry);
    UriEntry *uris = palloc(uris_size);

    unpacker->tags =
        MemoryContextAlloc(unpacker->memory, names.bytes.size * sizeof(Tag) + packed.size);
    unpacker->head.uri_count = uri_count;
    initStringInfo(&reader.entries);
    initStringInfo(&reader.strings);
    for (uint32 i = 0; i < uri_count; i++)
    {
        uris[i] = (UriEntry){reader.strings.len, take_number(&reader.rest)};
        append_slice(&reader.strings, take_bytes(&reader.rest, uris[i].size));
    }
    for (int class = 0; class < NAME_CLASS_COUNT; class ++)
        take_class(unpacker, &reader, class);

    size_t size = reader.entries.len + uris_size + sizeof(BlockEntry) + reader.strings.len;

    reserve(unpacker, sizeof(DocumentHead) + size);
    unpacker->head.section_sizes[SECTION_META] = size;
    unpacker->block_offset = sizeof(DocumentHead) + reader.entries.len + uris_size;
    memcpy(unpacker->buffer + sizeof(DocumentHead), reader.entries.data, reader.entries.len);
    memcpy(unpacker->buffer + unpacker->block_offset - uris_size, uris, uris_size);
    memcpy(unpacker->buffer + unpacker->block_offset + sizeof(BlockEntry), reader.strings.data,
           reader.strings.len);
    unpacker->packed_names =
        (Slice){memcpy(unpacker->tags + names.bytes.size, packed.data, packed.size), packed.size};
    pfree(reader.entries.data);
    pfree(reader.strings.data);
    pfree(uris);
    if (names.allocation != NULL)
        pfree(names.allocation);
}

/* There is room for a wide copy at the destination, and at any source up to last_wide. */
static inline void
copy_text(char *to, Slice text, uintptr_t last_wide)
{
    if (likely(text.size <= WIDE_COPY && (uintptr_t) text.data <= last_wide))
        memcpy(to, text.data, WIDE_COPY);
    else
        memcpy(to, text.data, text.size);
}

static inline uint32
skip_value(Slice values, uint32 offset)
{
    Slice rest = slice_from(values, offset);
    uint32 size = (uint8) take_bytes(&rest, 1).data[0];

    if (unlikely(size == VALUE_LONG_LENGTH))
        memcpy(&size, take_bytes(&rest, sizeof(size)).data, sizeof(size));
    take_bytes(&rest, size);
    return values.size - rest.size;
}

static pg_noinline Tag
rare_tag(const Unpacker *unpacker, uint8 code, Slice long_name)
{
    if (code == CODE_COMMENT)
        return TAG_COMMENT;

    uint32 name = code == CODE_LONG_NAME
                      ? (uint32) ((uint8) long_name.data[0] | (uint8) long_name.data[1] << 8)
                      : unpacker->name_count;

    if (name >= unpacker->name_count)
        report_bad_packing();
    return unpacker->tags[name];
}

/* Zeros follow the levels, so whole runs can be read, which the compiler turns into vectors. */
static uint8
deepest(const uint8 *levels, uint32 count)
{
    uint8 lanes[16] = {0};
    uint8 level = 0;

    for (size_t run = 0; run < count; run += lengthof(lanes))
        for (size_t i = 0; i < lengthof(lanes); i++)
            lanes[i] = Max(lanes[i], levels[run + i]);
    for (size_t i = 0; i < lengthof(lanes); i++)
        level = Max(level, lanes[i]);
    return level;
}

/* Fills the block's arrays and the text. Bytes may alias anything, so it works on locals. */
static pg_noinline void
unpack_nodes(const Unpacker *unpacker, const NodeReader *reader)
{
    const uint32 node_count = reader->node_count;
    const uint32 text_size = reader->text_size;
    const uint32 name_count = unpacker->name_count;
    const Tag *const name_tags = unpacker->tags;
    const Slice all_literals = reader->literals;
    const uintptr_t last_wide = (uintptr_t) all_literals.data + all_literals.size - WIDE_COPY;
    char *const text = reader->text;
    Tag *const tags = (Tag *) (reader->block + 1);
    uint16 *const offsets = tags + node_count;
    uint8 *const levels = (uint8 *) (offsets + node_count);
    Slice codes = reader->codes;
    Slice lengths = reader->lengths;
    Slice literals = all_literals;
    Indent indents[MAX_LEVEL + 1] = {0};
    uint32 text_end = 0;
    uint32 values_end = 0;
    uint32 level = 1;

    tags[0] = TAG_DOCUMENT;
    offsets[0] = levels[0] = 0;
    for (size_t place = 1; place < node_count;)
    {
        uint32 code = (uint8) take_bytes(&codes, 1).data[0];
        Slice piece;

        if (unlikely(level - 1 >= MAX_LEVEL))
            report_bad_packing();
        levels[place] = level;
        offsets[place] = text_end;
        if (code >= CODE_COMMENT)
        {
            Tag tag =
                likely(code - CODE_FIRST_NAME < name_count)
                    ? name_tags[code - CODE_FIRST_NAME]
                    : rare_tag(unpacker, code, take_bytes(&codes, code == CODE_LONG_NAME ? 2 : 0));

            if (likely(tag_is_element(tag)))
                level++;
            else if (tag_has_value(tag))
            {
                offsets[place] = values_end;
                values_end = skip_value(reader->values, values_end);
            }
            tags[place++] = tag;
            continue;
        }
        if (code == CODE_INDENT || code == CODE_INDENT_THEN_END)
        {
            level -= code == CODE_INDENT_THEN_END;
            piece = (Slice){all_literals.data + indents[level].start, indents[level].size};
            tags[place++] = TAG_TEXT;
        }
        else if (code == CODE_END)
        {
            level--;
            continue;
        }
        else
        {
            level -= code == CODE_TEXT_THEN_END;
            piece = take_bytes(&literals, take_number(&lengths));
            tags[place++] = code == CODE_CDATA ? TAG_CDATA : TAG_TEXT;
            if (may_be_indent(piece) && code != CODE_CDATA)
                indents[level] = (Indent){piece.data - all_literals.data, piece.size};
        }
        if (unlikely(piece.size > text_size - text_end))
            report_bad_packing();
        copy_text(text + text_end, piece, last_wide);
        text_end += piece.size;
    }
    if (text_end != text_size)
        report_bad_packing();
    memset(levels + node_count, 0,
           (char *) reader->block + block_size(node_count) - (char *) (levels + node_count));
    *reader->block =
        (BlockHeader){FORMAT_VERSION, node_count, .max_level = deepest(levels, node_count),
                      .text_end = text_end, .names = unpacker->signature};
}

static NodeReader
open_nodes(Slice nodes)
{
    NodeReader reader = {.node_count = take_number(&nodes)};

    reader.text_size = take_number(&nodes);

    uint32 codes_size = take_number(&nodes);
    uint32 lengths_size = take_number(&nodes);
    uint32 values_size = take_number(&nodes);

    if (reader.node_count - 1 >= MAX_PACKED_NODES || reader.text_size > MAX_PACKED_SECTION ||
        values_size > MAX_PACKED_SECTION)
        report_bad_packing();
    reader.codes = take_bytes(&nodes, codes_size);
    reader.lengths = take_bytes(&nodes, lengths_size);
    reader.values = take_bytes(&nodes, values_size);
    reader.literals = nodes;
    return reader;
}

static uint32
first_element(const BlockHeader *block)
{
    const Tag *tags = (const Tag *) (block + 1);

    for (uint32 place = 0; place < block->node_count; place++)
        if (tag_is_element(tags[place]))
            return place;
    report_bad_packing();
}

Slice
unpack_document(Unpacker *unpacker, Slice packed)
{
    DocumentHead outline = take_outline(&packed);
    Slice names = take_bytes(&packed, take_number(&packed));

    if (names.size == 0 || !slice_equal(names, unpacker->packed_names))
        unpack_names(unpacker, names);

    Decompressed nodes = decompressed(packed, MAX_NODES_SIZE);
    NodeReader reader = open_nodes(nodes.bytes);
    DocumentHead head = unpacker->head;
    size_t block_start = TYPEALIGN(8, sizeof(DocumentHead) + head.section_sizes[SECTION_META]);
    size_t values_start = block_start + block_size(reader.node_count);
    size_t text_start = TYPEALIGN(8, values_start + reader.values.size);

    reserve(unpacker, text_start + reader.text_size + WIDE_COPY);
    reader.block = (BlockHeader *) (unpacker->buffer + block_start);
    reader.text = unpacker->buffer + text_start;
    unpack_nodes(unpacker, &reader);
    memcpy(unpacker->buffer + values_start, reader.values.data, reader.values.size);
    if (nodes.allocation != NULL)
        pfree(nodes.allocation);

    head.flags = outline.flags;
    head.parser = outline.parser;
    head.node_count = reader.node_count;
    head.root_pre = first_element(reader.block);
    head.section_sizes[SECTION_BLOCKS] = block_size(reader.node_count);
    head.section_sizes[SECTION_VALUES] = reader.values.size;
    head.section_sizes[SECTION_TEXT] = reader.text_size;
    memcpy(unpacker->buffer, &head, sizeof(head));
    *(BlockEntry *) (unpacker->buffer + unpacker->block_offset) =
        (BlockEntry){.max_level = reader.block->max_level};
    return (Slice){unpacker->buffer, text_start + reader.text_size};
}
