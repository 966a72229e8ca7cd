/* The keys of a document, a block at a time. */
#ifndef PRELEVEL_INDEX_DOCUMENT_KEYS_H
#define PRELEVEL_INDEX_DOCUMENT_KEYS_H

#include "index/key_set.h"
#include "index/rules.h"
#include "tree/document.h"

typedef struct KeyWalk KeyWalk;

/* The walk lives in the current memory context. The size is that of make_value_key(). */
extern KeyWalk *key_walk_begin(Document *doc, const KeyRules *rules, size_t max_text_size);

/* Adds the keys of the nodes that start in the next block. False if there is none. */
extern bool key_walk_next_block(KeyWalk *walk, KeySet *keys);

#endif
