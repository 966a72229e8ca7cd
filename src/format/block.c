/*
 * Opens the stored bytes of a head or a block, which format.h specifies.
 *
 * Opening copies nothing: it fills in a view whose pointers lead into the bytes, and is valid as
 * long as they are. It checks the version, and that every array lies inside the bytes. What the
 * arrays hold may still be damaged, so readers check each offset and tag when they use it.
 */
#include "postgres.h"

#include "format/block.h"

const TagRange class_tags[NAME_CLASS_COUNT] = {
    [NAMES_ELEMENT] = {TAG_ELEMENT, TAG_MAX},
    [NAMES_ATTRIBUTE] = {TAG_ATTRIBUTE, TAG_DOCUMENT - 1},
    [NAMES_NAMESPACE] = {TAG_NAMESPACE, TAG_XML_NAMESPACE - 1},
    [NAMES_INSTRUCTION] = {TAG_INSTRUCTION, TAG_COMMENT - 1},
    [NAMES_REFERENCE] = {TAG_REFERENCE, TAG_NAMESPACE - 1}};

/* The order in which the sections that are inside a head follow its header. */
const Section inline_section_order[SECTION_COUNT] = {SECTION_META, SECTION_BLOCKS, SECTION_VALUES,
                                                     SECTION_TEXT};

void
report_damage(const char *what)
{
    ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED), errmsg("prelevel store is damaged: %s", what),
            errdetail("The XML column itself is not affected."),
            errhint("Rebuild the store with prelevel.reshred(table, column)."));
    pg_unreachable();
}

/* These two return what is damaged, or NULL. */
static inline const char *
try_block(NodeBlock *block, Slice bytes)
{
    const BlockHeader *header = (const BlockHeader *) bytes.data;

    if (bytes.size < sizeof(BlockHeader) || header->version != FORMAT_VERSION)
        return "a block is of an unknown format";

    size_t count = header->node_count;

    if (count == 0 || bytes.size != block_size(count))
        return "a block has the wrong size";

    block->header = header;
    block->tags = (const Tag *) (header + 1);
    block->offsets = block->tags + count;
    block->levels = (const uint8 *) (block->offsets + count);
    block->first_pre = header->first_pre;
    block->count = count;
    return NULL;
}

static inline const char *
try_head(HeadView *view, Slice bytes)
{
    const DocumentHead *head = (const DocumentHead *) bytes.data;
    size_t end = sizeof(DocumentHead);

    if (bytes.size < end || head->version != FORMAT_VERSION)
        return "a document is of an unknown format";

    view->head = head;
    for (int i = 0; i < SECTION_COUNT; i++)
    {
        Section section = inline_section_order[i];
        size_t start = TYPEALIGN(8, end);

        view->sections[section] = EMPTY_SLICE;
        if (!section_is_inline(head, section))
            continue;
        end = start + head->section_sizes[section];
        if (end > bytes.size)
            return "a section lies outside its document";
        view->sections[section] = (Slice){bytes.data + start, end - start};
    }
    return NULL;
}

void
block_open(NodeBlock *block, Slice bytes)
{
    const char *damage = try_block(block, bytes);

    if (damage)
        report_damage(damage);
}

void
head_open(HeadView *view, Slice bytes)
{
    const char *damage = try_head(view, bytes);

    if (damage)
        report_damage(damage);
}

bool
head_can_be_opened(Slice bytes)
{
    HeadView view;
    NodeBlock block;

    return !try_head(&view, bytes) && (view.sections[SECTION_BLOCKS].size == 0 ||
                                       !try_block(&block, view.sections[SECTION_BLOCKS]));
}
