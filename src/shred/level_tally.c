/*
 * Makes the Level index, which format/format.h specifies, and finds the rare names.
 *
 * Each table keeps a running count for each of its columns, and a copy of them at every checkpoint.
 * When new columns make the copies too large, the stride doubles and every other copy is dropped.
 * So both the index and the memory to make it are a small share of the blocks, however deep the
 * document is and however many names it has.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "nodes/pg_list.h"

#include "shred/level_tally.h"

/* What a table may take for each block of the document. */
static const uint32 bytes_per_block[LEVEL_TABLE_COUNT] = {
    [LEVELS_BY_KIND] = 64, [LEVELS_BY_TAG] = 32};

/* A table with more columns is left out. */
#define MAX_COLUMNS 16384
#define SLOT_BITS 15

/* The counts at a checkpoint, of the columns that were known by then. */
typedef struct Checkpoint
{
    uint32 column_count;
    uint32 counts[FLEXIBLE_ARRAY_MEMBER];
} Checkpoint;

/* Columns are numbered in the order of their first nodes. */
typedef struct Table
{
    bool is_too_wide;
    uint32 stride;
    uint32 column_count;
    List *checkpoints;
    uint32 keys[MAX_COLUMNS];
    uint32 counts[MAX_COLUMNS];
    uint16 slots[1 << SLOT_BITS]; /* a hash table of column numbers plus one */
} Table;

typedef struct Counters
{
    uint32 block_count;
    Table tables[LEVEL_TABLE_COUNT];
    uint32 last_block[TAG_MAX + 1];  /* by tag, counted from 1 */
    uint32 blocks_with[TAG_MAX + 1]; /* by tag */
} Counters;

/* Most documents never need the counters, so the first blocks are only put aside. */
struct LevelTally
{
    List *first_blocks; /* of BlockHeader, each with its arrays */
    Counters *counters;
};

LevelTally *
tally_create(void)
{
    return palloc0(sizeof(LevelTally));
}

static inline void
count_node(Table *table, uint32 key)
{
    uint32 slot = key * 0x9E3779B1U >> (32 - SLOT_BITS);

    while (table->slots[slot] != 0 && table->keys[table->slots[slot] - 1] != key)
        slot = (slot + 1) % lengthof(table->slots);
    if (unlikely(table->slots[slot] == 0))
    {
        table->is_too_wide = table->column_count == MAX_COLUMNS;
        if (table->is_too_wide)
            return;
        table->keys[table->column_count++] = key;
        table->slots[slot] = table->column_count;
    }
    table->counts[table->slots[slot] - 1]++;
}

static void
add_checkpoint(Table *table)
{
    size_t size = table->column_count * sizeof(uint32);
    Checkpoint *checkpoint = palloc(sizeof(Checkpoint) + size);

    checkpoint->column_count = table->column_count;
    memcpy(checkpoint->counts, table->counts, size);
    table->checkpoints = lappend(table->checkpoints, checkpoint);
}

static void
double_stride(Table *table)
{
    List *kept = NIL;

    for (int i = 0; i < list_length(table->checkpoints); i++)
        if (i % 2 == 1)
            kept = lappend(kept, list_nth(table->checkpoints, i));
        else
            pfree(list_nth(table->checkpoints, i));
    list_free(table->checkpoints);
    table->checkpoints = kept;
    table->stride *= 2;
}

static void
count_block(Counters *counters, Slice bytes)
{
    uint32 number = ++counters->block_count;
    NodeBlock block;

    block_open(&block, bytes);
    for (uint32 place = 0; place < block.count; place++)
    {
        Tag tag = block.tags[place];

        counters->blocks_with[tag] += counters->last_block[tag] != number;
        counters->last_block[tag] = number;
    }
    for (int i = 0; i < LEVEL_TABLE_COUNT; i++)
    {
        Table *table = &counters->tables[i];

        for (uint32 place = 0; place < block.count && !table->is_too_wide; place++)
            count_node(table, LEVEL_KEY(block.levels[place], i == LEVELS_BY_KIND
                                                                 ? kind_tag(block.tags[place])
                                                                 : block.tags[place]));
        while (table->column_count * sizeof(uint32) > table->stride * bytes_per_block[i])
            double_stride(table);
        if (!table->is_too_wide && number % table->stride == 0)
            add_checkpoint(table);
    }
}

void
tally_add_block(LevelTally *tally, Slice block)
{
    if (tally->counters == NULL && list_length(tally->first_blocks) + 1 < MIN_LEVEL_INDEX_BLOCKS)
    {
        tally->first_blocks =
            lappend(tally->first_blocks, memcpy(palloc(block.size), block.data, block.size));
        return;
    }
    if (tally->counters == NULL)
    {
        tally->counters = palloc0(sizeof(Counters));
        for (int i = 0; i < LEVEL_TABLE_COUNT; i++)
            tally->counters->tables[i].stride = 1;
        for (int i = 0; i < list_length(tally->first_blocks); i++)
        {
            BlockHeader *header = list_nth(tally->first_blocks, i);

            count_block(tally->counters,
                        (Slice){(const char *) header, block_size(header->node_count)});
            pfree(header);
        }
        list_free(tally->first_blocks);
        tally->first_blocks = NIL;
    }
    count_block(tally->counters, block);
}

static int
compare_columns(const void *a, const void *b, void *keys)
{
    return (int) ((const uint32 *) keys)[*(const uint16 *) a] -
           (int) ((const uint32 *) keys)[*(const uint16 *) b];
}

static void
append_number(StringInfo out, uint32 number)
{
    appendBinaryStringInfo(out, (char *) &number, sizeof(number));
}

static void
write_table(Table *table, StringInfo out)
{
    uint16 *order = palloc(table->column_count * sizeof(uint16));

    for (uint32 i = 0; i < table->column_count; i++)
        order[i] = i;
    qsort_arg(order, table->column_count, sizeof(uint16), compare_columns, table->keys);
    for (uint32 i = 0; i < table->column_count; i++)
        append_number(out, table->keys[order[i]]);
    for (int row = 0; row < list_length(table->checkpoints); row++)
    {
        const Checkpoint *checkpoint = list_nth(table->checkpoints, row);
        uint32 sum = 0;

        for (uint32 i = 0; i < table->column_count; i++)
        {
            sum += order[i] < checkpoint->column_count ? checkpoint->counts[order[i]] : 0;
            append_number(out, sum);
        }
    }
    pfree(order);
}

Slice
tally_finish(LevelTally *tally, uint32 offset)
{
    Counters *counters = tally->counters;
    LevelTable entries[LEVEL_TABLE_COUNT] = {{0}};
    StringInfoData out;

    Assert(counters != NULL);
    initStringInfo(&out);
    while ((offset + out.len) % sizeof(uint32) != 0)
        appendStringInfoChar(&out, 0);
    for (int i = 0; i < LEVEL_TABLE_COUNT; i++)
    {
        Table *table = &counters->tables[i];

        if (table->is_too_wide || table->stride > counters->block_count / 2)
            continue;
        if (counters->block_count % table->stride != 0)
            add_checkpoint(table);
        entries[i] = (LevelTable){offset + out.len, table->column_count, table->stride};
        write_table(table, &out);
    }
    appendBinaryStringInfo(&out, (char *) entries, sizeof(entries));
    return (Slice){out.data, out.len};
}

void
tally_flag_rare_names(const LevelTally *tally, NameClass class, NameEntry *names, uint32 count)
{
    const Counters *counters = tally->counters;

    for (uint32 i = 0; i < count; i++)
        if (counters->blocks_with[class_tags[class].first + i] <= FEW_BLOCKS(counters->block_count))
            names[i].flags |= NAME_IS_RARE;
}
