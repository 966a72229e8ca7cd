/* Collects the distinct word keys of one text node at a time. */
#ifndef PRELEVEL_SHRED_NODE_WORDS_H
#define PRELEVEL_SHRED_NODE_WORDS_H

#include "format/words.h"

/* As many as fit beside the node in an empty block. */
#define MAX_NODE_WORDS 960
#define NODE_WORD_SLOTS 2048

/* Starts as zeros. */
typedef struct NodeWords
{
    WordStream stream;
    bool too_many;
    int count;
    ValueKey keys[MAX_NODE_WORDS];
    uint16 slot_of_key[MAX_NODE_WORDS];
    uint16 slots[NODE_WORD_SLOTS]; /* a hash set of places in keys, counted from 1 */
} NodeWords;

extern void node_words_add(NodeWords *words, Slice piece);

/* Returns how many keys the node has. They stay in words->keys until the next node's text comes. */
extern int node_words_finish(NodeWords *words);

#endif
