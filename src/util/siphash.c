/*
 * SipHash-1-3, the keyed hash from which a store makes its fingerprints.
 *
 * A fingerprint stands in for a whole value, so nobody who lacks the key may be able to find two
 * values that share one. Stores keep the results: they must never change. test/t/siphash.pl
 * compiles this file by itself and checks it against known answers.
 */
#include "postgres.h"

#include "util/siphash.h"

#define FINAL_ROUNDS 3

/* The specification calls these v0 to v3. */
typedef struct SipState
{
    uint64 a, b, c, d;
} SipState;

static inline uint64
rotate(uint64 word, int bits)
{
    return (word << bits) | (word >> (64 - bits));
}

/* One SipRound. */
static pg_attribute_always_inline void
mix(SipState *s)
{
    s->a += s->b;
    s->c += s->d;
    s->b = rotate(s->b, 13) ^ s->a;
    s->d = rotate(s->d, 16) ^ s->c;
    s->a = rotate(s->a, 32) + s->d;
    s->c += s->b;
    s->b = rotate(s->b, 17) ^ s->c;
    s->d = rotate(s->d, 21) ^ s->a;
    s->c = rotate(s->c, 32);
}

/* One round for each word of the message is the 1 of the name, and FINAL_ROUNDS is the 3. */
static pg_attribute_always_inline void
absorb(SipState *s, uint64 word)
{
    s->d ^= word;
    mix(s);
    s->a ^= word;
}

static pg_attribute_always_inline uint64
squeeze(SipState *s)
{
    for (int i = 0; i < FINAL_ROUNDS; i++)
        mix(s);
    return s->a ^ s->b ^ s->c ^ s->d;
}

Bits128
siphash(Bits128 key, Slice message)
{
    /* The constants 0xee and 0xdd are those of the variant with 128 bits of output. */
    SipState s = {key.low ^ UINT64CONST(0x736f6d6570736575),
                  key.high ^ UINT64CONST(0x646f72616e646f6d) ^ 0xee,
                  key.low ^ UINT64CONST(0x6c7967656e657261),
                  key.high ^ UINT64CONST(0x7465646279746573)};
    size_t whole = TYPEALIGN_DOWN(8, message.size);
    uint64 last = (uint64) message.size << 56;
    Bits128 hash;

    for (size_t at = 0; at < whole; at += 8)
    {
        uint64 word;

        memcpy(&word, message.data + at, 8);
        absorb(&s, word);
    }
    for (size_t at = whole; at < message.size; at++)
        last |= (uint64) (uint8) message.data[at] << (8 * (at - whole));
    absorb(&s, last);

    s.c ^= 0xee;
    hash.low = squeeze(&s);
    s.b ^= 0xdd;
    hash.high = squeeze(&s);
    return hash;
}
