/*
 * The words of UTF-8 text. Their keys are stored, so the rule is part of the format, and depends on
 * no locale or library:
 *
 *   - a word is a maximal run of letters, numbers and marks that does not start with a mark;
 *   - but a Han, Hiragana or Katakana character, with the marks after it, is a word by itself;
 *   - words are equal if they are after simple case folding. Nothing is normalized.
 *
 * The words of a document are those of its text and CDATA nodes, each node taken by itself.
 */
#ifndef PRELEVEL_FORMAT_WORDS_H
#define PRELEVEL_FORMAT_WORDS_H

#include "format/keys.h"

/* Takes the next word, as written, off the front of the text. False if there is none. */
extern bool next_word(Slice *text, Slice *word);

/* Into the current memory context, with a terminator that the size does not count. */
extern Slice fold_word(Slice word);

/* Whether a word as written equals a result of fold_word(). */
extern bool word_matches(Slice word, Slice folded);

/* The same for every way of writing the word. Never OPAQUE_WORD_KEY. */
extern ValueKey word_key(Slice word);

/* Words have a name of their own, which puts them after all other keys. */
#define WORD_KEY(hash) make_key(PG_UINT32_MAX, KEY_WORD, hash)

/* The block had no room for all its words, and may hold any. */
#define OPAQUE_WORD_KEY WORD_KEY(0)

/* Finds the keys of text that arrives in pieces, which may end anywhere. Starts as zeros. */
typedef struct WordStream
{
    uint64 hash;     /* of the open word */
    uint8 open_kind; /* of its first character */
    uint8 held_size;
    char held[4]; /* the start of a character that the last piece cut */
} WordStream;

/* Consumes the piece up to the end of a word. False if it ran out first. */
extern bool word_stream_next(WordStream *stream, Slice *piece, ValueKey *key);

/* Ends the text and resets the stream. True if that ended a word. */
extern bool word_stream_end(WordStream *stream, ValueKey *key);

#endif
