/*
 * Turns a node test into the set of tags that pass it in one document.
 *
 * Each document numbers its own names, so resolve_test() runs once for each step and document.
 * After that a node is tested by its tag alone, and no string is compared. An empty set shows that
 * the step finds nothing, before any block is read.
 */
#include "postgres.h"

#include "format/words.h"
#include "xpath/tag_set.h"

static bool
name_passes(const Document *doc, Tag tag, const NodeTest *test)
{
    NodeName name = document_name(doc, tag);

    if (test->has_uri && !slice_equal(name.uri, test->uri))
        return false;
    if (test->ignores_case)
        return word_matches(name.local, test->local);
    return !test->has_local || slice_equal(name.local, test->local);
}

/* The hash rules out most names without a look at their text. */
static inline bool
entry_passes(const Document *doc, NameClass class, uint32 index, const NodeTest *test)
{
    return (!test->has_local || test->ignores_case ||
            doc->names[class][index].hash == test->hash) &&
           name_passes(doc, class_tags[class].first + index, test);
}

static TagSet
resolve_names(const Document *doc, NameClass class, const NodeTest *test, Arena *arena)
{
    TagRange all = class_tags[class];
    uint32 count = Min(doc->head.name_counts[class], all.last - all.first + 1);
    uint32 first = 0;
    uint32 last = 0;
    uint32 found = 0;

    if (!test->has_local && !test->has_uri)
        return (TagSet){count == 0, all, NULL};
    for (uint32 i = 0; i < count; i++)
        if (entry_passes(doc, class, i, test))
        {
            first = found++ == 0 ? i : first;
            last = i;
        }

    TagSet set = {found == 0, {all.first + first, all.first + last}, NULL};

    /* Several tags can pass, as for prefix:*, and others may lie between them. */
    if (found > 0 && found <= last - first)
    {
        uint8 *members = arena_alloc_zeroed(arena, (last - first) / 8 + 1);

        for (uint32 i = first; i <= last; i++)
            members[(i - first) / 8] |= entry_passes(doc, class, i, test) << (i - first) % 8;
        set.members = members;
    }
    return set;
}

TagSet
resolve_test(const Document *doc, const NodeTest *test, Arena *arena)
{
    switch (test->kind)
    {
        case TEST_ELEMENT:
            return resolve_names(doc, NAMES_ELEMENT, test, arena);
        case TEST_ATTRIBUTE:
            return resolve_names(doc, NAMES_ATTRIBUTE, test, arena);
        case TEST_INSTRUCTION:
            return resolve_names(doc, NAMES_INSTRUCTION, test, arena);
        case TEST_NAMESPACE:
            /* The namespace axis compares prefixes itself, since "xml" is in no table. */
            return (TagSet){false, {TAG_NAMESPACE, TAG_XML_NAMESPACE}, NULL};
        case TEST_COMMENT:
            return (TagSet){false, {TAG_COMMENT, TAG_COMMENT}, NULL};
        case TEST_TEXT:
            return (TagSet){false, {TAG_TEXT, TAG_CDATA}, NULL};
        case TEST_NODE:
            break;
    }
    return (TagSet){false, {TAG_DOCUMENT, TAG_MAX}, NULL};
}
