/* The input is text. Its words must lie in it in order, and have the same hash when folded. */
#include "postgres.h"

#include "format/words.h"
#include "lib/server.h"

void
fuzz_setup(void)
{
}

void
fuzz_input(Slice input)
{
    const char *read_to = input.data;

    for (Slice rest = input, word; next_word(&rest, &word); read_to = word.data + word.size)
    {
        Slice folded = fold_word(word);

        if (word.size == 0 || word.data < read_to ||
            word.data + word.size > input.data + input.size)
            abort();
        if (word_hash(folded) != word_hash(word) || !word_matches(word, folded))
            abort();
    }
}
