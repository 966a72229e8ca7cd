/* Reading a table's rows in the order of their TIDs: all of them, or a list of candidates. */
#ifndef PRELEVEL_SCAN_ROWS_H
#define PRELEVEL_SCAN_ROWS_H

#include "access/tableam.h"
#include "port/atomics.h"

/*
 * In shared memory. The processes of a parallel scan claim ranges of pages, so they need not agree
 * on the candidates, or even on whether to use any.
 */
typedef struct PageClaims
{
    BlockNumber page_count;
    pg_atomic_uint64 next_page;
} PageClaims;

typedef struct RowReader
{
    Relation table;
    Snapshot snapshot;
    PageClaims *claims; /* NULL unless the scan is shared */

    bool reads_all;
    bool starts_at_first_page; /* and not where another scan of the table has got to */
    ItemPointer candidates;
    size_t candidate_count;

    bool has_range; /* of a shared scan */
    BlockNumber range_end;
    size_t next_candidate;     /* one after the current row; the end counts as a row */
    ItemPointerData last_read; /* when it reads everything alone; invalid at either end */
    TableScanDesc scan;        /* opened when first needed */
} RowReader;

/* Goes back to before the first row. The claims are reset apart from this. */
extern void rows_rewind(RowReader *rows);

/* A shared scan only runs forward. */
extern bool rows_next(RowReader *rows, ScanDirection direction, TupleTableSlot *slot);
extern void rows_close(RowReader *rows);

/* Changes from reading everything to the candidates that lie after this row. */
extern void rows_resume_after(RowReader *rows, ItemPointerData row);

/* Looks at every row, and returns none. */
extern void rows_visit_all(const RowReader *rows, TupleTableSlot *slot);

#endif
