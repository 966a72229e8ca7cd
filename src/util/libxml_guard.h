/* Runs libxml2 without messages to the client, and without access to files or the network. */
#ifndef PRELEVEL_UTIL_LIBXML_GUARD_H
#define PRELEVEL_UTIL_LIBXML_GUARD_H

#include <libxml/parser.h>

typedef struct LibxmlGuard
{
    bool failed;       /* by an error that would fail PostgreSQL's xpath() */
    bool warned;       /* of anything at all */
    bool fatal;        /* by an error of well-formedness */
    bool bad_uri;      /* by a namespace's URI */
    bool runaway;      /* by entities that libxml2 finds to expand too far, or without end */
    char message[256]; /* of the first fatal error, or else the first error */

    xmlStructuredErrorFunc saved_handler;
    void *saved_context;
    xmlExternalEntityLoader saved_loader;
} LibxmlGuard;

/* No error may be raised between the two. */
extern void libxml_guard_enter(LibxmlGuard *guard);
extern void libxml_guard_leave(LibxmlGuard *guard);

/* Whether the error is about entities that expand too far, or without end. */
extern bool libxml_is_runaway(const xmlError *error);

/*
 * libxml2 reports some failed allocations as errors in the document, and others not at all. So they
 * are counted between these two calls, of which the second takes what the first returned.
 */
extern uint64 libxml_watch_memory(void);
extern bool libxml_ran_out_of_memory(uint64 watch);

#endif
