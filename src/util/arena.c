/*
 * The slow paths of an arena: taking and returning slabs.
 *
 * An arena is a stack of slabs from one memory context. The inline functions of arena.h move a
 * pointer within the top slab, and come here only when an allocation or a release crosses its edge.
 * Whatever was left in a slab when the next was pushed stays unused until a release returns there.
 */
#include "postgres.h"

#include "util/arena.h"

/* The first slab is small, so that an arena that is hardly used costs little. */
#define FIRST_SLAB_SIZE 4000
#define SLAB_SIZE ((size_t) 64 * 1024)

struct ArenaSlab
{
    ArenaSlab *previous;
    size_t size;
    char data[FLEXIBLE_ARRAY_MEMBER];
};

static ArenaSlab *
new_slab(Arena *arena, size_t size)
{
    ArenaSlab *slab = MemoryContextAllocHuge(arena->memory, offsetof(ArenaSlab, data) + size);

    slab->size = size;
    return slab;
}

static void
push_slab(Arena *arena, ArenaSlab *slab)
{
    slab->previous = arena->slab;
    arena->slab = slab;
    arena->next = slab->data;
    arena->end = slab->data + slab->size;
}

void
arena_init(Arena *arena, MemoryContext memory)
{
    *arena = (Arena){.memory = memory};
    push_slab(arena, new_slab(arena, FIRST_SLAB_SIZE));
}

/* Pushes a slab with room for at least this many bytes. */
void
arena_add_slab(Arena *arena, size_t size)
{
    if (arena->spare != NULL && size <= arena->spare->size)
    {
        push_slab(arena, arena->spare);
        arena->spare = NULL;
    }
    else
        push_slab(arena, new_slab(arena, Max(size, SLAB_SIZE)));
}

/* Pops the slabs above `keep`. The caller then sets arena->next. */
void
arena_drop_slabs(Arena *arena, const ArenaSlab *keep)
{
    while (arena->slab != keep)
    {
        ArenaSlab *slab = arena->slab;

        Assert(slab->previous != NULL);
        arena->slab = slab->previous;
        if (arena->spare == NULL && slab->size == SLAB_SIZE)
            arena->spare = slab;
        else
            pfree(slab);
    }
    arena->end = arena->slab->data + arena->slab->size;
}

void *
arena_grow(Arena *arena, void *data, size_t old_size, size_t new_size)
{
    size_t old_taken = TYPEALIGN(8, old_size);
    size_t new_taken = TYPEALIGN(8, new_size);

    Assert(new_size >= old_size);
    if (old_size == 0)
        return arena_alloc(arena, new_size);
    if ((char *) data + old_taken == arena->next)
    {
        if (new_taken - old_taken <= (size_t) (arena->end - arena->next))
        {
            arena->next = (char *) data + new_taken;
            return data;
        }
    }
    return memcpy(arena_alloc(arena, new_size), data, old_size);
}

Slice
arena_copy(Arena *arena, Slice slice)
{
    return (Slice){memcpy(arena_alloc(arena, slice.size), slice.data, slice.size), slice.size};
}
