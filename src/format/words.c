/*
 * Splits UTF-8 text into words, folds their case, and hashes them to keys. words.h gives the rule.
 *
 * Queries have whole strings, and use next_word() and word_key(). The shredder gets text in pieces,
 * and uses a WordStream. Both ways must give the same keys, which the fuzz target "words" checks.
 * ASCII is decided by arithmetic, and all else by the tables of word_tables.h.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"

#include "format/word_tables.h"
#include "format/words.h"

#define REPLACEMENT_CHARACTER 0xFFFD

typedef struct Character
{
    uint32 code;
    uint32 size;
} Character;

static inline uint32
character_size(char lead)
{
    uint8 byte = lead;

    return byte < 0xC0 ? 1 : byte < 0xE0 ? 2 : byte < 0xF0 ? 3 : 4;
}

/* The text is not empty. Bytes that are not UTF-8 give some character, and are never overrun. */
static inline Character
first_character(Slice text)
{
    Assert(text.size > 0);
    if (likely(!IS_HIGHBIT_SET(text.data[0])))
        return (Character){(uint8) text.data[0], 1};

    uint32 size = character_size(text.data[0]);

    if (size == 1 || size > text.size)
        return (Character){REPLACEMENT_CHARACTER, Min(size, text.size)};

    uint32 code = (uint8) text.data[0] & (0x7F >> size);

    for (uint32 i = 1; i < size; i++)
        code = code << 6 | ((uint8) text.data[i] & 0x3F);
    return (Character){code, size};
}

/* A binary search. Each run is its first character, above two bits for the kind. */
static CharacterKind
look_up_kind(uint32 code)
{
    const uint32 *run = kind_runs;

    for (size_t count = lengthof(kind_runs); count > 1; count -= count / 2)
        if (run[count / 2] >> 2 <= code)
            run += count / 2;
    return *run & 3;
}

static inline CharacterKind
kind_of(uint32 code)
{
    if (unlikely(code >= 0x80))
        return look_up_kind(code);
    return (code | 0x20) - 'a' < 26 || code - '0' < 10 ? CHARACTER_LETTER : CHARACTER_SEPARATOR;
}

static uint32
look_up_folding(uint32 code)
{
    const FoldRun *run = fold_runs;

    for (size_t count = lengthof(fold_runs); count > 1; count -= count / 2)
        if (run[count / 2].first <= code)
            run += count / 2;
    return code <= run->last && (code - run->first) % run->step == 0 ? code + run->shift : code;
}

static inline uint32
fold(uint32 code)
{
    if (unlikely(code >= 0x80))
        return look_up_folding(code);
    return code - 'A' < 26 ? code | 0x20 : code;
}

static inline bool
starts_word(CharacterKind kind)
{
    return kind == CHARACTER_LETTER || kind == CHARACTER_ALONE;
}

static inline bool
continues_word(CharacterKind first, CharacterKind next)
{
    return next == CHARACTER_MARK || (next == CHARACTER_LETTER && first == CHARACTER_LETTER);
}

bool
next_word(Slice *text, Slice *word)
{
    Slice rest = *text;
    CharacterKind first = CHARACTER_SEPARATOR;
    const char *start = rest.data;

    while (rest.size > 0 && !starts_word(first))
    {
        Character character = first_character(rest);

        first = kind_of(character.code);
        start = rest.data;
        rest = slice_from(rest, character.size);
    }
    while (rest.size > 0)
    {
        Character character = first_character(rest);

        if (!continues_word(first, kind_of(character.code)))
            break;
        rest = slice_from(rest, character.size);
    }
    *text = rest;
    *word = (Slice){start, rest.data - start};
    return starts_word(first);
}

static inline uint32
take_folded(Slice *text)
{
    Character character = first_character(*text);

    *text = slice_from(*text, character.size);
    return fold(character.code);
}

Slice
fold_word(Slice word)
{
    StringInfoData folded;

    initStringInfo(&folded);
    while (word.size > 0)
    {
        unsigned char bytes[MAX_MULTIBYTE_CHAR_LEN];

        unicode_to_utf8(take_folded(&word), bytes);
        appendBinaryStringInfo(&folded, (char *) bytes, (int) character_size((char) bytes[0]));
    }
    return (Slice){folded.data, folded.len};
}

bool
word_matches(Slice word, Slice folded)
{
    while (word.size > 0 && folded.size > 0)
        if (take_folded(&word) != take_folded(&folded))
            return false;
    return word.size == folded.size;
}

uint32
word_hash(Slice word)
{
    uint64 hash = 0;

    while (word.size > 0)
    {
        hash = (hash ^ take_folded(&word)) * UINT64CONST(0x9E3779B97F4A7C15);
        hash ^= hash >> 29;
    }
    return (uint32) (hash >> 32);
}
