/*
 * Finds a node's relatives and its string value. Axes are built on this and on window.c.
 *
 * A document stores no links between nodes, only their levels in preorder. A subtree ends at the
 * next node whose level is not greater, and an ancestor is the last node before that is at its
 * level. Within a block the kernels do these searches. Between blocks, the levels in the directory
 * show which ones need not be read.
 *
 * Nearly every function here may read a block, and so replace doc->block.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "tree/navigate.h"

/* Few enough that the blocks are still at hand, and the text still cached, when they are read. */
#define MAX_PREFETCHED_BLOCKS 4
#define MAX_PREFETCHED_VALUES 64

/* The bytes [start, end) of a section. */
typedef struct Extent
{
    Section section;
    uint32 start;
    uint32 end;
} Extent;

/* The last ancestor found at a level, and the greatest pre known to lie under it. */
struct KnownAncestor
{
    NodeId node;
    uint32 reaches;
};

uint32
subtree_end(Document *doc, NodeId node)
{
    uint8 level = id_level(node);
    uint32 pre = id_pre(node);

    if (!tag_may_have_children(id_tag(node)))
        return pre + 1;
    if (level == 0)
        return doc->head.node_count;

    const NodeBlock *block = document_block_at(doc, pre);
    uint32 place = kernels.next_at_most(block, pre + 1 - block->first_pre, level);

    if (place < block->count)
        return block->first_pre + place;
    for (uint32 index = doc->block_index + 1; index < doc->head.block_count; index++)
        if (doc->directory[index].min_level <= level)
        {
            block = document_block(doc, index);

            /*
             * Even with a damaged directory, the end must lie after the node, or a caller would
             * loop.
             */
            return Max(block->first_pre + kernels.next_at_most(block, 0, level), pre + 1);
        }
    return doc->head.node_count;
}

/* The last node in [from, to) whose level is at most `level`. The range must not be empty. */
static NodeId
last_at_most(Document *doc, uint32 from, uint32 to, uint8 level)
{
    Assert(from < to);

    const NodeBlock *block = document_block_at(doc, to - 1);

    for (;;)
    {
        uint32 first = block->first_pre;
        int place = kernels.last_at_most(block, from > first ? from - first : 0,
                                         Min(to - first, block->count), level);

        if (place >= 0)
            return block_node(block, place);

        uint32 index = doc->block_index;

        do
        {
            if (index == 0 || doc->directory[index].first_pre <= from)
                return NO_NODE;
        } while (doc->directory[--index].min_level > level);
        block = document_block(doc, index);
    }
}

static NodeId
checked_ancestor(NodeId found, NodeId node, uint8 level)
{
    if (found == NO_NODE || id_level(found) != level || id_pre(found) > id_pre(node) ||
        !tag_is_element(id_tag(found)))
        report_damage("a node has no parent");
    return found;
}

NodeId
ancestor_at_level(Document *doc, NodeId node, uint8 level)
{
    /* Counting the node's own pre in finds a namespace node's element. */
    uint32 pre = id_pre(node);

    Assert(level < id_level(node));
    if (level == 0)
        return DOCUMENT_NODE;
    if (doc->head.block_count == 1)
        return checked_ancestor(last_at_most(doc, 0, pre + 1, level), node, level);

    if (doc->ancestors == NULL)
        doc->ancestors =
            MemoryContextAllocZero(doc->memory, sizeof(KnownAncestor) * (MAX_LEVEL + 1));

    /* Nodes come mostly in order, so each stretch of the document is searched only once. */
    KnownAncestor *known = &doc->ancestors[level];
    bool may_apply = known->node != 0 && id_pre(known->node) <= pre;

    if (may_apply && pre <= known->reaches)
        return known->node;

    /* What lies above one node of a block that stays below the level lies above them all. */
    const NodeBlock *block = document_block_at(doc, pre);
    uint32 reaches = doc->directory[doc->block_index].min_level > level
                         ? block->first_pre + block->count - 1
                         : pre;
    NodeId found = last_at_most(doc, may_apply ? known->reaches + 1 : 0, pre + 1, level);

    if (found != NO_NODE || !may_apply)
        known->node = checked_ancestor(found, node, level);
    known->reaches = reaches;
    return known->node;
}

/* Adds to a hash table of declarations, in which 0 is free. False if it has the prefix already. */
static bool
add_prefix(const Document *doc, Tag *table, uint32 mask, Tag tag)
{
    Slice prefix = document_name(doc, tag).local;
    uint32 place = slice_hash(prefix) & mask;

    CHECK_FOR_INTERRUPTS();
    for (; table[place] != 0; place = (place + 1) & mask)
        if (slice_equal(document_name(doc, table[place]).local, prefix))
            return false;
    table[place] = tag;
    return true;
}

static int
compare_tags(const void *a, const void *b)
{
    return *(const Tag *) a - *(const Tag *) b;
}

Tag *
namespaces_in_scope(Document *doc, NodeId element, bool with_undeclared, int *count)
{
    /* Each prefix has a tag of its own: one of the document's, or that of "xml". */
    uint32 most = doc->head.name_counts[NAMES_NAMESPACE] + 1;
    uint32 table_size = pg_nextpower2_32(2 * most);
    Tag *table = palloc0(table_size * sizeof(Tag));
    Tag *tags = palloc((most + 1) * sizeof(Tag));
    Tag *end = tags + most + 1;
    Tag *first = end;

    /* The nearest declaration of a prefix hides those further up, and is listed after them. */
    for (; id_level(element) > 0; element = parent_of(doc, element))
        for (NodeId node = next_attached(doc, element);
             node != NO_NODE && tag_is_namespace(id_tag(node)); node = next_attached(doc, node))
            if (add_prefix(doc, table, table_size - 1, id_tag(node)) &&
                (with_undeclared || document_name(doc, id_tag(node)).uri.size > 0))
                *--first = id_tag(node);
    *--first = TAG_XML_NAMESPACE;
    *count = (int) (end - first);
    memmove(tags, first, *count * sizeof(Tag));
    if (*count > LAST_ID_ORDINAL)
        qsort(tags + LAST_ID_ORDINAL - 1, *count - LAST_ID_ORDINAL + 1, sizeof(Tag), compare_tags);
    pfree(table);
    return tags;
}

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

/* The value whose length is stored at this offset of the values section. */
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

/* Where the string value lies. An element's is all the text from its start to its subtree's end. */
static inline Extent
extent_of(Document *doc, NodeId node, Arena *arena)
{
    const NodeBlock *block = document_block_at(doc, id_pre(node));
    uint32 place = id_pre(node) - block->first_pre;

    Assert(!tag_is_namespace(id_tag(node)));
    if (tag_has_value(id_tag(node)))
        return value_at(doc, block->header->value_base + block->offsets[place], arena);

    uint32 start = block->header->text_base + block->offsets[place];
    uint32 last = subtree_end(doc, node) - 1;

    block = document_block_at(doc, last);
    return (Extent){SECTION_TEXT, start, text_before(block, last + 1 - block->first_pre)};
}

void
prefetch_value(Document *doc, NodeId node)
{
    const NodeBlock *block = document_block_at(doc, id_pre(node));
    uint32 place = id_pre(node) - block->first_pre;

    if (tag_has_value(id_tag(node)))
        document_prefetch(doc, SECTION_VALUES, block->header->value_base + block->offsets[place]);
    else
        document_prefetch(doc, SECTION_TEXT, block->header->text_base + block->offsets[place]);
}

/* How many of the sorted nodes are fetched together. At least one. */
static size_t
group_size(const Document *doc, const NodeId *nodes, size_t count)
{
    uint32 beyond = document_block_index(doc, id_pre(nodes[0])) + MAX_PREFETCHED_BLOCKS;
    uint32 end = beyond < doc->head.block_count ? doc->directory[beyond].first_pre : MAX_NODES;
    size_t size = 1;

    while (size < Min(count, MAX_PREFETCHED_VALUES) && id_pre(nodes[size]) < end)
        size++;
    return size;
}

/* A value's place is in its block, so the blocks' entries are fetched one group earlier. */
size_t
prefetch_values(Document *doc, const NodeId *nodes, size_t count)
{
    if (count < 2 || !can_prefetch(doc))
        return count;

    size_t size = group_size(doc, nodes, count);

    doc->visits_nodes = true;
    for (size_t i = 0; i < size; i++)
        prefetch_value(doc, nodes[i]);
    doc->visits_nodes = false;
    if (size < count)
        document_prefetch_nodes(doc, nodes + size, group_size(doc, nodes + size, count - size));
    return size;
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

/* The markup is stored as a second value, right after the attribute's own. */
Slice
peek_attribute_markup(Document *doc, NodeId node, Arena *arena)
{
    Extent markup = value_at(doc, extent_of(doc, node, arena).end, arena);

    return document_peek(doc, markup.section, markup.start, markup.end, arena);
}
