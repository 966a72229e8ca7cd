/* A stand-in's call site: the stores that the planner named, and the way to a value's document. */
#ifndef PRELEVEL_SERVE_SITE_H
#define PRELEVEL_SERVE_SITE_H

#include "fmgr.h"

#include "activity/counters.h"
#include "serve/call.h"
#include "serve/columns.h"
#include "serve/parsed.h"

/* What to tell the user when a call had to parse its value after all. */
typedef struct Fallback
{
    const char *reason; /* a lower-case clause; NULL if there is nothing to report */
    const char *hint;   /* a full sentence, or NULL */
    Oid table;
    const char *column;
} Fallback;

typedef struct CallSite
{
    int flags; /* CALL_* */
    ColumnSet origins;
    MemoryContext memory;
    List *reported;     /* the reasons that have had their notice */
    Counter *counter;   /* NULL until the first count */
    int counted_column; /* the origin whose counter that is */

    /* The last value. */
    bool is_refused; /* by a store, so it is no use to shred it again */
    bool is_cast;    /* already, so that its warnings must not come twice */
    bool was_parsed; /* in memory, and then `missed` says why */
    Fallback missed;
    const char *unserved; /* the same for site_count(), whoever the caller is */
    ParsedHolder parsed;  /* while its document is open */

    /* Parses that were in vain. */
    bool has_failed;
    int failures;
    int values_to_pass;
} CallSite;

/* Call it only once the answer is there, so that the built-in's own errors come first. */
extern void report_fallback(CallSite *site, const Fallback *fallback);

/* Counts one call on the last value in the view "activity". Say whether the built-in answers it. */
extern void site_count(CallSite *site, bool by_builtin);

/* Raises an error unless the planner wrote this call. The site lives as long as its FmgrInfo. */
extern void site_init(CallSite *site, FunctionCallInfo fcinfo);

/* The same for a call that passes is_stand_in_call(), for a site in the current memory context. */
extern void site_init_from_call(CallSite *site, const FuncExpr *call);

/* Checks the EXECUTE privilege, as the executor would have for the function that was replaced. */
extern void require_execute(Oid function);

/*
 * Opens the value's document, from a store or in memory, and runs any cast that might fail. The
 * fallback says why no store served it. On success the caller calls site_close().
 */
extern bool site_open(CallSite *site, Datum value, StoredDocument *stored, Fallback *fallback);
extern void site_close(CallSite *site, StoredDocument *stored);

/* The same from the origins' stores alone, and with no cast. The fallback may be NULL. */
extern bool site_open_stored(CallSite *site, Datum value, StoredDocument *stored,
                             Fallback *fallback);

/* The caller cannot answer from the last document, for a reason of its own. */
extern Fallback site_fallback(CallSite *site, const char *reason, const char *hint);

/* The same when it did not even open one. */
extern Fallback site_refusal(CallSite *site, const char *reason, const char *hint);

/* True if every cast of the value to xml is known to succeed. False says nothing. */
extern bool site_passes_casts(CallSite *site, Datum value);

/*
 * The xml value that the original call would have got, so text for a packed fragment. This runs the
 * cast, which may fail.
 */
extern Datum site_cast(const CallSite *site, Datum value);

/* The same, but a cast that is known to succeed is skipped, since it changes no byte. */
extern Datum site_cast_quickly(CallSite *site, Datum value);

#endif
