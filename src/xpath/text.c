#include "postgres.h"

#include "miscadmin.h"

#include "xpath/text.h"

#define ASCII_COUNT 128

static inline bool
continues_character(char byte)
{
    return ((uint8) byte & 0xC0) == 0x80;
}

/* Takes one character off the string; nothing off an empty one. */
static inline Slice
take_character(Slice *string)
{
    Slice character = {string->data, Min(string->size, 1)};

    while (character.size < string->size && continues_character(string->data[character.size]))
        character.size++;
    *string = slice_from(*string, character.size);
    return character;
}

const char *
find_substring(Slice haystack, Slice needle)
{
    return memmem(haystack.data, haystack.size, needle.data, needle.size);
}

size_t
character_count(Slice string)
{
    size_t count = 0;

    for (size_t i = 0; i < string.size; i++)
        count += !continues_character(string.data[i]);
    return count;
}

Slice
characters_between(Slice string, double first, double end)
{
    size_t position = 1;

    /* Also when either is NaN. */
    if (!(first < end))
        return EMPTY_SLICE;
    for (; string.size > 0 && (double) position < first; position++)
        take_character(&string);

    Slice rest = string;

    for (; rest.size > 0 && (double) position < end; position++)
        take_character(&rest);
    return (Slice){string.data, string.size - rest.size};
}

Slice
normalize_space(Slice string, Arena *arena)
{
    char *out = arena_alloc(arena, string.size);
    size_t size = 0;
    bool after_space = true;

    for (size_t i = 0; i < string.size; i++)
    {
        bool is_space = is_xml_space(string.data[i]);

        out[size] = (char) (is_space ? ' ' : string.data[i]);
        size += !(is_space && after_space);
        after_space = is_space;
    }
    return (Slice){out, size > 0 && after_space ? size - 1 : size};
}

static Slice
replacement_for(Slice character, Slice from, Slice to)
{
    CHECK_FOR_INTERRUPTS();
    while (from.size > 0)
    {
        Slice replacement = take_character(&to);

        if (slice_equal(take_character(&from), character))
            return replacement;
    }
    return character;
}

Slice
translate_characters(Slice string, Slice from, Slice to, Arena *arena)
{
    Slice ascii_replacements[ASCII_COUNT];
    bool known[ASCII_COUNT] = {0};
    size_t capacity = string.size;
    char *out = arena_alloc(arena, capacity);
    size_t size = 0;

    while (string.size > 0)
    {
        Slice character = take_character(&string);
        uint8 byte = (uint8) character.data[0];
        bool is_ascii = byte < ASCII_COUNT;
        Slice replacement = is_ascii && known[byte] ? ascii_replacements[byte]
                                                    : replacement_for(character, from, to);

        if (is_ascii)
        {
            ascii_replacements[byte] = replacement;
            known[byte] = true;
        }
        if (unlikely(size + replacement.size > capacity))
        {
            out = arena_grow(arena, out, capacity, 2 * capacity + replacement.size);
            capacity = 2 * capacity + replacement.size;
        }
        for (size_t i = 0; i < replacement.size; i++)
            out[size++] = replacement.data[i];
    }
    return (Slice){out, size};
}
