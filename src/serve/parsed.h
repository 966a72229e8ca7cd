/* The values that were shredded in memory lately, so that all calls on one value share a parse. */
#ifndef PRELEVEL_SERVE_PARSED_H
#define PRELEVEL_SERVE_PARSED_H

#include "lib/ilist.h"

#include "shred/shred.h"

typedef struct ParsedValue
{
    dlist_node link;
    int holder_count;
    MemoryContext memory;
    size_t bytes;     /* that it takes */
    Slice datum;      /* as it came, so that a TOAST pointer is known without being followed */
    bool is_expanded; /* for prelevel's own functions */
    Shredded shredded;
    PartSource *source;
    Document document; /* if expanded. Others are opened by each reader for itself */
} ParsedValue;

/* Keeps one value alive, at most until its memory context goes. */
typedef struct ParsedHolder
{
    ParsedValue *value;
    MemoryContextCallback callback;
} ParsedHolder;

/* The holder must lie in that context. */
extern void parsed_holder_init(ParsedHolder *holder, MemoryContext memory);
extern void parsed_let_go(ParsedHolder *holder);

/* If the value was shredded lately as the built-ins see it, the holder takes it. Otherwise NULL. */
extern ParsedValue *parsed_recall(ParsedHolder *holder, Datum xml);

/*
 * Shreds the value unless that was done lately, and the holder takes it. It may have a problem. The
 * mode is SHRED_IF_QUIET, SHRED_IF_PLAIN, or SHRED_EXPANDED, which also accepts a fragment.
 */
extern ParsedValue *parsed_value(ParsedHolder *holder, Datum xml, ShredMode mode);

#endif
