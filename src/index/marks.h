/*
 * Some values are not what their keys say, or have none: a fragment, say, or a document whose
 * entities hold elements. Such a value gets a mark, which is a key that names the readers for which
 * it is always a candidate.
 */
#ifndef PRELEVEL_INDEX_MARKS_H
#define PRELEVEL_INDEX_MARKS_H

#include "index/key_query.h"
#include "index/key_set.h"
#include "shred/shred.h"

/* Who evaluates a path. Each parses an unusual value in its own way. These are stored. */
typedef enum Reader
{
    READER_XPATH = 0x01, /* xpath() and its relatives */
    READER_XMLTABLE = 0x02,
    READER_XML2 = 0x04,
    READER_OWN = 0x08
} Reader;

/* Among readers: no row passes unless xpath() or XMLTABLE can read it, whatever the others can. */
#define NEEDS_BUILTIN_READER 0x100

/* Adds the value's mark, if it needs one. The head counts only if there is no problem. */
extern void add_mark(KeySet *keys, ShredProblem problem, const DocumentHead *head);

/* The values that are always candidates for any of these readers. */
extern KeyQuery query_for_marks(int readers);

/* The values on which xpath() and XMLTABLE can only fail. */
extern KeyQuery query_for_failing_values(void);

/* Whether all these readers can only fail on a value with the problem. */
extern bool readers_must_fail(int readers, ShredProblem problem);

#endif
