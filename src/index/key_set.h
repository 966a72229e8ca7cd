/* Distinct keys, numbered from 0 in the order in which they first came. */
#ifndef PRELEVEL_INDEX_KEY_SET_H
#define PRELEVEL_INDEX_KEY_SET_H

#include "format/keys.h"
#include "util/arena.h"

typedef struct KeySet
{
    uint32 count;
    uint32 capacity;
    const char **keys; /* each is a varlena, and stays where it is */
    uint32 *hashes;
    uint32 *slots; /* twice the capacity: a key's number plus one, or 0 */
    Arena arena;
    ArenaMark start;
    size_t bytes; /* of the keys */
} KeySet;

/* The set stays in the current memory context. */
extern void key_set_init(KeySet *set);
extern void key_set_clear(KeySet *set);

/* Returns the key's number. An error leaves the set as it was. */
extern uint32 key_set_add(KeySet *set, Slice key);

static inline Slice
key_at(const KeySet *set, uint32 number)
{
    return (Slice){VARDATA_SHORT(set->keys[number]),
                   VARSIZE_SHORT(set->keys[number]) - VARHDRSZ_SHORT};
}

/* The keys' numbers in the order of the keys, in the current memory context. */
extern uint32 *key_set_order(const KeySet *set);

/* As GIN's extractValue returns them. They point into the set. */
extern Datum *key_set_datums(const KeySet *set, int32 *count);

#endif
