/* Finding the keys of a query in an index, and their rows. All of it allocates freely. */
#ifndef PRELEVEL_INDEX_KEY_SEARCH_H
#define PRELEVEL_INDEX_KEY_SEARCH_H

#include "index/gin_pages.h"
#include "index/key_set.h"

/* Adds the rows in no order, with repeats, dead or alive. False if the sink did not suffice. */
extern bool find_rows_with_keys(KeyIndex *index, const KeyQuery *query, RowSink *sink);

/* Adds the keys that have rows. False if they are too many, or more than *budget were looked at. */
extern bool list_keys(KeyIndex *index, const KeyQuery *query, int64 *budget, uint32 most,
                      KeySet *keys);

/* Moves *place on to the first one, from itself on, that matches and may have keys. */
extern bool find_place(EntryCursor *cursor, PlacePattern places, Place *place);

#endif
