/* An element as a document of its own, on its way from one call to another without being text. */
#ifndef PRELEVEL_SERVE_FRAGMENT_H
#define PRELEVEL_SERVE_FRAGMENT_H

#include "lib/stringinfo.h"

#include "store/read/reader.h"

/*
 * Appends the bytes of an xml value that stands for what serialize_node() would write. Returns
 * false, having appended nothing, if it must be that text. The arena is left as it was found.
 */
extern bool append_packed_fragment(StringInfo out, Document *doc, NodeId node, Arena *arena);

/* It starts with a zero byte, which no text has. It never reaches a table, so is never toasted. */
static inline bool
is_packed_fragment(Datum xml)
{
    const char *value = DatumGetPointer(xml);

    return !VARATT_IS_EXTERNAL(value) && !VARATT_IS_COMPRESSED(value) &&
           VARSIZE_ANY_EXHDR(value) > 0 && *VARDATA_ANY(value) == '\0';
}

/* The document is a copy, and needs no closing. */
extern void open_packed_fragment(Datum xml, StoredDocument *stored);

/* The text that it stands for, in the current memory context. */
extern Datum packed_fragment_text(Datum xml);

#endif
