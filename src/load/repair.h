/* Finds and mends the characters that XML forbids. */
#ifndef PRELEVEL_LOAD_REPAIR_H
#define PRELEVEL_LOAD_REPAIR_H

#include "mb/pg_wchar.h"

#include "util/slice.h"

/* No flaw is longer, unless its references are padded with zeros beyond reason. */
#define MAX_FLAW_SIZE 64

typedef struct Flaw
{
    size_t start;
    size_t size;
    pg_wchar code;   /* what is there, or its first half */
    pg_wchar mended; /* a joined pair, or U+FFFD */
} Flaw;

/* The first flaw that starts before "end". References mean nothing in CDATA and the like. */
extern bool find_flaw(Slice text, size_t end, bool has_references, Flaw *flaw);

#endif
