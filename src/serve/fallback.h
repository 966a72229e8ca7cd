/* Telling the user that a call had to parse its value after all. */
#ifndef PRELEVEL_SERVE_FALLBACK_H
#define PRELEVEL_SERVE_FALLBACK_H

typedef struct Fallback
{
    const char *reason; /* a lower-case clause; NULL if there is nothing to report */
    const char *hint;   /* a full sentence, or NULL */
    Oid table;
    const char *column;
} Fallback;

/* Call it only once the built-in has succeeded, so that its own errors come first. */
extern void report_fallback(const Fallback *fallback);

#endif
