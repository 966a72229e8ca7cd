#include "postgres.h"

#include "tree/content.h"
#include "tree/navigate.h"

/* Few enough that the blocks are still at hand, and the text still cached, when they are read. */
#define MAX_EXPECTED_BLOCKS 4
#define MAX_EXPECTED_VALUES 64

typedef struct Extent
{
    Section section;
    uint32 start;
    uint32 end;
} Extent;

/* How much character data comes before this place, which may be the block's end. */
static inline uint32
text_before(const NodeBlock *block, uint32 place)
{
    while (place < block->count && tag_has_value(block->tags[place]))
        place++;
    if (place == block->count)
        return block->header->text_end;
    return block->header->text_base + block->offsets[place];
}

static Extent
value_at(Document *doc, uint32 start, Arena *arena)
{
    uint32 size = (uint8) document_peek_some(doc, SECTION_VALUES, start, start + 1).data[0];

    start++;
    if (size == VALUE_LONG_LENGTH)
    {
        Slice bytes = document_peek(doc, SECTION_VALUES, start, start + sizeof(size), arena);

        memcpy(&size, bytes.data, sizeof(size));
        start += sizeof(size);
    }
    return (Extent){SECTION_VALUES, start, start + size};
}

static inline Extent
extent_of(Document *doc, NodeId node, Arena *arena)
{
    const NodeBlock *block = document_block_at(doc, id_pre(node));
    uint32 place = id_pre(node) - block->first_pre;

    if (tag_has_value(id_tag(node)))
        return value_at(doc, block->header->value_base + block->offsets[place], arena);

    uint32 start = block->header->text_base + block->offsets[place];
    uint32 last = subtree_end(doc, node) - 1;

    block = document_block_at(doc, last);
    return (Extent){SECTION_TEXT, start, text_before(block, last + 1 - block->first_pre)};
}

size_t
expect_values(Document *doc, const NodeId *nodes, size_t count)
{
    if (count < 2 || doc->head.block_count == 1 || doc->source == NULL ||
        doc->source->expect == NULL)
        return count;

    uint32 beyond = document_block_index(doc, id_pre(nodes[0])) + MAX_EXPECTED_BLOCKS;
    uint32 end = beyond < doc->head.block_count ? doc->directory[beyond].first_pre : MAX_NODES;
    size_t done = 0;

    do
    {
        const NodeBlock *block = document_block_at(doc, id_pre(nodes[done]));
        uint32 place = id_pre(nodes[done]) - block->first_pre;

        __builtin_prefetch(block->levels + place);
        __builtin_prefetch(block->tags + place);
        if (tag_has_value(id_tag(nodes[done])))
            document_expect(doc, SECTION_VALUES, block->header->value_base + block->offsets[place]);
        else
            document_expect(doc, SECTION_TEXT, block->header->text_base + block->offsets[place]);
    } while (++done < Min(count, MAX_EXPECTED_VALUES) && id_pre(nodes[done]) < end);
    return done;
}

Slice
peek_string_value(Document *doc, NodeId node, Arena *arena)
{
    if (tag_is_namespace(id_tag(node)))
        return document_name(doc, id_tag(node)).uri;

    Extent extent = extent_of(doc, node, arena);

    return document_peek(doc, extent.section, extent.start, extent.end, arena);
}

Slice
string_value(Document *doc, NodeId node, Arena *arena)
{
    Slice value = peek_string_value(doc, node, arena);

    /* A value longer than a chunk has been joined in the arena already. */
    return doc->cache == NULL || value.size > PART_SIZE ? value : arena_copy(arena, value);
}

bool
string_value_equals(Document *doc, NodeId node, Slice string, Arena *arena)
{
    if (tag_is_namespace(id_tag(node)))
        return slice_equal(document_name(doc, id_tag(node)).uri, string);

    Extent extent = extent_of(doc, node, arena);

    return extent.end - extent.start == string.size &&
           slice_equal(document_peek(doc, extent.section, extent.start, extent.end, arena), string);
}

Slice
peek_attribute_markup(Document *doc, NodeId node, Arena *arena)
{
    Extent markup = value_at(doc, extent_of(doc, node, arena).end, arena);

    return document_peek(doc, markup.section, markup.start, markup.end, arena);
}
