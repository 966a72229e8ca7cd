/* Memory contexts in which each allocation is a malloc() of its own, for ASan to watch. */
#include "postgres.h"

#include "lib/ilist.h"
#include "utils/memutils.h"

typedef struct Context
{
    dlist_node sibling;
    dlist_head children;
    dlist_head chunks;
    MemoryContextCallback *callbacks;
} Context;

typedef struct Chunk
{
    dlist_node link;
    Context *context;
    size_t size;
} Chunk;

MemoryContext CurrentMemoryContext;

MemoryContext
AllocSetContextCreateInternal(MemoryContext parent, const char *name, Size min, Size first,
                              Size max)
{
    Context *context = malloc(sizeof(Context));

    dlist_init(&context->children);
    dlist_init(&context->chunks);
    context->callbacks = NULL;
    context->sibling = (dlist_node){&context->sibling, &context->sibling};
    if (parent)
        dlist_push_head(&((Context *) parent)->children, &context->sibling);
    return (MemoryContext) context;
}

void
MemoryContextReset(MemoryContext memory)
{
    Context *context = (Context *) memory;

    while (!dlist_is_empty(&context->children))
        MemoryContextDelete((MemoryContext) dlist_head_node(&context->children));
    for (; context->callbacks != NULL; context->callbacks = context->callbacks->next)
        context->callbacks->func(context->callbacks->arg);
    while (!dlist_is_empty(&context->chunks))
        free(dlist_pop_head_node(&context->chunks));
}

void
MemoryContextRegisterResetCallback(MemoryContext memory, MemoryContextCallback *callback)
{
    callback->next = ((Context *) memory)->callbacks;
    ((Context *) memory)->callbacks = callback;
}

void
MemoryContextDelete(MemoryContext memory)
{
    MemoryContextReset(memory);
    dlist_delete(&((Context *) memory)->sibling);
    free(memory);
}

void *
MemoryContextAllocHuge(MemoryContext memory, Size size)
{
    Chunk *chunk = malloc(sizeof(Chunk) + size);

    *chunk = (Chunk){.context = (Context *) memory, .size = size};
    dlist_push_head(&chunk->context->chunks, &chunk->link);
    return chunk + 1;
}

void *
MemoryContextAlloc(MemoryContext memory, Size size)
{
    if (!AllocSizeIsValid(size))
        elog(ERROR, "an allocation of %zu bytes is too large", size);
    return MemoryContextAllocHuge(memory, size);
}

void *
MemoryContextAllocZero(MemoryContext memory, Size size)
{
    return memset(MemoryContextAlloc(memory, size), 0, size);
}

void *
palloc(Size size)
{
    return MemoryContextAlloc(CurrentMemoryContext, size);
}

void *
palloc0(Size size)
{
    return MemoryContextAllocZero(CurrentMemoryContext, size);
}

void
pfree(void *pointer)
{
    Chunk *chunk = (Chunk *) pointer - 1;

    dlist_delete(&chunk->link);
    free(chunk);
}

void *
repalloc(void *pointer, Size size)
{
    const Chunk *old = (Chunk *) pointer - 1;
    void *moved = MemoryContextAlloc((MemoryContext) old->context, size);

    memcpy(moved, pointer, Min(size, old->size));
    pfree(pointer);
    return moved;
}

void *repalloc_huge(void *pointer, Size size) __attribute__((alias("repalloc")));

char *
pnstrdup(const char *string, Size limit)
{
    size_t size = strnlen(string, limit);

    return memcpy(palloc0(size + 1), string, size);
}

char *
pstrdup(const char *string)
{
    return pnstrdup(string, strlen(string));
}

void *
palloc_extended(Size size, int flags)
{
    void *memory = MemoryContextAllocHuge(CurrentMemoryContext, size);

    return flags & MCXT_ALLOC_ZERO ? memset(memory, 0, size) : memory;
}

Size
MemoryContextMemAllocated(MemoryContext memory, bool recurse)
{
    Size size = 0;
    dlist_iter chunk;

    dlist_foreach (chunk, &((Context *) memory)->chunks)
        size += ((Chunk *) chunk.cur)->size;
    return size;
}
