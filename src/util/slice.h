/* A string that is not terminated and not owned. */
#ifndef PRELEVEL_UTIL_SLICE_H
#define PRELEVEL_UTIL_SLICE_H

#include "common/hashfn.h"

typedef struct Slice
{
    const char *data; /* never NULL */
    size_t size;
} Slice;

#define EMPTY_SLICE ((Slice){"", 0})
#define LITERAL_SLICE(literal) ((Slice){(literal), sizeof(literal) - 1})

static inline Slice
slice_of(const char *string)
{
    return string ? (Slice){string, strlen(string)} : EMPTY_SLICE;
}

static inline Slice
slice_from(Slice slice, size_t start)
{
    Assert(start <= slice.size);
    return (Slice){slice.data + start, slice.size - start};
}

/* The bytes of a varlena that is not external, without its header. */
static inline Slice
slice_of_varlena(const void *value)
{
    return (Slice){VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value)};
}

/* Into the current memory context. */
static inline Slice
slice_copy(Slice slice)
{
    return (Slice){memcpy(palloc(slice.size), slice.data, slice.size), slice.size};
}

/* The same, followed by a zero byte that the size does not count. */
static inline Slice
slice_copy_terminated(Slice slice)
{
    char *copy = memcpy(palloc(slice.size + 1), slice.data, slice.size);

    copy[slice.size] = '\0';
    return (Slice){copy, slice.size};
}

static inline bool
slice_equal(Slice a, Slice b)
{
    return a.size == b.size && memcmp(a.data, b.data, a.size) == 0;
}

/* By their bytes, and a prefix first. */
static inline int
slice_compare(Slice a, Slice b)
{
    int order = memcmp(a.data, b.data, Min(a.size, b.size));

    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

static inline bool
slice_starts_with(Slice slice, Slice start)
{
    return slice.size >= start.size && memcmp(slice.data, start.data, start.size) == 0;
}

/* Stored keys depend on it. */
static inline uint32
slice_hash(Slice slice)
{
    return hash_bytes((const unsigned char *) slice.data, (int) slice.size);
}

static inline bool
is_xml_space(char c)
{
    return c == ' ' || c == '\n' || c == '\t' || c == '\r';
}

static inline Slice
slice_after_spaces(Slice slice)
{
    while (slice.size > 0 && is_xml_space(slice.data[0]))
        slice = slice_from(slice, 1);
    return slice;
}

#endif
