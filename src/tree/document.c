/*
 * Reads a document: its names, its blocks, and ranges of its text and values.
 *
 * document_open() takes a head and a source. The meta section is loaded at once, and all other
 * parts are fetched when they are first needed. The source keeps a few parts readable, each in a
 * numbered slot, and this file decides which part goes into which. So a pointer into a part may be
 * invalid after the next read.
 *
 * The bytes may be damaged. Every number that comes from them is checked before it is used as an
 * offset, and a bad one ends in report_damage().
 */
#include "postgres.h"

#include <libxml/tree.h>

#include "miscadmin.h"

#include "tree/document.h"
#include "util/prefetch.h"

/*
 * Each section has slots of its own, so reading text never takes a block away. The meta section
 * borrows a block's, since it is copied out before any block is read.
 */
typedef struct SlotRange
{
    int first;
    uint32 mask;
    uint32 pinned_mask; /* the server needs a hash table for more than eight pins */
} SlotRange;

/* A pinned part is cheap to read again, but a search of the Level index goes back and forth. */
static const SlotRange slot_ranges[SECTION_COUNT] = {[SECTION_BLOCKS] = {0, 7, 3},
                                                     [SECTION_TEXT] = {8, 3, 1},
                                                     [SECTION_VALUES] = {12, 3, 3},
                                                     [SECTION_META] = {0, 0, 0}};

StaticAssertDecl(SOURCE_SLOTS >= 16, "slot_ranges needs 16 slots");

/* What each slot of the source holds. An empty slot has the part 0. */
struct PartCache
{
    PartId parts[SOURCE_SLOTS];
    Slice bytes[SOURCE_SLOTS];
    bool is_pinned[SOURCE_SLOTS];
};

static uint32
chunk_count(const DocumentHead *head, Section section)
{
    if (section_is_inline(head, section))
        return 0;
    return (uint32) (((uint64) head->section_sizes[section] + PART_SIZE - 1) / PART_SIZE);
}

/* Where a block's arrays lie in a full part, if the block ends with it. */
typedef struct BlockLayout
{
    uint32 count;
    uint32 tags;
    uint32 offsets;
    uint32 levels;
} BlockLayout;

static inline BlockLayout
likely_layout(const Document *doc, uint32 index)
{
    const BlockEntry *entry = &doc->directory[index];
    uint32 end = index + 1 < doc->head.block_count ? entry[1].first_pre : doc->head.node_count;
    uint32 count = Min(end - entry->first_pre, PART_SIZE);
    uint32 tags = PART_SIZE - Min(block_size(count), PART_SIZE) + sizeof(BlockHeader);

    return (BlockLayout){count, tags, tags + count * sizeof(Tag), tags + 2 * count * sizeof(Tag)};
}

/* A scan reads tags and levels. */
static void
prefetch_block(const Document *doc, uint32 index, bool is_scanning)
{
    const PartAddress *address = &doc->directory[index].address;
    BlockLayout layout = likely_layout(doc, index);

    doc->source->prefetch(address, layout.tags, is_scanning ? layout.count * sizeof(Tag) : 0);
    if (is_scanning)
        doc->source->prefetch(address, layout.levels, layout.count);
}

/* Parts are mostly read in order. */
static void
prefetch_part_after(const Document *doc, Section section, uint32 index)
{
    if (doc->source->prefetch == NULL || section == SECTION_META)
        return;
    if (section == SECTION_BLOCKS && index + 1 < doc->head.block_count)
        prefetch_block(doc, index + 1, index == doc->block_index + 1 && !doc->visits_nodes);
    else if (section != SECTION_BLOCKS && index + 1 < chunk_count(&doc->head, section))
        doc->source->prefetch(&doc->chunk_addresses[section][index + 1], 0, 0);
}

/* The low bits of a part's index choose its slot. */
static Slice
read_part(Document *doc, Section section, uint32 index, const PartAddress *hint)
{
    const SlotRange *range = &slot_ranges[section];
    int slot =
        range->first + (int) (index & (doc->source->pins_parts ? range->pinned_mask : range->mask));
    PartId part = PART_ID(section, index);
    PartCache *cache = doc->cache;

    Assert(cache != NULL && slot < SOURCE_SLOTS);
    if (cache->parts[slot] != part)
    {
        CHECK_FOR_INTERRUPTS();

        /* If the read fails, the slot must not seem to hold its old part. */
        cache->parts[slot] = 0;
        prefetch_part_after(doc, section, index);
        cache->bytes[slot] = doc->source->read(doc->source, slot, part, hint);
        cache->is_pinned[slot] = doc->source->pins_parts;
        cache->parts[slot] = part;
    }
    return cache->bytes[slot];
}

static Slice
read_chunk(Document *doc, Section section, uint32 index)
{
    const PartAddress *addresses = doc->chunk_addresses[section];
    Slice chunk = read_part(doc, section, index, addresses ? &addresses[index] : NULL);

    if (chunk.size != Min(PART_SIZE, doc->head.section_sizes[section] - index * PART_SIZE))
        report_damage("a chunk has the wrong size");
    return chunk;
}

/* Joins the chunks of a meta section that is outside the head, in the document's memory. */
static Slice
read_meta(Document *doc)
{
    size_t size = doc->head.section_sizes[SECTION_META];
    uint32 count = chunk_count(&doc->head, SECTION_META);

    if (count == 0)
        report_damage("a document has no name table");
    if (doc->source->known_meta.size == size)
        return doc->source->known_meta;

    /* The last chunk vouches for the size before we allocate it. */
    read_chunk(doc, SECTION_META, count - 1);

    char *meta = MemoryContextAllocHuge(doc->memory, size);

    for (uint32 i = 0; i < count; i++)
    {
        Slice chunk = read_chunk(doc, SECTION_META, i);

        memcpy(meta + (size_t) i * PART_SIZE, chunk.data, chunk.size);
    }
    return (Slice){meta, size};
}

static inline const void *
take_array(Slice *rest, size_t count, size_t item_size)
{
    const char *array = rest->data;

    if ((uint64) count * item_size > rest->size)
        report_damage("a name table is too short");
    *rest = slice_from(*rest, count * item_size);
    return array;
}

/* Points the document's tables into the meta section, in the order that format.h gives. */
static void
open_meta(Document *doc, Slice meta)
{
    const DocumentHead *head = &doc->head;

    doc->meta = meta;
    for (int class = 0; class < NAME_CLASS_COUNT; class ++)
        doc->names[class] = take_array(&meta, head->name_counts[class], sizeof(NameEntry));
    doc->uris = take_array(&meta, head->uri_count, sizeof(UriEntry));
    doc->directory = take_array(&meta, head->block_count, sizeof(BlockEntry));
    for (Section section = SECTION_TEXT; section <= SECTION_VALUES; section++)
        doc->chunk_addresses[section] =
            take_array(&meta, chunk_count(head, section), sizeof(PartAddress));
    doc->strings = meta;
}

void
document_open(Document *doc, Slice head, PartSource *source)
{
    HeadView view;

    head_open(&view, head);
    doc->head = *view.head;
    memcpy(doc->sections, view.sections, sizeof(doc->sections));
    doc->chunk_addresses[SECTION_META] = NULL;
    doc->block.first_pre = 0;
    doc->block.count = 0;
    doc->block_index = 0;
    doc->visits_nodes = false;
    doc->memory = CurrentMemoryContext;
    doc->source = source;
    doc->cache = NULL;
    doc->ancestors = NULL;

    if (doc->head.block_count == 0 || doc->head.block_count > PART_INDEX(~0U) ||
        doc->head.node_count == 0 || doc->head.node_count > MAX_NODES)
        report_damage("a document has an impossible size");

    bool has_meta = section_is_inline(&doc->head, SECTION_META);

    if (!has_meta || doc->head.inline_sections != (1 << SECTION_COUNT) - 1)
    {
        if (source == NULL)
            report_damage("a document lacks a section");
        doc->cache = palloc0(sizeof(PartCache));
    }
    open_meta(doc, has_meta ? doc->sections[SECTION_META] : read_meta(doc));
}

void
document_forget_pinned_parts(Document *doc)
{
    doc->block.count = 0;
    for (int slot = 0; doc->cache != NULL && slot < SOURCE_SLOTS; slot++)
        if (doc->cache->is_pinned[slot])
            doc->cache->parts[slot] = 0;
}

const NodeBlock *
document_block(Document *doc, uint32 index)
{
    const DocumentHead *head = &doc->head;

    if (doc->block.count > 0 && doc->block_index == index)
        return &doc->block;
    if (index >= head->block_count)
        report_damage("a block is missing");

    const BlockEntry *entry = &doc->directory[index];
    uint32 end = index + 1 < head->block_count ? entry[1].first_pre : head->node_count;
    NodeBlock block;

    /* An error below must not leave a block whose slot has been given away. */
    doc->block.count = 0;
    if (section_is_inline(head, SECTION_BLOCKS))
        block_open(&block, doc->sections[SECTION_BLOCKS]);
    else
        block_open(&block, read_part(doc, SECTION_BLOCKS, index, &entry->address));

    if (block.first_pre != entry->first_pre || (uint64) block.first_pre + block.count != end ||
        end > head->node_count)
        report_damage("a block is out of place");
    doc->block = block;
    doc->block_index = index;
    return &doc->block;
}

static inline bool
block_holds(const Document *doc, uint32 index, uint32 pre)
{
    return doc->directory[index].first_pre <= pre &&
           (index + 1 == doc->head.block_count || pre < doc->directory[index + 1].first_pre);
}

/* Readers mostly move forward, so the next block is tried before the binary search. */
uint32
document_block_index(const Document *doc, uint32 pre)
{
    uint32 low = Min(doc->block_index + 1, doc->head.block_count - 1);

    if (pre >= doc->head.node_count)
        report_damage("a node lies outside its document");
    if (block_holds(doc, low, pre))
        return low;

    low = 0;
    for (uint32 count = doc->head.block_count; count > 1;)
    {
        uint32 half = count / 2;

        low += doc->directory[low + half].first_pre <= pre ? half : 0;
        count -= half;
    }
    if (!block_holds(doc, low, pre))
        report_damage("a directory is out of order");
    return low;
}

static inline Slice
stored_string(const Document *doc, uint32 offset, uint32 size)
{
    if ((uint64) offset + size > doc->strings.size)
        report_damage("a name lies outside its table");
    return (Slice){doc->strings.data + offset, size};
}

static NameClass
name_class_of(Tag tag)
{
    if (tag_is_element(tag))
        return NAMES_ELEMENT;
    if (tag_is_attribute(tag))
        return NAMES_ATTRIBUTE;
    if (tag_is_namespace(tag))
        return NAMES_NAMESPACE;
    if (tag_is_instruction(tag))
        return NAMES_INSTRUCTION;
    return tag_is_reference(tag) ? NAMES_REFERENCE : NAME_CLASS_COUNT;
}

NodeName
document_name(const Document *doc, Tag tag)
{
    NameClass class = name_class_of(tag);

    if (class == NAME_CLASS_COUNT)
        return (NodeName){EMPTY_SLICE, EMPTY_SLICE, EMPTY_SLICE, EMPTY_SLICE, 0};
    if (tag == TAG_XML_NAMESPACE)
        return (NodeName){LITERAL_SLICE("xml"), EMPTY_SLICE, LITERAL_SLICE("xml"),
                          slice_of((const char *) XML_XML_NAMESPACE), 0};

    uint32 index = tag - class_tags[class].first;

    if (index >= doc->head.name_counts[class] ||
        doc->names[class][index].uri >= doc->head.uri_count)
        report_damage("a node has an unknown name");

    const NameEntry *entry = &doc->names[class][index];
    const UriEntry *uri = &doc->uris[entry->uri];
    Slice qualified = stored_string(doc, entry->offset, entry->prefix_size + entry->local_size);

    return (NodeName){
        .qualified = qualified,
        .prefix = {qualified.data, entry->prefix_size > 0 ? entry->prefix_size - 1 : 0},
        .local = slice_from(qualified, entry->prefix_size),
        .uri = stored_string(doc, uri->offset, uri->size),
        .flags = entry->flags};
}

Slice
document_peek_some(Document *doc, Section section, uint32 start, uint32 end)
{
    Assert(section == SECTION_TEXT || section == SECTION_VALUES);
    if (start > end || end > doc->head.section_sizes[section])
        report_damage("a value lies outside its document");
    if (start == end)
        return EMPTY_SLICE;
    if (section_is_inline(&doc->head, section))
        return (Slice){doc->sections[section].data + start, end - start};

    Slice rest = slice_from(read_chunk(doc, section, start / PART_SIZE), start % PART_SIZE);

    return (Slice){rest.data, Min(rest.size, end - start)};
}

void
document_prefetch_nodes(const Document *doc, const NodeId *nodes, size_t count)
{
    Assert(doc->source != NULL && doc->source->prefetch != NULL);
    for (size_t i = 0; i < count && !section_is_inline(&doc->head, SECTION_BLOCKS);)
    {
        uint32 index = document_block_index(doc, id_pre(nodes[i]));
        const BlockEntry *entry = &doc->directory[index];
        BlockLayout layout = likely_layout(doc, index);
        const char *part = doc->source->prefetch(&entry->address, 0, 0);

        if (part == NULL)
            return;
        do
        {
            uint32 place = id_pre(nodes[i]) - entry->first_pre;

            prefetch_line(part + layout.tags + place * sizeof(Tag));
            prefetch_line(part + layout.offsets + place * sizeof(uint16));
            prefetch_line(part + layout.levels + place);
        } while (++i < count && id_pre(nodes[i]) - entry->first_pre < layout.count);
    }
}

void
document_prefetch(const Document *doc, Section section, uint32 start)
{
    Assert(doc->source != NULL && doc->source->prefetch != NULL);
    if (start < doc->head.section_sizes[section] && !section_is_inline(&doc->head, section))
        doc->source->prefetch(&doc->chunk_addresses[section][start / PART_SIZE], start % PART_SIZE,
                              PG_CACHE_LINE_SIZE);
}

Slice
document_peek(Document *doc, Section section, uint32 start, uint32 end, Arena *arena)
{
    Slice piece = document_peek_some(doc, section, start, end);
    size_t size = end - start;

    if (likely(piece.size == size))
        return piece;

    char *joined = arena_alloc(arena, size);

    for (size_t done = 0; done < size; done += piece.size)
    {
        piece = document_peek_some(doc, section, start + done, end);
        memcpy(joined + done, piece.data, piece.size);
    }
    return (Slice){joined, size};
}

void
mark_block(void *arg, uint32 first_pre)
{
    const MarkedBlocks *marked = arg;

    if (first_pre < marked->doc->head.node_count)
        marked->blocks[document_block_index(marked->doc, first_pre)] = true;
}
