/*
 * Fetching the scan's rows from the table. candidates.c fills in a RowReader with either a sorted
 * list of candidates or the wish to read everything, and calls rows_next() for each row.
 *
 * Alone, a reader can go forward and backward. In a parallel scan, each process claims a range of
 * the table's pages at a time, and returns only the rows in it. Every page is claimed once, so no
 * row comes twice, even if one process has candidates and another reads everything.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "scan/rows.h"
#include "util/tid_list.h"

/* Small enough to share the work evenly, and large enough to read ahead. */
#define RANGES_WANTED 256
#define MAX_RANGE_PAGES 128

void
rows_close(RowReader *rows)
{
    if (rows->scan != NULL)
        table_endscan(rows->scan);
    rows->scan = NULL;
}

void
rows_rewind(RowReader *rows)
{
    rows_close(rows);
    rows->has_range = false;
    rows->range_end = 0;
    rows->next_candidate = 0;
    ItemPointerSetInvalid(&rows->last_read);
}

void
rows_resume_after(RowReader *rows, ItemPointerData row)
{
    Assert(!rows->reads_all && rows->claims == NULL);
    rows_rewind(rows);
    while (rows->next_candidate < rows->candidate_count &&
           tid_rank(rows->candidates[rows->next_candidate]) <= tid_rank(row))
        rows->next_candidate++;
}

/* From the page `start` up to, but without, the page `end`. */
static TableScanDesc
scan_pages(const RowReader *rows, BlockNumber start, BlockNumber end)
{
    Assert(start < end);

    ItemPointerData first;
    ItemPointerData last;

    ItemPointerSet(&first, start, FirstOffsetNumber);
    ItemPointerSet(&last, end - 1, MaxOffsetNumber);
    return table_beginscan_tidrange(rows->table, rows->snapshot, &first, &last);
}

/* After the last candidate this is InvalidBlockNumber, which lies beyond every range. */
static BlockNumber
candidate_page(const RowReader *rows)
{
    return rows->next_candidate < rows->candidate_count
               ? ItemPointerGetBlockNumber(&rows->candidates[rows->next_candidate])
               : InvalidBlockNumber;
}

/* A process's ranges ascend, so it passes over its candidates once. */
static bool
claim_range(RowReader *rows)
{
    BlockNumber count = rows->claims->page_count;
    uint32 size = Min(count / RANGES_WANTED + 1, MAX_RANGE_PAGES);
    uint64 start = pg_atomic_fetch_add_u64(&rows->claims->next_page, size);

    if (start >= count)
        return false;
    rows->range_end = (BlockNumber) Min(start + size, count);
    rows_close(rows);
    if (rows->reads_all)
        rows->scan = scan_pages(rows, (BlockNumber) start, rows->range_end);
    else
    {
        while (candidate_page(rows) < start)
            rows->next_candidate++;
    }
    return true;
}

/* False if the snapshot does not see the row. The slot keeps the row's page pinned. */
static bool
fetch_candidate(const RowReader *rows, size_t index, TupleTableSlot *slot)
{
    Assert(!rows->reads_all && index < rows->candidate_count);
    CHECK_FOR_INTERRUPTS();
    return table_tuple_fetch_row_version(rows->table, &rows->candidates[index], rows->snapshot,
                                         slot);
}

static bool
next_in_range(RowReader *rows, TupleTableSlot *slot)
{
    Assert(rows->has_range);
    if (rows->reads_all)
        return table_scan_getnextslot_tidrange(rows->scan, ForwardScanDirection, slot);
    while (candidate_page(rows) < rows->range_end)
    {
        if (fetch_candidate(rows, rows->next_candidate++, slot))
            return true;
    }
    return false;
}

static bool
next_shared(RowReader *rows, TupleTableSlot *slot)
{
    while (!rows->has_range || !next_in_range(rows, slot))
    {
        CHECK_FOR_INTERRUPTS();
        rows->has_range = claim_range(rows);
        if (!rows->has_range)
            return false;
    }
    return true;
}

/* At the end it stands one past the last candidate, so that a step back returns that one. */
static bool
later_candidate(RowReader *rows, TupleTableSlot *slot)
{
    while (rows->next_candidate < rows->candidate_count)
    {
        if (fetch_candidate(rows, rows->next_candidate++, slot))
            return true;
    }
    rows->next_candidate = rows->candidate_count + 1;
    return false;
}

static bool
earlier_candidate(RowReader *rows, TupleTableSlot *slot)
{
    while (rows->next_candidate > 1)
    {
        if (fetch_candidate(rows, --rows->next_candidate - 1, slot))
            return true;
    }
    rows->next_candidate = 0;
    return false;
}

bool
rows_next(RowReader *rows, ScanDirection direction, TupleTableSlot *slot)
{
    Assert(rows->claims == NULL || !ScanDirectionIsBackward(direction));
    if (rows->claims != NULL)
        return next_shared(rows, slot);
    if (!rows->reads_all)
        return ScanDirectionIsBackward(direction) ? earlier_candidate(rows, slot)
                                                  : later_candidate(rows, slot);
    if (rows->scan == NULL)
        rows->scan = table_beginscan_strat(rows->table, rows->snapshot, 0, NULL, true,
                                           !rows->starts_at_first_page);

    bool found = table_scan_getnextslot(rows->scan, direction, slot);

    ItemPointerSetInvalid(&rows->last_read);
    if (found)
        rows->last_read = slot->tts_tid;
    return found;
}

/* As a range, so that the table's statistics do not count a sequential scan. */
void
rows_visit_all(const RowReader *rows, TupleTableSlot *slot)
{
    TableScanDesc scan = scan_pages(rows, 0, InvalidBlockNumber);

    while (table_scan_getnextslot_tidrange(scan, ForwardScanDirection, slot))
        CHECK_FOR_INTERRUPTS();
    ExecClearTuple(slot);
    table_endscan(scan);
}
