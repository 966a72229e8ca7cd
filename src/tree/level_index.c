/*
 * Reads the Level index, which format/format.h specifies. A lookup finds the columns of a node test
 * once, and then tells with a few reads how many such nodes lie before a checkpoint. window.c
 * counts and skips by that.
 *
 * Every number is read through document_peek_some(), which checks its place. A damaged count gives
 * a wrong result, but is never used as an offset.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "tree/level_index.h"

/* The index is aligned, so no number lies in two chunks. */
static uint32
number_at(Document *doc, uint64 offset)
{
    uint32 number;

    if (offset + sizeof(number) > doc->head.section_sizes[SECTION_VALUES] ||
        offset % sizeof(number) != 0)
        report_damage("a Level index lies outside its document");
    memcpy(&number, document_peek_some(doc, SECTION_VALUES, offset, offset + sizeof(number)).data,
           sizeof(number));
    return number;
}

/* Row 0 has the keys, and each later one the sums of that checkpoint. */
static uint32
cell(const LevelLookup *lookup, uint32 row, uint32 column)
{
    return number_at(lookup->doc,
                     lookup->table.offset +
                         ((uint64) row * lookup->table.column_count + column) * sizeof(uint32));
}

/* The first column from `low` on whose key is at least this. */
static uint32
first_column(const LevelLookup *lookup, uint32 low, uint32 key)
{
    for (uint32 high = lookup->table.column_count; low < high;)
    {
        uint32 middle = low + (high - low) / 2;

        if (cell(lookup, 0, middle) < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static LevelTable
table_for(Document *doc, const TagSet *tags)
{
    TagRange range = tags->range;
    bool has_whole_kinds = tags->members == NULL && kind_tag(range.first) == range.first &&
                           (range.last == TAG_MAX || kind_tag(range.last + 1) == range.last + 1);
    uint32 from_end = (LEVEL_TABLE_COUNT - (has_whole_kinds ? LEVELS_BY_KIND : LEVELS_BY_TAG)) *
                      sizeof(LevelTable);
    uint64 start = (uint32) (doc->head.section_sizes[SECTION_VALUES] - from_end);

    return (LevelTable){number_at(doc, start + offsetof(LevelTable, offset)),
                        number_at(doc, start + offsetof(LevelTable, column_count)),
                        number_at(doc, start + offsetof(LevelTable, stride))};
}

static void
add_columns(LevelLookup *lookup, uint32 from, uint32 to, Arena *arena)
{
    size_t size = lookup->run_count * sizeof(ColumnRun);

    if (from == to)
        return;
    if (size > 0 && lookup->runs[lookup->run_count - 1].to == from)
    {
        lookup->runs[lookup->run_count - 1].to = to;
        return;
    }
    lookup->runs = size == 0 ? arena_alloc(arena, sizeof(ColumnRun))
                             : arena_grow(arena, lookup->runs, size, size + sizeof(ColumnRun));
    lookup->runs[lookup->run_count++] = (ColumnRun){from, to};
}

bool
level_lookup_open(LevelLookup *lookup, Document *doc, const TagSet *tags, uint8 min_level,
                  uint8 max_level, Arena *arena)
{
    *lookup = (LevelLookup){doc};
    if (doc->head.block_count < MIN_LEVEL_INDEX_BLOCKS)
        return false;
    lookup->table = table_for(doc, tags);
    if (lookup->table.stride == 0)
        return false;
    if (lookup->table.stride > doc->head.block_count)
        report_damage("a Level index has an impossible stride");
    lookup->last_checkpoint = (doc->head.block_count - 1) / lookup->table.stride + 1;

    for (uint32 level = min_level, to = 0; level <= max_level && to < lookup->table.column_count;
         level++)
    {
        uint32 from = first_column(lookup, to, LEVEL_KEY(level, tags->range.first));

        CHECK_FOR_INTERRUPTS();
        to = first_column(lookup, from, LEVEL_KEY(level, tags->range.last) + 1);
        if (tags->members == NULL)
            add_columns(lookup, from, to, arena);
        else
            for (uint32 column = from; column < to; column++)
                if (tag_set_contains(tags, (Tag) cell(lookup, 0, column)))
                    add_columns(lookup, column, column + 1, arena);
    }
    return true;
}

uint32
nodes_before_checkpoint(const LevelLookup *lookup, uint32 checkpoint)
{
    uint32 count = 0;

    Assert(checkpoint <= lookup->last_checkpoint);
    for (uint32 i = 0; checkpoint > 0 && i < lookup->run_count; i++)
    {
        ColumnRun run = lookup->runs[i];

        count += cell(lookup, checkpoint, run.to - 1) -
                 (run.from > 0 ? cell(lookup, checkpoint, run.from - 1) : 0);
    }
    return count;
}

uint32
first_checkpoint_after(const LevelLookup *lookup, uint64 count)
{
    uint32 low = 0;

    for (uint32 high = lookup->last_checkpoint + 1; low < high;)
    {
        uint32 middle = low + (high - low) / 2;

        if (nodes_before_checkpoint(lookup, middle) < count)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

uint32
checkpoint_pre(const LevelLookup *lookup, uint32 checkpoint)
{
    const Document *doc = lookup->doc;

    if (checkpoint >= lookup->last_checkpoint)
        return doc->head.node_count;
    return Min(doc->directory[checkpoint * lookup->table.stride].first_pre, doc->head.node_count);
}
