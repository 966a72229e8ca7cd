/* Tells how far a long job has got: in the view "progress", and now and then in a notice. */
#ifndef PRELEVEL_STORE_WRITE_PROGRESS_H
#define PRELEVEL_STORE_WRITE_PROGRESS_H

#include "datatype/timestamp.h"

/* progress.sql names these by number. */
typedef enum Phase
{
    PHASE_READING = 1, /* in bytes of the input */
    PHASE_SHREDDING,   /* in bytes of the table */
    PHASE_INDEXING,
    PHASE_CHECKING
} Phase;

typedef struct Progress
{
    Phase phase;
    Oid table; /* or InvalidOid */
    int64 total;
    TimestampTz started;
    TimestampTz last_notice;
} Progress;

extern void progress_begin(Progress *progress, Phase phase, Oid table, int64 total);

/* Reads the clock, so it is for each page or chunk rather than each node. */
extern void progress_report(Progress *progress, int64 done, int64 documents);

/* Safe to call twice, and during an abort. */
extern void progress_end(void);

#endif
