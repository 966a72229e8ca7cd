/* Asks the processor to bring memory into its cache. */
#ifndef PRELEVEL_UTIL_PREFETCH_H
#define PRELEVEL_UTIL_PREFETCH_H

/* The smallest cache line of the usual processors. */
#define PREFETCH_STEP 64

/* Any address will do. GCC drops calls of a function that only prefetches, but for the "asm". */
static inline void
prefetch_line(const void *address)
{
    __builtin_prefetch(address);
    __asm__ volatile("");
}

#endif
