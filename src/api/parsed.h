/* Values shredded in memory, shared among the call sites that are working on them. */
#ifndef PRELEVEL_API_PARSED_H
#define PRELEVEL_API_PARSED_H

#include "tree/document.h"

typedef struct ParsedValue ParsedValue;

/* Keeps one value alive, at most until its memory context goes. */
typedef struct ParsedHolder
{
    ParsedValue *value;
    MemoryContextCallback callback;
} ParsedHolder;

/* The holder must lie in that context. */
extern void parsed_holder_init(ParsedHolder *holder, MemoryContext memory);

/* Lets the holder's value go for this one, which is shredded unless some holder has it already. */
extern Document *parsed_document(ParsedHolder *holder, Datum xml);

#endif
