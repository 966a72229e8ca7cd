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

#include "util/slice.h"

/* Takes the next word, as written, off the front of the text. False if there is none. */
extern bool next_word(Slice *text, Slice *word);

/* Into the current memory context, with a terminator that the size does not count. */
extern Slice fold_word(Slice word);

/* Whether a word as written equals a result of fold_word(). */
extern bool word_matches(Slice word, Slice folded);

/* The same for every way of writing the word. */
extern uint32 word_hash(Slice word);

#endif
