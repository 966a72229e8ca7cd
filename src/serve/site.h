/* A stand-in's call site: the stores that the planner named, and the way to a document in them. */
#ifndef PRELEVEL_SERVE_SITE_H
#define PRELEVEL_SERVE_SITE_H

#include "fmgr.h"

#include "serve/call.h"
#include "store/read/reader.h"

/* What to tell the user when a call had to parse its value after all. */
typedef struct Fallback
{
    const char *reason; /* a lower-case clause; NULL if there is nothing to report */
    const char *hint;   /* a full sentence, or NULL */
    Oid table;
    const char *column;
} Fallback;

/* Call it only once the built-in has succeeded, so that its own errors come first. */
extern void report_fallback(const Fallback *fallback);

/* A shredded column that the value may come from. */
typedef struct SiteColumn
{
    Oid table;
    const char *name;
    Oid toast_table; /* set with is_read, when the site first has to look further */
    bool is_read;    /* by this query, which may have pruned the partition */
    StoreLookup *lookup;
} SiteColumn;

typedef struct CallSite
{
    int flags; /* CALL_* */
    int column_count;
    int latest; /* the column that had the last document; rows come a table at a time */
    SiteColumn *columns;
    bool is_surveyed;
    int next_to_try;
    double credit; /* in lookups: what trying stores has saved, less what it has cost */
} CallSite;

/* Raises an error unless the planner wrote this call. The site lives as long as its FmgrInfo. */
extern void site_init(CallSite *site, FunctionCallInfo fcinfo);

/* The same for a call that passes is_stand_in_call(), in the current memory context. */
extern void site_init_from_call(CallSite *site, const FuncExpr *call);

/* Checks the EXECUTE privilege, as the executor would have for the function that was replaced. */
extern void require_execute(Oid function);

/* On success the caller closes the document. Otherwise the fallback, unless NULL, says why. */
extern bool site_open(CallSite *site, Datum value, StoredDocument *stored, Fallback *fallback);

/* A fallback for a reason of the caller's, on the column of the last document. */
extern Fallback site_fallback(const CallSite *site, const char *reason, const char *hint);

/* The xml value that the original call would have got. This runs the cast, which may fail. */
extern Datum site_cast(const CallSite *site, Datum value);

#endif
