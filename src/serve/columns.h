/* Looking for a value in the stores of several columns, at less cost than a parse. */
#ifndef PRELEVEL_SERVE_COLUMNS_H
#define PRELEVEL_SERVE_COLUMNS_H

#include "utils/relcache.h"

#include "store/read/reader.h"

/* A shredded column that a value may come from. */
typedef struct SiteColumn
{
    Oid table;
    const char *name; /* NULL where nothing is reported */
    Oid toast_table;  /* set with is_read, when the set is first searched */
    bool is_read;     /* by this query, which may have pruned the partition */
    StoreLookup *lookup;
} SiteColumn;

typedef struct ColumnSet
{
    int count;
    int latest; /* the column that had the last document; rows come a table at a time */
    SiteColumn *columns;
    int surveyed;
    int next_to_try;
    double credit; /* in lookups: what trying stores has saved, less what it has cost */
} ColumnSet;

/* The caller fills in the columns. */
extern ColumnSet column_set_create(int count);

/* Both may miss a value that is there. On success the caller closes the document. */
extern bool open_in_likely_column(ColumnSet *set, Datum value, StoredDocument *stored);

/* Among the columns of the tables that this transaction's statements have read. */
extern bool open_in_recent_column(Datum value, StoredDocument *stored);

/* A statement has opened this shredded table. */
extern void note_recent_table(Relation table);

#endif
