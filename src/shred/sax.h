/* Runs libxml2's SAX parser into a builder, and bounds what entities and defaults may add. */
#ifndef PRELEVEL_SHRED_SAX_H
#define PRELEVEL_SHRED_SAX_H

#include "shred/builder.h"

typedef struct SaxOutcome
{
    ShredProblem problem;
    char *detail;
    uint16 flags;          /* the DOC_ flags that the events show */
    bool saw_declaration;  /* one that was not cut off beforehand */
    bool saw_entity;       /* a reference that was not expanded */
    bool has_own_dtd;      /* the value itself declares something */
    bool has_bad_uri;      /* which is why it is no document */
    bool has_ascii_markup; /* an attribute is kept with references for what is not ASCII */
    bool was_warned;       /* the built-in would pass a message on */
    int deepest;
} SaxOutcome;

/* A zero byte follows the text. With SHRED_FRAGMENT the root is only a wrapper, and is left out. */
extern SaxOutcome sax_parse(Slice xml, ShredMode mode, Builder *builder);

#endif
