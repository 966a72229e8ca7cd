/*
 * What the indexes know of names and values. All of it is lossy: a match is a candidate to check.
 * Namespaces are left out, so that a test of the local name alone is indexed too.
 */
#ifndef PRELEVEL_FORMAT_KEYS_H
#define PRELEVEL_FORMAT_KEYS_H

#include "format/format.h"
#include "util/slice.h"

extern uint32 name_hash(Slice local_name, bool is_attribute);

static inline void
signature_add(NameSignature *signature, uint32 hash)
{
    signature->words[(hash >> 6) % SIGNATURE_WORDS] |= UINT64CONST(1) << (hash % 64);
    signature->words[(hash >> 14) % SIGNATURE_WORDS] |= UINT64CONST(1) << ((hash >> 8) % 64);
}

static inline bool
signature_contains(const NameSignature *outer, const NameSignature *inner)
{
    uint64 missing = 0;

    for (int i = 0; i < SIGNATURE_WORDS; i++)
        missing |= inner->words[i] & ~outer->words[i];
    return missing == 0;
}

/*
 * Every element and attribute puts its keys into the block where it starts: 29 bits of its name,
 * 2 bits of class, and 32 bits of value. Keys are never negative; the store has those for itself.
 */
typedef int64 ValueKey;

typedef enum KeyClass
{
    KEY_OPAQUE, /* the value is too long, or is not one text node: it may equal anything */
    KEY_NUMBER, /* number(value) is not NaN; keys sort as the numbers do */
    KEY_STRING,
    KEY_WORD /* see words.h; outside every range that a search for values reads */
} KeyClass;

#define MAX_KEYED_VALUE_SIZE 1024
#define MAX_KEYS_PER_NODE 2

typedef struct KeyRange
{
    ValueKey low; /* both ends count */
    ValueKey high;
} KeyRange;

static inline ValueKey
make_key(uint32 name, KeyClass class, uint32 value)
{
    return (ValueKey) (((uint64) (name >> 3) << 34) | ((uint64) class << 32) | value);
}

static inline ValueKey
opaque_key(uint32 name)
{
    return make_key(name, KEY_OPAQUE, 0);
}

/* The keys of a node with this value. Returns their number. */
extern int value_keys(uint32 name, Slice value, ValueKey keys[MAX_KEYS_PER_NODE]);

/* Whoever looks for a string or a number must look for opaque_key() too. */
extern ValueKey string_key(uint32 name, Slice value);
extern ValueKey number_key(uint32 name, double value);

#endif
