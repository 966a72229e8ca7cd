/* SipHash-1-3 with 128 bits of output, after Aumasson and Bernstein. */
#ifndef PRELEVEL_UTIL_SIPHASH_H
#define PRELEVEL_UTIL_SIPHASH_H

#include "util/slice.h"

typedef struct Bits128
{
    uint64 low;
    uint64 high;
} Bits128;

/* Words are read in the machine's byte order, like everything else that is stored. */
extern Bits128 siphash(Bits128 key, Slice message);

#endif
