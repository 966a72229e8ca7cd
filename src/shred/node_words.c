#include "postgres.h"

#include "shred/node_words.h"

static void
add_word(NodeWords *words, ValueKey key)
{
    uint32 slot = (uint32) key % NODE_WORD_SLOTS;

    for (; words->slots[slot] != 0; slot = (slot + 1) % NODE_WORD_SLOTS)
        if (words->keys[words->slots[slot] - 1] == key)
            return;
    if (words->count == MAX_NODE_WORDS)
    {
        words->too_many = true;
        return;
    }
    words->keys[words->count] = key;
    words->slot_of_key[words->count] = slot;
    words->slots[slot] = ++words->count;
}

void
node_words_add(NodeWords *words, Slice piece)
{
    ValueKey key;

    while (!words->too_many && word_stream_next(&words->stream, &piece, &key))
        add_word(words, key);
}

int
node_words_finish(NodeWords *words)
{
    ValueKey key;

    if (word_stream_end(&words->stream, &key))
        add_word(words, key);

    int count = words->too_many ? 1 : words->count;

    if (words->too_many)
        words->keys[0] = OPAQUE_WORD_KEY;
    while (words->count > 0)
        words->slots[words->slot_of_key[--words->count]] = 0;
    words->too_many = false;
    return count;
}
