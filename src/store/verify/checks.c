/*
 * Whether a stored document equals a fresh shred of its value. The two may keep different sections
 * inside their heads, since the room there depends on the key that the row had at first.
 */
#include "postgres.h"

#include "access/table.h"

#include "store/read/source.h"
#include "store/verify/verify.h"

static bool
same_outline(const DocumentHead *a, const DocumentHead *b)
{
    return memcmp(a, b, offsetof(DocumentHead, section_sizes)) == 0 &&
           a->section_sizes[SECTION_TEXT] == b->section_sizes[SECTION_TEXT] &&
           a->section_sizes[SECTION_VALUES] == b->section_sizes[SECTION_VALUES] &&
           memcmp(a->name_counts, b->name_counts, sizeof(a->name_counts)) == 0 &&
           a->uri_count == b->uri_count;
}

/* The name entries and the URI entries, which lie before the directory. */
static Slice
name_table(const Document *doc)
{
    const char *start = (const char *) doc->names[0];

    return (Slice){start, (const char *) doc->directory - start};
}

static Slice
read_block(Document *doc, uint32 index)
{
    const BlockHeader *header = document_block(doc, index)->header;

    return (Slice){(const char *) header, block_size(header->node_count, header->key_count)};
}

static bool
same_blocks(Document *a, Document *b)
{
    for (uint32 i = 0; i < a->head.block_count; i++)
        if (a->directory[i].min_level != b->directory[i].min_level ||
            a->directory[i].max_level != b->directory[i].max_level ||
            !slice_equal(read_block(a, i), read_block(b, i)))
            return false;
    return true;
}

static bool
same_section(Document *a, Document *b, Section section)
{
    uint32 size = a->head.section_sizes[section];

    for (uint32 start = 0, end; start < size; start = end)
    {
        end = start + Min(size - start, PART_SIZE);
        if (!slice_equal(document_peek_some(a, section, start, end),
                         document_peek_some(b, section, start, end)))
            return false;
    }
    return true;
}

static const char *
first_difference(Document *stored, Document *fresh)
{
    if (!same_outline(&stored->head, &fresh->head))
        return "the head differs from the value";
    if (!slice_equal(name_table(stored), name_table(fresh)) ||
        !slice_equal(stored->strings, fresh->strings))
        return "the stored names differ from the value";
    if (!same_blocks(stored, fresh))
        return "the stored nodes differ from the value";
    if (!same_section(stored, fresh, SECTION_TEXT) || !same_section(stored, fresh, SECTION_VALUES))
        return "the stored text differs from the value";
    return NULL;
}

static uint32
parts_needed(const DocumentHead *head)
{
    uint32 count = 0;

    for (Section section = 0; section < SECTION_COUNT; section++)
        if (!section_is_inline(head, section))
            count += section == SECTION_BLOCKS
                         ? head->block_count
                         : Max(1, (head->section_sizes[section] + PART_SIZE - 1) / PART_SIZE);
    return count;
}

/* A reader also follows an address to a deleted part, which vacuum is about to remove. */
static const char *
check_part_count(const Audit *audit, int64 document, uint32 needed)
{
    RowScan scan;
    const StoreRow *row;
    uint32 count = 0;

    row_scan_begin(&scan, audit->store, audit->indexes[INDEX_PART], audit->snapshot, document,
                   NULL);
    while ((row = row_scan_next(&scan)))
        count += !row_is_head(row);
    row_scan_end(&scan);
    return count == needed ? NULL : psprintf("the document has %u parts, not %u", count, needed);
}

/* The head decides, not the trigger: a partition's restore may build under its parent's setting. */
static bool
has_word_keys(const Head *head)
{
    HeadView view;

    if (head->shredded.size == 0)
        return false;
    head_open(&view, head->shredded);
    return view.head->flags & DOC_HAS_WORD_KEYS;
}

const char *
check_document(Audit *audit, const Head *head, Slice xml)
{
    Document fresh;
    Document stored;
    ShredMode mode = audit->column.is_text ? SHRED_AS_CAST : SHRED_AS_BUILTIN;
    Shredded shredded = has_word_keys(head) ? shred_with_words_in_memory(xml, mode, &fresh)
                                            : shred_in_memory(xml, mode, &fresh);
    bool is_held = shredded.problem == SHRED_OK;

    if (head->problem != shredded.problem ||
        head->node_count != (is_held ? fresh.head.node_count : 0) ||
        (!is_held && (head->has_parts || head->shredded.size > 0)))
        return "the head differs from the value";
    if (!is_held)
        return NULL;

    StoreSource *source =
        source_open(table_open(audit->column.store, NoLock), &audit->column, head->document);

    document_open(&stored, head->shredded, head->has_parts ? &source->source : NULL);

    const char *problem = first_difference(&stored, &fresh);

    source_close(source);
    if (problem || !head->has_parts)
        return problem;
    return check_part_count(audit, head->document, parts_needed(&stored.head));
}
