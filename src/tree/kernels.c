/*
 * The innermost loops of a query, which search the tag and level arrays of one block, or text.
 *
 * Each loop is here twice, in portable C and for AVX2, and the two must give the same results.
 * Callers go through the table `kernels`, which kernels_choose() fills. Only the marked functions
 * are compiled for AVX2, so the library runs on any processor.
 *
 * A range test is one unsigned comparison: x - first <= last - first.
 */
#include "postgres.h"

#include "tree/document.h"
#include "tree/kernels.h"

#if defined(__x86_64__) && defined(__GNUC__)
#define HAVE_AVX2_KERNELS
#include <immintrin.h>
#endif

static ScanProgress
portable_scan(const NodeBlock *block, uint32 from, uint32 to, const ScanTest *test, NodeId *out,
              uint32 room)
{
    const ScanTest wanted = *test;
    const uint16 tag_span = wanted.tags.last - wanted.tags.first;
    const uint8 level_span = wanted.max_level - wanted.min_level;
    const Tag *tags = block->tags;
    const uint8 *levels = block->levels;
    uint16 found = 0;

    Assert(room > 0 && to <= block->count);
    for (uint32 place = from; place < to; place++)
    {
        if (levels[place] <= wanted.stop_level)
            return (ScanProgress){place, found, true};
        if ((uint16) (tags[place] - wanted.tags.first) <= tag_span &&
            (uint8) (levels[place] - wanted.min_level) <= level_span)
        {
            out[found++] = block_node(block, place);
            if (found == room)
                return (ScanProgress){place + 1, found, false};
        }
    }
    return (ScanProgress){to, found, false};
}

static uint32
portable_next_at_most(const NodeBlock *block, uint32 from, uint8 level)
{
    while (from < block->count && block->levels[from] > level)
        from++;
    return from;
}

static int
portable_last_at_most(const NodeBlock *block, uint32 from, uint32 to, uint8 level)
{
    Assert(to <= block->count);
    while (to > from)
        if (block->levels[--to] <= level)
            return (int) to;
    return -1;
}

static uint32
portable_count(const NodeBlock *block, uint32 from, uint32 to, TagRange tags, uint8 level)
{
    const uint16 tag_span = tags.last - tags.first;
    uint32 count = 0;

    for (uint32 place = from; place < to; place++)
        count += ((uint16) (block->tags[place] - tags.first) <= tag_span) &
                 (block->levels[place] == level);
    return count;
}

/* Compilers give these to whatever vector unit the processor has. A comparison sets all bits. */
#define PORTABLE_LANES 16

typedef uint8 LevelVector __attribute__((vector_size(PORTABLE_LANES)));
typedef Tag TagVector __attribute__((vector_size(PORTABLE_LANES)));
typedef uint8 HalfVector __attribute__((vector_size(PORTABLE_LANES / 2)));

/* A bit for each of eight bytes. The multiplication adds them up in the top byte. */
static inline uint64
bits_of_bytes(const void *bytes)
{
    static const uint8 weights[] = {1, 2, 4, 8, 16, 32, 64, 128};
    uint64 word;
    uint64 weight;

    memcpy(&word, bytes, sizeof(word));
    memcpy(&weight, weights, sizeof(weight));
    return (word & weight) * UINT64CONST(0x0101010101010101) >> 56;
}

static inline uint64
portable_tags_within(const Tag *tags, TagRange range)
{
    TagVector some;

    memcpy(&some, tags, sizeof(some));

    HalfVector fits =
        __builtin_convertvector(some - range.first <= (Tag) (range.last - range.first), HalfVector);

    return bits_of_bytes(&fits);
}

/* Like the loops for AVX2, this loads past the last node, and ignores what it finds there. */
static void
portable_mask(const NodeBlock *block, uint32 from, uint32 to, const ScanTest *test, uint64 *words)
{
    const ScanTest wanted = *test;
    const bool takes_any_tag = wanted.tags.first == 0 && wanted.tags.last == TAG_MAX;

    for (uint32 base = from; base < to; base += MASK_WORD_BITS)
    {
        uint64 word = 0;

        for (uint32 place = base; place < Min(base + MASK_WORD_BITS, to); place += PORTABLE_LANES)
        {
            LevelVector levels;

            memcpy(&levels, block->levels + place, sizeof(levels));
            levels = (LevelVector) (levels - wanted.min_level <=
                                    (uint8) (wanted.max_level - wanted.min_level));

            uint64 bits = bits_of_bytes(&levels) | bits_of_bytes((const char *) &levels + 8) << 8;

            if (!takes_any_tag)
                bits &= portable_tags_within(block->tags + place, wanted.tags) |
                        portable_tags_within(block->tags + place + 8, wanted.tags) << 8;
            word |= bits << (place - base);
        }
        *words++ = to - base >= MASK_WORD_BITS ? word : word & (((uint64) 1 << (to - base)) - 1);
    }
}

static const char *
portable_find(Slice text, Slice needle)
{
    return memmem(text.data, text.size, needle.data, needle.size);
}

#define PORTABLE_KERNELS                                                                           \
    {                                                                                              \
        portable_scan, portable_next_at_most, portable_last_at_most, portable_count,               \
            portable_mask, portable_find                                                           \
    }

Kernels kernels = PORTABLE_KERNELS;

#ifdef HAVE_AVX2_KERNELS

/*
 * These loops test 32 nodes at a time, and get a mask with one bit, or lane, for each. A load may
 * run past the last node into the bytes that the format puts there; those lanes are ignored.
 */
#define AVX2 __attribute__((target("avx2,popcnt")))
#define LANES 32

StaticAssertDecl(BLOCK_OVERREAD >= LANES * sizeof(Tag), "loads must stay inside the block");

AVX2 static inline __m256i
load(const void *address)
{
    return _mm256_loadu_si256((const __m256i *) address);
}

/* AVX2 cannot compare unsigned numbers, but x <= limit just when min(x, limit) is x. */
AVX2 static inline uint32
bytes_at_most(__m256i bytes, __m256i limit)
{
    return (uint32) _mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_min_epu8(bytes, limit), bytes));
}

AVX2 static inline uint32
tags_within(const Tag *tags, __m256i first, __m256i span)
{
    __m256i low = _mm256_sub_epi16(load(tags), first);
    __m256i high = _mm256_sub_epi16(load(tags + LANES / 2), first);
    __m256i packed = _mm256_packs_epi16(_mm256_cmpeq_epi16(_mm256_min_epu16(low, span), low),
                                        _mm256_cmpeq_epi16(_mm256_min_epu16(high, span), high));

    /* Packing interleaves the halves of its two arguments. */
    return (uint32) _mm256_movemask_epi8(_mm256_permute4x64_epi64(packed, 0xD8));
}

static inline uint32
first_lanes(uint32 count)
{
    return count >= LANES ? PG_UINT32_MAX : (1U << count) - 1;
}

AVX2 static ScanProgress
avx2_scan(const NodeBlock *block, uint32 from, uint32 to, const ScanTest *test, NodeId *out,
          uint32 room)
{
    const __m256i first_tag = _mm256_set1_epi16((short) test->tags.first);
    const __m256i tag_span = _mm256_set1_epi16((short) (test->tags.last - test->tags.first));
    const __m256i min_level = _mm256_set1_epi8((char) test->min_level);
    const __m256i level_span = _mm256_set1_epi8((char) (test->max_level - test->min_level));
    const __m256i stop_level = _mm256_set1_epi8((char) test->stop_level);
    uint16 found = 0;

    Assert(room > 0 && to <= block->count);
    for (uint32 base = from; base < to; base += LANES)
    {
        __m256i levels = load(block->levels + base);
        uint32 inside = first_lanes(to - base);
        uint32 stops = bytes_at_most(levels, stop_level) & inside;
        uint32 matches = tags_within(block->tags + base, first_tag, tag_span) &
                         bytes_at_most(_mm256_sub_epi8(levels, min_level), level_span) & inside;

        /* Keep the lanes before the first stop. */
        for (matches &= (stops - 1) & ~stops; matches != 0; matches &= matches - 1)
        {
            uint32 place = base + __builtin_ctz(matches);

            out[found++] = block_node(block, place);
            if (found == room)
                return (ScanProgress){place + 1, found, false};
        }
        if (stops != 0)
            return (ScanProgress){base + __builtin_ctz(stops), found, true};
    }
    return (ScanProgress){to, found, false};
}

AVX2 static uint32
avx2_next_at_most(const NodeBlock *block, uint32 from, uint8 level)
{
    const __m256i limit = _mm256_set1_epi8((char) level);

    for (uint32 base = from; base < block->count; base += LANES)
    {
        uint32 hits = bytes_at_most(load(block->levels + base), limit);

        if (hits != 0)
            return Min(base + __builtin_ctz(hits), block->count);
    }
    return block->count;
}

AVX2 static int
avx2_last_at_most(const NodeBlock *block, uint32 from, uint32 to, uint8 level)
{
    const __m256i limit = _mm256_set1_epi8((char) level);

    Assert(to <= block->count);
    while (to > from)
    {
        uint32 base = to - from > LANES ? to - LANES : from;
        uint32 hits = bytes_at_most(load(block->levels + base), limit) & first_lanes(to - base);

        if (hits != 0)
            return (int) base + LANES - 1 - __builtin_clz(hits);
        to = base;
    }
    return -1;
}

AVX2 static uint32
avx2_count(const NodeBlock *block, uint32 from, uint32 to, TagRange tags, uint8 level)
{
    const __m256i first_tag = _mm256_set1_epi16((short) tags.first);
    const __m256i tag_span = _mm256_set1_epi16((short) (tags.last - tags.first));
    const __m256i wanted = _mm256_set1_epi8((char) level);
    uint32 count = 0;

    for (uint32 base = from; base < to; base += LANES)
    {
        uint32 at_level =
            (uint32) _mm256_movemask_epi8(_mm256_cmpeq_epi8(load(block->levels + base), wanted));

        count +=
            __builtin_popcount(at_level & tags_within(block->tags + base, first_tag, tag_span) &
                               first_lanes(to - base));
    }
    return count;
}

AVX2 static void
avx2_mask(const NodeBlock *block, uint32 from, uint32 to, const ScanTest *test, uint64 *words)
{
    const __m256i first_tag = _mm256_set1_epi16((short) test->tags.first);
    const __m256i tag_span = _mm256_set1_epi16((short) (test->tags.last - test->tags.first));
    const __m256i min_level = _mm256_set1_epi8((char) test->min_level);
    const __m256i level_span = _mm256_set1_epi8((char) (test->max_level - test->min_level));
    const bool takes_any_tag = test->tags.first == 0 && test->tags.last == TAG_MAX;
    const Tag *tags = block->tags;
    const uint8 *levels = block->levels;

    Assert(to <= block->count);
    for (uint32 base = from; base < to; base += MASK_WORD_BITS)
    {
        /* A second half that lies past the end is loaded from the first, and ignored. */
        uint32 high = to - base > LANES ? base + LANES : base;
        uint64 word =
            bytes_at_most(_mm256_sub_epi8(load(levels + base), min_level), level_span) |
            (uint64) bytes_at_most(_mm256_sub_epi8(load(levels + high), min_level), level_span)
                << LANES;

        if (!takes_any_tag)
            word &= tags_within(tags + base, first_tag, tag_span) |
                    (uint64) tags_within(tags + high, first_tag, tag_span) << LANES;
        *words++ = to - base >= MASK_WORD_BITS ? word : word & (((uint64) 1 << (to - base)) - 1);
    }
}

/*
 * Compares the needle only where its first and last bytes fit. If they fit too often the portable
 * search takes over, which is linear for any text. No load goes past the text.
 */
AVX2 static const char *
avx2_find(Slice text, Slice needle)
{
    if (needle.size == 0 || text.size < needle.size + LANES)
        return portable_find(text, needle);

    const __m256i first = _mm256_set1_epi8(needle.data[0]);
    const __m256i last = _mm256_set1_epi8(needle.data[needle.size - 1]);
    const size_t last_base = text.size - needle.size + 1 - LANES;
    size_t compared = 0;

    for (size_t base = 0;; base = Min(base + LANES, last_base))
    {
        const char *start = text.data + base;
        __m256i both = _mm256_and_si256(_mm256_cmpeq_epi8(load(start), first),
                                        _mm256_cmpeq_epi8(load(start + needle.size - 1), last));

        for (uint32 fits = (uint32) _mm256_movemask_epi8(both); fits != 0; fits &= fits - 1)
        {
            if (memcmp(start + __builtin_ctz(fits), needle.data, needle.size) == 0)
                return start + __builtin_ctz(fits);
            compared += needle.size;
            if (compared > text.size)
                return portable_find(slice_from(text, base), needle);
        }
        if (base == last_base)
            return NULL;
    }
}

#endif

void
kernels_choose(bool vectorize)
{
    kernels = (Kernels) PORTABLE_KERNELS;
#ifdef HAVE_AVX2_KERNELS
    if (vectorize && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("popcnt"))
        kernels = (Kernels){avx2_scan,  avx2_next_at_most, avx2_last_at_most,
                            avx2_count, avx2_mask,         avx2_find};
#endif
}
