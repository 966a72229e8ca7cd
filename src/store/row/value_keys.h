/*
 * What a store's rows put into the value index. An anchor or a body that holds a whole document
 * gives that document's keys. A larger document has them in key parts, each of which lists keys of
 * one block, since REINDEX must make the same entries from each row alone.
 */
#ifndef PRELEVEL_STORE_ROW_VALUE_KEYS_H
#define PRELEVEL_STORE_ROW_VALUE_KEYS_H

#include "index/key_query.h"
#include "index/key_set.h"
#include "index/rules.h"
#include "store/row/content.h"

/* These count the anchors and the key parts, and find the key parts of one document. */
extern KeyQuery query_for_anchors(void);
extern KeyQuery query_for_key_parts(void);
extern KeyQuery query_for_key_parts_of(int64 document);

/* Adds the keys of an anchor, a body or a key part. */
extern void add_row_keys(const RowData *data, const KeyRules *rules, KeySet *keys);

/* Told of one key part after another, and of the first pre of the block whose keys it lists. */
typedef void (*KeyPartMade)(void *arg, PartId part, uint32 first_pre, Slice bytes);

/* For a document that has parts. Allocates freely. */
extern void make_key_parts(Document *doc, int64 document, const KeyRules *rules, KeyPartMade made,
                           void *arg);

#endif
