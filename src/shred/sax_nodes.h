/* Turns each SAX event into the nodes that libxml2's own tree would have. */
#ifndef PRELEVEL_SHRED_SAX_NODES_H
#define PRELEVEL_SHRED_SAX_NODES_H

#include "shred/entities.h"
#include "shred/sax.h"
#include "shred/sax_events.h"
#include "util/libxml_guard.h"

typedef struct Sax
{
    xmlParserCtxtPtr parser;
    Builder *builder;
    bool expand_entities;
    bool has_wrapper;
    bool stopped;
    bool error_pending; /* a PostgreSQL error, held until libxml2 has unwound */
    int depth;
    SaxOutcome outcome;
    xmlHashTablePtr ids;
    Expansion expansion;
    LibxmlGuard guard;
} Sax;

static inline void
refuse(Sax *sax, ShredProblem problem)
{
    if (sax->outcome.problem == SHRED_OK)
        sax->outcome.problem = problem;
}

/* They take a StartTag, nothing and a Content, and may raise errors. */
extern void add_start_tag(Sax *sax, const void *event);
extern void add_end_tag(Sax *sax, const void *event);
extern void add_content(Sax *sax, const void *event);

#endif
