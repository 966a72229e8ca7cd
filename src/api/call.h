/*
 * A call of one of prelevel's own functions, whose first argument is the document. Where that is a
 * shredded column the planner has marked it, and the store is read; otherwise it is shredded in
 * memory. Either way the function sees the same tree.
 */
#ifndef PRELEVEL_API_CALL_H
#define PRELEVEL_API_CALL_H

#include "serve/arguments.h"
#include "serve/site.h"
#include "tree/document.h"

/* Lasts as long as the call site. */
typedef struct Call
{
    ArgumentCache arguments; /* for the function's own use */
    Arena scratch;           /* emptied before each call */
    ArenaMark scratch_start;
    bool is_marked; /* by the planner, so `site` knows the stores */
    CallSite site;
    ParsedHolder parsed; /* the last value that no store served */
} Call;

/* The document lasts until the body returns. */
typedef Datum (*CallBody)(FunctionCallInfo fcinfo, Call *call, Document *doc);

/* The document must not be NULL. */
extern Datum call_with_document(FunctionCallInfo fcinfo, CallBody body);

/* The same, but a value that no store holds goes to the other function, unparsed. */
extern Datum call_with_store(FunctionCallInfo fcinfo, CallBody body, PGFunction unstored);

#endif
