/*
 * The keys of the indexes. Every element and attribute gives one, and keys sort as their bytes do:
 *
 *   place (8 bytes)   class (1 byte)   value
 *
 * The place is made of hashes of the node's local name and of those above it, so a path needs no
 * catalog to find its keys. All of it is lossy: a match is a candidate to check. Namespaces are
 * left out, so that a test of the local name alone is indexed too.
 */
#ifndef PRELEVEL_FORMAT_KEYS_H
#define PRELEVEL_FORMAT_KEYS_H

#include "port/pg_bswap.h"

#include "format/format.h"
#include "util/slice.h"

/* An attribute and an element of the same name get different hashes. */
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
 * From the top bit down: the version of the keys (2 bits), the name (20), the parent's name (9),
 * the grandparent's (5), the depth (4), and a Bloom filter of all the ancestors' names (24).
 */
typedef uint64 Place;

#define PLACE_SIZE sizeof(Place)
#define PLACE_BITS(value, shift) ((Place) (value) << (shift))

/* Raise it with any change to the keys. A row with keys of another version is always a candidate.
 */
#define KEY_VERSION PLACE_BITS(1, 62)

#define PLACE_VERSION_MASK PLACE_BITS(0x3, 62)
#define PLACE_NAME_MASK (PLACE_VERSION_MASK | PLACE_BITS(0xFFFFF, 42))
#define PLACE_PARENT_MASK PLACE_BITS(0x1FF, 33)
#define PLACE_GRANDPARENT_MASK PLACE_BITS(0x1F, 28)
#define PLACE_DEPTH_MASK PLACE_BITS(0xF, 24)
#define PLACE_ANCESTORS_MASK PLACE_BITS(0xFFFFFF, 0)
#define WHOLE_PLACE PG_UINT64_MAX

/* These take a name_hash(). Above the root element, every name counts as 0. */
static inline Place
place_of_name(uint32 name)
{
    return KEY_VERSION | PLACE_BITS(Max(name >> 12, 1), 42);
}

static inline Place
place_of_parent(uint32 name)
{
    return PLACE_BITS(name >> 23, 33);
}

static inline Place
place_of_grandparent(uint32 name)
{
    return PLACE_BITS(name >> 27, 28);
}

static inline Place
place_of_depth(int depth)
{
    return PLACE_BITS(Min(depth, 15), 24);
}

static inline Place
place_of_ancestor(uint32 name)
{
    return PLACE_BITS(1, (name & 0x7FF) % 24) | PLACE_BITS(1, ((name >> 11) & 0x7FF) % 24);
}

/* No name hashes to 0, which leaves these places for keys that stand for no single path. */
#define PLACE_MARKS (KEY_VERSION | 1) /* see index/marks.h */
#define PLACE_ROWS (KEY_VERSION | 2)  /* see store/row/value_keys.h */
#define PLACE_TEXT_WORDS (KEY_VERSION | 3)
#define PLACE_ATTRIBUTE_WORDS (KEY_VERSION | 4)

/* For the nodes of a listed path that has predicates. */
static inline Place
place_of_qualified_path(uint64 hash)
{
    return KEY_VERSION | PLACE_BITS(1, 41) | hash >> 23;
}

/* The places whose bits under the mask are these. The mask covers the name at least. */
typedef struct PlacePattern
{
    Place mask;
    Place bits;
} PlacePattern;

static inline bool
place_matches(PlacePattern pattern, Place place)
{
    return (place & pattern.mask) == pattern.bits;
}

/* The first is pattern.bits. */
static inline Place
last_place(PlacePattern pattern)
{
    return pattern.bits | ~pattern.mask;
}

/*
 * A whole value that is a CDATA section is followed by a zero byte, which no text has. No key
 * depends on the version of libxml2, which may change under an index.
 */
typedef enum KeyClass
{
    KEY_OPAQUE, /* no value: the node holds more than one text node, and may equal anything */
    KEY_NUMBER, /* 4 bytes that sort as number(value) does, and then the whole value */
    KEY_TEXT,   /* a whole value that is no number */
    KEY_CUT     /* the first CUT_PREFIX_SIZE bytes of a longer one, and 4 bytes of its hash */
} KeyClass;

#define MAX_WHOLE_VALUE_SIZE 96
#define CUT_PREFIX_SIZE 10

/* Of a text in a document that is stored in parts, where each key takes room twice. */
#define MAX_SHORT_TEXT_SIZE 22

/* A key's tail is all that follows its place. */
#define MAX_TAIL_SIZE (1 + sizeof(uint32) + MAX_WHOLE_VALUE_SIZE + 1)
#define MAX_KEY_SIZE (PLACE_SIZE + MAX_TAIL_SIZE)

StaticAssertDecl(MAX_KEY_SIZE < VARATT_SHORT_MAX, "a key is a varlena with a header of one byte");

typedef struct KeyBuffer
{
    uint8 size;
    char bytes[MAX_KEY_SIZE];
} KeyBuffer;

static inline Slice
key_in(const KeyBuffer *buffer)
{
    return (Slice){buffer->bytes, buffer->size};
}

/* Of a key of at least PLACE_SIZE bytes, as the next two. */
static inline Place
key_place(Slice key)
{
    uint64 stored;

    memcpy(&stored, key.data, PLACE_SIZE);
    return pg_ntoh64(stored);
}

static inline Slice
key_tail(Slice key)
{
    return slice_from(key, PLACE_SIZE);
}

static inline int
compare_keys(Slice a, Slice b)
{
    Place first = key_place(a);
    Place second = key_place(b);

    if (first != second)
        return first < second ? -1 : 1;
    return slice_compare(key_tail(a), key_tail(b));
}

/* These start the buffer anew. */
extern void make_key(KeyBuffer *key, Place place, Slice tail);
extern void make_class_key(KeyBuffer *key, Place place, KeyClass class);

/* A text that is no number is cut if it is longer than max_text_size, one of the two sizes above.
 */
extern void make_value_key(KeyBuffer *key, Place place, Slice value, bool is_cdata,
                           size_t max_text_size);

/* The start of the keys of this number, and of others that round alike. */
extern void make_number_key(KeyBuffer *key, Place place, double number, int steps_away);

/* The hash is a word_hash(). */
extern void make_word_key(KeyBuffer *key, Place place, uint32 hash);

extern void append_to_key(KeyBuffer *key, Slice bytes);

/* False unless the tail holds a whole value. */
extern bool whole_value_in(Slice tail, Slice *value, bool *is_cdata);

#endif
