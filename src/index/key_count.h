/* How much a query will find, from a few of the index's pages. It needs no ANALYZE. */
#ifndef PRELEVEL_INDEX_KEY_COUNT_H
#define PRELEVEL_INDEX_KEY_COUNT_H

#include "index/gin_pages.h"

/* An entry is a pair of a key and a row, perhaps a dead one that vacuum has yet to remove. */
typedef struct KeyCount
{
    double entries; /* of the keys that pass */
    double margin;  /* how many more there may be, where only a sample was tested */
    double opaque;  /* those among the entries that say nothing of their value */
    double keys;    /* in the query's ranges, whether they pass or not */
    double seeks;
} KeyCount;

/* Exact for small counts. Allocates freely. */
extern KeyCount count_keys(KeyIndex *index, const KeyQuery *query);

#endif
