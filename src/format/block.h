/* Checked views of a stored block and of a stored head. The bytes are 8-byte aligned. */
#ifndef PRELEVEL_FORMAT_BLOCK_H
#define PRELEVEL_FORMAT_BLOCK_H

#include "format/keys.h"

/* A node's place is its index in the arrays: its pre less first_pre. */
typedef struct NodeBlock
{
    const BlockHeader *header;
    const Tag *tags;
    const uint16 *offsets;
    const uint8 *levels;
    uint32 first_pre;
    uint32 count;
} NodeBlock;

typedef struct HeadView
{
    const DocumentHead *head;
    Slice sections[SECTION_COUNT]; /* empty unless inline */
} HeadView;

static inline size_t
block_size(size_t node_count)
{
    return TYPEALIGN(8, sizeof(BlockHeader) + node_count * BLOCK_BYTES_PER_NODE + BLOCK_OVERREAD);
}

static inline bool
section_is_inline(const DocumentHead *head, Section section)
{
    return (head->inline_sections >> section) & 1;
}

typedef struct TagRange
{
    Tag first;
    Tag last;
} TagRange;

/* The first tag of the tag's kind. CDATA counts as text. */
static inline Tag
kind_tag(Tag tag)
{
    if (tag >= TAG_TEXT)
        return tag >= TAG_ELEMENT ? TAG_ELEMENT : TAG_TEXT;
    if (tag >= TAG_DOCUMENT)
        return tag == TAG_COMMENT || tag == TAG_DOCUMENT ? tag : TAG_INSTRUCTION;
    if (tag >= TAG_NAMESPACE)
        return tag >= TAG_ATTRIBUTE ? TAG_ATTRIBUTE : TAG_NAMESPACE;
    return TAG_REFERENCE;
}

/* A name's tag is its place in its class, counted from the class's first tag. */
extern const TagRange class_tags[NAME_CLASS_COUNT];
extern const Section inline_section_order[SECTION_COUNT];

/* These report damage if the bytes are not what they should be. */
extern void block_open(NodeBlock *block, Slice bytes);
extern void head_open(HeadView *view, Slice bytes);

/* Whether the head, and the block inside it if it has one, would open without an error. */
extern bool head_can_be_opened(Slice bytes);

/* Raises ERRCODE_DATA_CORRUPTED, with the hint to reshred. */
pg_noreturn extern void report_damage(const char *what);

#endif
