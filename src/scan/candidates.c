/*
 * Gives executor.c the rows that may pass the filter, in the order of their TIDs.
 *
 * Usually a search proposes them. When the store cannot be searched, or the rows are too many, the
 * whole table is read, so a plan stays right whatever has happened since it was made.
 *
 * A search does all its work before the first row, which is wasted if the query wants only a few.
 * So a lazy scan allows the search a small number of rows. If there are more, it reads the table
 * for a while, and tries again with a higher limit. Neither way can then cost much more than the
 * better.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "utils/memutils.h"

#include "activity/counters.h"
#include "scan/candidates.h"

#define FIRST_LIMIT 256
#define LIMIT_GROWTH 4

/* Reading a row and parsing it costs about as much as finding so many. */
#define CANDIDATES_PER_ROW 8

/* To look up a value of a list costs more than to compare a row's text with the list. */
#define MIN_VALUE_LIMIT 1000

void
candidates_begin(Candidates *candidates, Relation table, AttrNumber attnum, Snapshot snapshot)
{
    candidates->rows.table = table;
    candidates->rows.snapshot = snapshot;
    candidates->attnum = attnum;
    candidates->memory = CurrentMemoryContext;
    candidates->search = store_search_begin(table, attnum, snapshot);
}

void
candidates_end(Candidates *candidates)
{
    rows_close(&candidates->rows);
    if (candidates->search != NULL)
        store_search_end(candidates->search);
}

void
candidates_take(Candidates *candidates, ItemPointer rows, size_t count)
{
    candidates->rows.reads_all = false;
    candidates->rows.candidates = rows;
    candidates->rows.candidate_count = count;
    candidates->next_limit = 0;
    candidates->skips_failing = false;
    candidates->counts.candidates += count;
}

void
candidates_take_all(Candidates *candidates, const char *reason)
{
    candidates->rows.reads_all = true;
    candidates->next_limit = 0;
    candidates->skips_failing = false;
    if (candidates->counts.refusal == NULL)
        candidates->counts.refusal = MemoryContextStrdup(candidates->memory, reason);
}

/*
 * A search passes over the rows on which the call can only fail. The planner has counted on that,
 * and may have given up a plan that never met them, so reading the table passes over them too.
 */
static void
read_in_place_of_search(Candidates *candidates, const char *reason)
{
    if (reason != NULL)
        candidates_take_all(candidates, reason);
    candidates->rows.reads_all = true;
    candidates->skips_failing = store_has_failing_values(candidates->search);
}

/* False if the table is to be read, for now or for good. */
static bool
try_search(Candidates *candidates, size_t limit)
{
    ItemPointer rows;
    size_t count;
    const char *refusal;
    SearchOutcome outcome =
        store_search(candidates->search, &candidates->asked.keys, limit, &rows, &count, &refusal);

    if (outcome == SEARCH_DONE)
    {
        candidates->counts.searches++;
        count_activity(counter_of(RelationGetRelid(candidates->rows.table), candidates->attnum),
                       ACTIVITY_SEARCH);
        candidates_take(candidates, rows, count);
        return true;
    }
    read_in_place_of_search(candidates, outcome == SEARCH_REFUSED ? refusal : NULL);
    if (outcome == SEARCH_PAST_LIMIT)
    {
        candidates->next_limit = limit * LIMIT_GROWTH;
        candidates->rows_to_go = candidates->next_limit / CANDIDATES_PER_ROW;
    }
    return false;
}

static int
value_limit(Relation table)
{
    return (int) Min(Max(table->rd_rel->reltuples, MIN_VALUE_LIMIT), PG_INT32_MAX);
}

void
candidates_choose(Candidates *candidates, Condition *condition, bool lazily)
{
    Relation table = candidates->rows.table;

    candidates->asked = request_for_search(
        condition, table->rd_rel->reltuples > 0 ? value_limit(table) : ALL_VALUES);
    candidates->rows.starts_at_first_page = lazily;

    /* Then the call fails on any row, which must be left for the filter to find. */
    if (candidates->asked.refusal != NULL)
        candidates_take_all(candidates, candidates->asked.refusal);
    else if (candidates->asked.keys.probe == NULL)
        read_in_place_of_search(candidates, "the indexes can rule out no row for these conditions");
    else
        try_search(candidates, lazily ? FIRST_LIMIT : NO_ROW_LIMIT);
}

static LookupResult
look_up(Candidates *candidates, Datum value, ShredProblem *problem)
{
    StoredDocument stored;

    if (candidates->lookup == NULL)
    {
        MemoryContext caller = MemoryContextSwitchTo(candidates->memory);

        candidates->lookup =
            store_lookup_create(RelationGetRelid(candidates->rows.table), candidates->attnum);
        store_lookup_borrow_heads(candidates->lookup);
        MemoryContextSwitchTo(caller);
    }

    LookupResult result = store_open_document(candidates->lookup, value, &stored);

    *problem = result == LOOKUP_NOT_HELD ? stored.problem : SHRED_OK;
    if (result == LOOKUP_FOUND)
        store_close_document(&stored);
    return result;
}

RowValue
judge_value(Candidates *candidates, Datum value)
{
    ShredProblem problem;
    LookupResult result = look_up(candidates, value, &problem);

    if (result != LOOKUP_FOUND && result != LOOKUP_NOT_HELD)
        problem = store_lookup_problem(candidates->lookup, value);
    if (problem == SHRED_OK)
        return VALUE_IS_DOCUMENT;
    return readers_must_fail(candidates->asked.keys.readers, problem) ? VALUE_FAILS
                                                                      : VALUE_IS_DOUBTFUL;
}

/* Only by what the store knows, since to parse each value twice would be slow. */
static bool
call_must_fail(Candidates *candidates, TupleTableSlot *slot, MemoryContext row_memory)
{
    bool is_null;
    Datum value = slot_getattr(slot, candidates->attnum, &is_null);
    ShredProblem problem = SHRED_OK;

    if (is_null)
        return false;

    MemoryContext caller = MemoryContextSwitchTo(row_memory);

    look_up(candidates, value, &problem);
    MemoryContextSwitchTo(caller);
    return readers_must_fail(candidates->asked.keys.readers, problem);
}

/* The rows so far were read in order, and those of them that passed are among the candidates. */
static void
search_again(Candidates *candidates)
{
    ItemPointerData last = candidates->rows.last_read;

    if (try_search(candidates, candidates->next_limit))
        rows_resume_after(&candidates->rows, last);
    else if (candidates->next_limit == 0)
        candidates->counts.table_reads++;
}

bool
candidates_next(Candidates *candidates, ScanDirection direction, TupleTableSlot *slot,
                MemoryContext row_memory)
{
    for (;;)
    {
        bool is_early = candidates->next_limit > 0 && ScanDirectionIsForward(direction);

        if (is_early && candidates->rows_to_go == 0 &&
            ItemPointerIsValid(&candidates->rows.last_read))
        {
            search_again(candidates);
            continue;
        }
        if (!rows_next(&candidates->rows, direction, slot))
            return false;
        if (is_early)
        {
            candidates->rows_to_go -= candidates->rows_to_go > 0;
            candidates->counts.early_rows++;
        }
        if (!candidates->skips_failing || !call_must_fail(candidates, slot, row_memory))
            return true;
        CHECK_FOR_INTERRUPTS();
    }
}
