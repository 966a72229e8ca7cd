/* A node test resolved against one document's name table. */
#ifndef PRELEVEL_XPATH_TAG_SET_H
#define PRELEVEL_XPATH_TAG_SET_H

#include "xpath/syntax.h"

typedef struct TagSet
{
    bool is_empty;
    TagRange range;
    const uint8 *members; /* a bit for each tag of the range; NULL when the whole range passes */
} TagSet;

/* node() leaves attributes and namespace nodes out: they are no one's children. */
extern TagSet resolve_test(const Document *doc, const NodeTest *test, Arena *arena);

static inline bool
tag_set_contains(const TagSet *set, Tag tag)
{
    uint32 place = tag - set->range.first;

    return !set->is_empty && tag >= set->range.first && tag <= set->range.last &&
           (set->members == NULL || (set->members[place / 8] >> place % 8 & 1));
}

#endif
