/* A hash set of keys. Most of a document's keys repeat, so dropping those early saves much sorting.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "index/key_set.h"

#define FIRST_CAPACITY 128

static uint32 *
free_slot(const KeySet *set, uint32 hash)
{
    uint32 mask = 2 * set->capacity - 1;

    while (set->slots[hash & mask] != 0)
        hash++;
    return &set->slots[hash & mask];
}

static void
resize(KeySet *set, uint32 capacity)
{
    size_t bytes_per_key = sizeof(char *) + 3 * sizeof(uint32);
    const char **keys = MemoryContextAllocHuge(set->arena.memory, capacity * bytes_per_key);
    uint32 *hashes = (uint32 *) (keys + capacity);

    if (set->keys != NULL)
    {
        memcpy((void *) keys, (const void *) set->keys, set->count * sizeof(char *));
        memcpy(hashes, set->hashes, set->count * sizeof(uint32));
        pfree((void *) set->keys);
    }
    set->keys = keys;
    set->hashes = hashes;
    set->slots = memset(hashes + capacity, 0, 2 * sizeof(uint32) * capacity);
    set->capacity = capacity;
    for (uint32 i = 0; i < set->count; i++)
        *free_slot(set, hashes[i]) = i + 1;
}

void
key_set_init(KeySet *set)
{
    *set = (KeySet){0};
    arena_init(&set->arena, CurrentMemoryContext);
    set->start = arena_mark(&set->arena);
    resize(set, FIRST_CAPACITY);
}

void
key_set_clear(KeySet *set)
{
    set->count = 0;
    set->bytes = 0;
    arena_release(&set->arena, set->start);
    memset(set->slots, 0, 2 * sizeof(uint32) * set->capacity);
}

uint32
key_set_add(KeySet *set, Slice key)
{
    Assert(key.size >= PLACE_SIZE && key.size <= MAX_KEY_SIZE);

    uint32 hash = slice_hash(key);
    uint32 mask = 2 * set->capacity - 1;

    for (uint32 at = hash, slot; (slot = set->slots[at & mask]) != 0; at++)
        if (set->hashes[slot - 1] == hash && slice_equal(key_at(set, slot - 1), key))
            return slot - 1;
    if (set->count == set->capacity)
        resize(set, 2 * set->capacity);

    char *copy = arena_alloc(&set->arena, VARHDRSZ_SHORT + key.size);

    SET_VARSIZE_SHORT(copy, VARHDRSZ_SHORT + key.size);
    memcpy(VARDATA_SHORT(copy), key.data, key.size);
    set->keys[set->count] = copy;
    set->hashes[set->count] = hash;
    set->bytes += key.size;
    *free_slot(set, hash) = set->count + 1;
    return set->count++;
}

#define ST_SORT sort_numbers
#define ST_ELEMENT_TYPE uint32
#define ST_COMPARE(a, b, set) compare_keys(key_at(set, *(a)), key_at(set, *(b)))
#define ST_COMPARE_ARG_TYPE const KeySet
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

uint32 *
key_set_order(const KeySet *set)
{
    uint32 *order = palloc_extended(set->count * sizeof(uint32), MCXT_ALLOC_HUGE);

    for (uint32 i = 0; i < set->count; i++)
        order[i] = i;
    sort_numbers(order, set->count, set);
    return order;
}

/* In order, since GIN sorts them with a costlier comparison, and first checks for that. */
Datum *
key_set_datums(const KeySet *set, int32 *count)
{
    uint32 *order = key_set_order(set);
    Datum *datums = palloc(set->count * sizeof(Datum));

    for (uint32 i = 0; i < set->count; i++)
        datums[i] = PointerGetDatum(set->keys[order[i]]);
    pfree(order);
    *count = (int32) set->count;
    return datums;
}
