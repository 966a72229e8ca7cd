/*
 * Scratch memory that is given back in stack order, at the cost of moving a pointer.
 *
 * Take a mark, allocate, and release the mark: that frees all that was allocated since, and makes
 * any later mark invalid. Allocations are aligned to 8 bytes, and cannot be freed one by one.
 */
#ifndef PRELEVEL_UTIL_ARENA_H
#define PRELEVEL_UTIL_ARENA_H

#include "util/slice.h"

typedef struct ArenaSlab ArenaSlab;

typedef struct Arena
{
    char *next;
    char *end;
    ArenaSlab *slab;
    ArenaSlab *spare; /* spares a loop at a slab's edge from allocating on each turn */
    MemoryContext memory;
} Arena;

typedef struct ArenaMark
{
    ArenaSlab *slab;
    char *next;
} ArenaMark;

/* The arena ends with its memory context. */
extern void arena_init(Arena *arena, MemoryContext memory);

/* Only for the inline functions below. */
extern void arena_add_slab(Arena *arena, size_t size);
extern void arena_drop_slabs(Arena *arena, const ArenaSlab *keep);

/* Keeps the bytes, and their address too if this was the latest allocation and there is room. */
extern void *arena_grow(Arena *arena, void *data, size_t old_size, size_t new_size);
extern Slice arena_copy(Arena *arena, Slice slice);

static inline void *
arena_alloc(Arena *arena, size_t size)
{
    size = TYPEALIGN(8, size);
    if (unlikely(size > (size_t) (arena->end - arena->next)))
        arena_add_slab(arena, size);
    arena->next += size;
    return arena->next - size;
}

static inline void *
arena_alloc_zeroed(Arena *arena, size_t size)
{
    return memset(arena_alloc(arena, size), 0, size);
}

static inline ArenaMark
arena_mark(const Arena *arena)
{
    return (ArenaMark){arena->slab, arena->next};
}

static inline void
arena_release(Arena *arena, ArenaMark mark)
{
    if (unlikely(arena->slab != mark.slab))
        arena_drop_slabs(arena, mark.slab);
    arena->next = mark.next;
}

#endif
