/* A string that is not terminated and not owned. */
#ifndef PRELEVEL_TREE_SLICE_H
#define PRELEVEL_TREE_SLICE_H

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
    return (Slice){slice.data + start, slice.size - start};
}

/* Into the current memory context. */
static inline Slice
slice_copy(Slice slice)
{
    return (Slice){memcpy(palloc(slice.size), slice.data, slice.size), slice.size};
}

static inline bool
slice_equal(Slice a, Slice b)
{
    return a.size == b.size && memcmp(a.data, b.data, a.size) == 0;
}

static inline bool
slice_starts_with(Slice slice, Slice start)
{
    return slice.size >= start.size && memcmp(slice.data, start.data, start.size) == 0;
}

static inline bool
is_xml_space(char c)
{
    return c == ' ' || c == '\n' || c == '\t' || c == '\r';
}

#endif
