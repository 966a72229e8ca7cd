#include "postgres.h"

#include "util/arena.h"

#define FIRST_CHUNK_SIZE 4000
#define CHUNK_SIZE ((size_t) 64 * 1024)

struct ArenaChunk
{
    ArenaChunk *previous;
    size_t size;
    char data[FLEXIBLE_ARRAY_MEMBER];
};

static ArenaChunk *
new_chunk(Arena *arena, size_t size)
{
    ArenaChunk *chunk = MemoryContextAllocHuge(arena->memory, offsetof(ArenaChunk, data) + size);

    chunk->size = size;
    return chunk;
}

static void
push_chunk(Arena *arena, ArenaChunk *chunk)
{
    chunk->previous = arena->chunk;
    arena->chunk = chunk;
    arena->next = chunk->data;
    arena->end = chunk->data + chunk->size;
}

void
arena_init(Arena *arena, MemoryContext memory)
{
    *arena = (Arena){.memory = memory};
    push_chunk(arena, new_chunk(arena, FIRST_CHUNK_SIZE));
}

void
arena_add_chunk(Arena *arena, size_t size)
{
    if (arena->spare != NULL && size <= arena->spare->size)
    {
        push_chunk(arena, arena->spare);
        arena->spare = NULL;
    }
    else
        push_chunk(arena, new_chunk(arena, Max(size, CHUNK_SIZE)));
}

void
arena_drop_chunks(Arena *arena, const ArenaChunk *keep)
{
    while (arena->chunk != keep)
    {
        ArenaChunk *chunk = arena->chunk;

        arena->chunk = chunk->previous;
        if (arena->spare == NULL && chunk->size == CHUNK_SIZE)
            arena->spare = chunk;
        else
            pfree(chunk);
    }
    arena->end = arena->chunk->data + arena->chunk->size;
}

void *
arena_grow(Arena *arena, void *data, size_t old_size, size_t new_size)
{
    size_t old_taken = TYPEALIGN(8, old_size);
    size_t new_taken = TYPEALIGN(8, new_size);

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
