/*
 * What the scan builds when it is the inner side of a nested loop and its searches turn out to be
 * refused or useless. The planner would have chosen a hash join had it known, and this costs about
 * the same: one pass over the table, and then a binary search for each outer row.
 *
 * An entry is one integer, with the hash above the row's address. The server sorts them, within
 * work_mem, and they stay in memory only if they fit there.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "storage/buffile.h"
#include "utils/tuplesort.h"

#include "scan/row_hash.h"

#define OFFSET_BITS 11

/* The hash of the rows that are always found. No text has it. */
#define ALWAYS_HASH 0

StaticAssertDecl(MaxHeapTuplesPerPage < 1 << OFFSET_BITS, "an offset fits in its bits");

struct RowHash
{
    int address_bits;
    int64 count;
    Tuplesortstate *sort; /* until it is finished; then one of the next two */
    int64 *entries;
    BufFile *file;
};

RowHash *
row_hash_begin(BlockNumber page_count)
{
    RowHash *hash = palloc0(sizeof(RowHash));

    hash->address_bits = OFFSET_BITS + pg_leftmost_one_pos32(page_count | 1) + 1;
    hash->sort = tuplesort_begin_datum(INT8OID, Int8LessOperator, InvalidOid, false, work_mem, NULL,
                                       TUPLESORT_NONE);
    return hash;
}

/* It leaves the sign bit clear. */
static int64
hash_of(const RowHash *hash, Slice value)
{
    uint64 bits = hash_bytes_extended((const unsigned char *) value.data, (int) value.size, 0);

    return (int64) Max(bits >> (hash->address_bits + 1), ALWAYS_HASH + 1);
}

static void
add_entry(RowHash *hash, int64 value_hash, ItemPointerData row)
{
    int64 address = (int64) ItemPointerGetBlockNumber(&row) << OFFSET_BITS | row.ip_posid;

    Assert(hash->sort != NULL && address >> hash->address_bits == 0);
    tuplesort_putdatum(hash->sort, Int64GetDatum(value_hash << hash->address_bits | address),
                       false);
    hash->count++;
}

void
row_hash_add(RowHash *hash, Slice value, ItemPointerData row)
{
    add_entry(hash, hash_of(hash, value), row);
}

void
row_hash_add_always(RowHash *hash, ItemPointerData row)
{
    add_entry(hash, ALWAYS_HASH, row);
}

void
row_hash_finish(RowHash *hash)
{
    Datum entry;
    bool is_null;

    tuplesort_performsort(hash->sort);
    if (hash->count * (int64) sizeof(int64) <= (int64) work_mem * 1024)
        hash->entries = palloc_extended(hash->count * sizeof(int64), MCXT_ALLOC_HUGE);
    else
        hash->file = BufFileCreateTemp(false);
    for (int64 i = 0; next_sorted_datum(hash->sort, &entry, &is_null); i++)
    {
        int64 value = DatumGetInt64(entry);

        CHECK_FOR_INTERRUPTS();
        if (hash->entries != NULL)
            hash->entries[i] = value;
        else
            BufFileWrite(hash->file, &value, sizeof(value));
    }
    tuplesort_end(hash->sort);
    hash->sort = NULL;
}

static int64
entry_at(const RowHash *hash, int64 index)
{
    const int64 per_block = BLCKSZ / sizeof(int64);
    int64 entry;

    if (hash->entries != NULL)
        return hash->entries[index];
    if (BufFileSeekBlock(hash->file, index / per_block) != 0 ||
        BufFileSeek(hash->file, 0, (off_t) (index % per_block * sizeof(int64)), SEEK_CUR) != 0 ||
        BufFileRead(hash->file, &entry, sizeof(entry)) != sizeof(entry))
        ereport(ERROR, errcode_for_file_access(), errmsg("could not read from temporary file"));
    return entry;
}

static bool
add_rows(const RowHash *hash, int64 value_hash, TidList *rows)
{
    int64 low = 0;
    int64 high = hash->count;

    while (low < high)
    {
        int64 middle = low + (high - low) / 2;

        if (entry_at(hash, middle) >> hash->address_bits < value_hash)
            low = middle + 1;
        else
            high = middle;
    }
    for (; low < hash->count; low++)
    {
        int64 address = entry_at(hash, low) ^ value_hash << hash->address_bits;
        ItemPointerData row;

        if (address >> hash->address_bits != 0)
            break;
        ItemPointerSet(&row, (BlockNumber) (address >> OFFSET_BITS),
                       (OffsetNumber) (address & ((1 << OFFSET_BITS) - 1)));
        if (!tid_list_add(rows, row))
            return false;
    }
    return true;
}

bool
row_hash_find(RowHash *hash, const Slice *value, TidList *rows)
{
    Assert(hash->sort == NULL);
    if (value != NULL &&
        !(add_rows(hash, ALWAYS_HASH, rows) && add_rows(hash, hash_of(hash, *value), rows)))
        return false;
    tid_list_sort(rows);
    return true;
}

void
row_hash_end(RowHash *hash)
{
    if (hash->file != NULL)
        BufFileClose(hash->file);
}
