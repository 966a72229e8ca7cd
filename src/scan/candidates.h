/* Which of the table's rows the scan reads: those that a search proposes, or else all. */
#ifndef PRELEVEL_SCAN_CANDIDATES_H
#define PRELEVEL_SCAN_CANDIDATES_H

#include "scan/request.h"
#include "scan/rows.h"
#include "store/read/reader.h"
#include "store/search/search.h"

/* For EXPLAIN ANALYZE: totals over all loops, of this process alone. */
typedef struct ScanCounts
{
    uint64 searches;
    uint64 candidates;
    uint64 table_reads;
    uint64 early_rows;   /* read before a search was worth it */
    uint64 hashed_rows;  /* by executor.c, for a join */
    const char *refusal; /* why the whole table was first read */
} ScanCounts;

typedef struct Candidates
{
    RowReader rows;
    AttrNumber attnum;
    MemoryContext memory; /* the query's */
    StoreSearch *search;
    ScanCounts counts;

    /* Of the last call of candidates_choose(). */
    Request asked;
    size_t next_limit; /* of the next search, while rows are read in its place; otherwise 0 */
    size_t rows_to_go; /* before that search */
    bool skips_failing;

    StoreLookup *lookup; /* made when first needed */
} Candidates;

/* When the executor starts, in the query's memory. This neither locks nor opens the store. */
extern void candidates_begin(Candidates *candidates, Relation table, AttrNumber attnum,
                             Snapshot snapshot);
extern void candidates_end(Candidates *candidates);

/*
 * Searches for what the condition's known inputs allow. The probe is made in the current memory
 * context, which must last until the next call. With `lazily`, a search that would find many rows
 * is put off for as long as reading the table's rows in order costs less.
 */
extern void candidates_choose(Candidates *candidates, Condition *condition, bool lazily);

/* Other ways to choose: a sorted list, which must last likewise, or every row. */
extern void candidates_take(Candidates *candidates, ItemPointer rows, size_t count);
extern void candidates_take_all(Candidates *candidates, const char *reason);

/* The per-tuple memory is used, and may be reset by the caller between calls. */
extern bool candidates_next(Candidates *candidates, ScanDirection direction, TupleTableSlot *slot,
                            MemoryContext row_memory);

typedef enum RowValue
{
    VALUE_IS_DOCUMENT,
    VALUE_FAILS, /* every call of the condition raises an error for it */
    VALUE_IS_DOUBTFUL
} RowValue;

/* Of a value that is not NULL. It parses one that the store lacks, in the current memory context.
 */
extern RowValue judge_value(Candidates *candidates, Datum value);

#endif
