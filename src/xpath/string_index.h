/* A hash table from strings to nodes, in an arena. */
#ifndef PRELEVEL_XPATH_STRING_INDEX_H
#define PRELEVEL_XPATH_STRING_INDEX_H

#include "xpath/xpath.h"

typedef struct StringIndex StringIndex;

/* Indexes the nodes by their string values. */
extern StringIndex *string_index_build(Document *doc, NodeSet set, Arena *arena, Arena *scratch);

/* The first node with this value, or NO_NODE. The string must survive reads of the document. */
extern NodeId string_index_find(const StringIndex *index, Slice string, Arena *scratch);

/* The same node's index in the set, or SIZE_MAX. */
extern size_t string_index_place(const StringIndex *index, Slice string, Arena *scratch);
extern size_t string_index_count(const StringIndex *index);

#endif
