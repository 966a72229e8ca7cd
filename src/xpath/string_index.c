/*
 * Finds nodes by their string values, for id() and for comparisons between node sets.
 *
 * It is a hash table with linear probing, which is filled once and has one entry for each distinct
 * string. It lives in an arena, and is valid only while its document is open.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "tree/navigate.h"
#include "xpath/string_index.h"

/* The strings stay in the document: those of nested elements could be many times its size. */
typedef struct StringEntry
{
    NodeId node;
    uint32 hash;
    uint32 ordinal; /* of the node in its set, from 1; 0 in a free entry */
} StringEntry;

struct StringIndex
{
    Document *doc;
    size_t count;
    size_t mask;
    StringEntry entries[FLEXIBLE_ARRAY_MEMBER];
};

/* The string's entry, or the free one where it belongs. The table is at most two thirds full. */
static size_t
find_place(const StringIndex *index, Slice string, uint32 hash, Arena *scratch)
{
    for (size_t place = hash & index->mask;; place = (place + 1) & index->mask)
    {
        const StringEntry *entry = &index->entries[place];

        CHECK_FOR_INTERRUPTS();
        if (entry->ordinal == 0 ||
            (entry->hash == hash && string_value_equals(index->doc, entry->node, string, scratch)))
            return place;
    }
}

StringIndex *
string_index_build(Document *doc, NodeSet set, Arena *arena, Arena *scratch)
{
    size_t size = pg_nextpower2_size_t(set.count + set.count / 2 + 2);
    StringIndex *index =
        arena_alloc_zeroed(arena, offsetof(StringIndex, entries) + size * sizeof(StringEntry));

    index->doc = doc;
    index->mask = size - 1;
    for (size_t i = 0; i < set.count; i++)
    {
        ArenaMark mark = arena_mark(scratch);
        Slice string = string_value(doc, set.nodes[i], scratch);
        uint32 hash = slice_hash(string);
        StringEntry *entry = &index->entries[find_place(index, string, hash, scratch)];

        if (entry->ordinal == 0)
        {
            *entry = (StringEntry){set.nodes[i], hash, (uint32) i + 1};
            index->count++;
        }
        arena_release(scratch, mark);
    }
    Assert(index->count < size);
    return index;
}

NodeId
string_index_find(const StringIndex *index, Slice string, Arena *scratch)
{
    const StringEntry *entry =
        &index->entries[find_place(index, string, slice_hash(string), scratch)];

    return entry->ordinal != 0 ? entry->node : NO_NODE;
}

size_t
string_index_place(const StringIndex *index, Slice string, Arena *scratch)
{
    const StringEntry *entry =
        &index->entries[find_place(index, string, slice_hash(string), scratch)];

    return entry->ordinal != 0 ? entry->ordinal - 1 : SIZE_MAX;
}

size_t
string_index_count(const StringIndex *index)
{
    return index->count;
}
