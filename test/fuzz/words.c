/* The input is text. Its words must have the same keys whole, folded, and in pieces of any size. */
#include "postgres.h"

#include "format/words.h"
#include "lib/server.h"

void
fuzz_setup(void)
{
}

static void
expect_next_key(Slice *text, ValueKey key)
{
    Slice word;

    if (!next_word(text, &word) || word_key(word) != key || key == OPAQUE_WORD_KEY)
        abort();

    Slice folded = fold_word(word);

    if (word_key(folded) != key || !word_matches(word, folded))
        abort();
}

static void
read_in_pieces(Slice text, size_t piece_size)
{
    WordStream stream = {0};
    Slice unread = text;
    Slice word;
    ValueKey key;

    for (size_t start = 0; start < text.size; start += piece_size)
    {
        Slice piece = {text.data + start, Min(piece_size, text.size - start)};

        while (word_stream_next(&stream, &piece, &key))
            expect_next_key(&unread, key);
    }
    if (word_stream_end(&stream, &key))
        expect_next_key(&unread, key);
    if (next_word(&unread, &word))
        abort();
}

void
fuzz_input(Slice input)
{
    read_in_pieces(input, 1);
    read_in_pieces(input, 7);
    read_in_pieces(input, input.size);
}
