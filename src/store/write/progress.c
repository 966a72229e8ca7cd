/*
 * Progress of builds and loads. An extension cannot add a kind of command to the server's progress
 * reports, so ours pose as COPY, and the view picks them out by a parameter that COPY leaves alone.
 */
#include "postgres.h"

#include "commands/progress.h"
#include "pgstat.h"
#include "utils/timestamp.h"

#include "store/write/progress.h"

/* COPY leaves the last parameters alone. */
#define PARAM_PHASE (PGSTAT_NUM_PROGRESS_PARAM - 2)
#define PARAM_STARTED (PGSTAT_NUM_PROGRESS_PARAM - 1)

#define NOTICE_INTERVAL_MS 10000

static const char *const phase_names[] = {[PHASE_READING] = "reading",
                                          [PHASE_SHREDDING] = "shredding",
                                          [PHASE_INDEXING] = "indexing",
                                          [PHASE_CHECKING] = "checking"};

static bool
report_is_ours(void)
{
    return MyBEEntry != NULL && MyBEEntry->st_progress_command == PROGRESS_COMMAND_COPY &&
           MyBEEntry->st_progress_param[PARAM_PHASE] != 0;
}

static void
publish(const Progress *progress, int64 done, int64 documents)
{
    const int parameters[] = {PROGRESS_COPY_BYTES_PROCESSED, PROGRESS_COPY_BYTES_TOTAL,
                              PROGRESS_COPY_TUPLES_PROCESSED, PARAM_PHASE, PARAM_STARTED};
    const int64 values[] = {done, progress->total, documents, progress->phase, progress->started};

    /* A command that we run inside keeps its own report. */
    if (MyBEEntry == NULL ||
        (MyBEEntry->st_progress_command != PROGRESS_COMMAND_INVALID && !report_is_ours()))
        return;
    if (!report_is_ours() || MyBEEntry->st_progress_command_target != progress->table)
        pgstat_progress_start_command(PROGRESS_COMMAND_COPY, progress->table);
    pgstat_progress_update_multi_param(lengthof(parameters), parameters, values);
}

void
progress_begin(Progress *progress, Phase phase, Oid table, int64 total)
{
    TimestampTz now = GetCurrentTimestamp();

    *progress = (Progress){phase, table, total, now, now};
    publish(progress, 0, 0);
}

void
progress_report(Progress *progress, int64 done, int64 documents)
{
    TimestampTz now = GetCurrentTimestamp();

    publish(progress, done, documents);
    if (done <= 0 || done > progress->total ||
        !TimestampDifferenceExceeds(progress->last_notice, now, NOTICE_INTERVAL_MS))
        return;

    double seconds = (double) (now - progress->started) / USECS_PER_SEC;

    progress->last_notice = now;
    ereport(NOTICE, errmsg("%s: %.0f of %.0f MB, about %.0f s left", phase_names[progress->phase],
                           (double) done / 1e6, (double) progress->total / 1e6,
                           seconds * (double) (progress->total - done) / (double) done));
}

void
progress_end(void)
{
    if (report_is_ours())
        pgstat_progress_end_command();
}
