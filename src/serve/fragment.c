/*
 * Packed fragments. Where planner/fragments.c has proved that an element from xpath() or XMLTABLE
 * goes only to other calls, it is copied out of its document and not written as text.
 *
 * A packed fragment is a zero byte and then a head with all its sections inside, as format/format.h
 * specifies. It points to nothing, so it may pass through a tuplestore, a sort or a worker's queue.
 *
 * It must be the tree that parsing the element's text would give, and that parse must be sure to
 * raise neither an error nor a warning. So each function here returns false for "not certain", and
 * the caller then writes the text.
 */
#include "postgres.h"

#include <libxml/tree.h>

#include "mb/pg_wchar.h"
#include "utils/builtins.h"

#include "serve/fragment.h"
#include "shred/plain.h"
#include "tree/navigate.h"
#include "tree/serialize.h"

/* The head is opened in a StoredDocument. */
#define MAX_HEAD_SIZE sizeof(PGAlignedBlock)
#define MAX_FRAGMENT_NODES 1024
#define MAX_NAMES 128
#define MAX_DECLARATIONS 64
#define NAME_SLOTS (2 * MAX_NAMES)

StaticAssertDecl(MAX_HEAD_SIZE <= PG_UINT16_MAX, "every offset fits in a block's array");

typedef struct CopiedName
{
    NodeName parts;
    NameClass class;
    uint32 hash;
    Tag source_tag;
    Tag tag;
    uint16 uri;
    bool is_bound; /* wherever it occurs in the fragment */
} CopiedName;

typedef struct CopiedNode
{
    CopiedName *name; /* NULL for text and comments */
    Tag tag;
    uint16 offset;
    uint8 level;
} CopiedNode;

typedef struct Fragment
{
    Document *source;
    Arena *arena;

    int name_count;
    uint16 name_counts[NAME_CLASS_COUNT];
    uint8 slots[NAME_SLOTS]; /* a hash set of places in names, counted from 1 */
    int uri_count;
    size_t strings_size;
    int node_count;
    int inherited_count;
    size_t values_size;
    Slice text;

    /* Only what the counts above cover is ever set. */
    CopiedName names[MAX_NAMES];
    Slice uris[MAX_NAMES + 1];
    CopiedNode nodes[MAX_FRAGMENT_NODES]; /* the element's subtree */
    const CopiedName *inherited[MAX_DECLARATIONS];
    char values[MAX_HEAD_SIZE];
} Fragment;

/* Copying the subtree. */

static bool
has_xml_prefix(const NodeName *name)
{
    return slice_equal(name->prefix, LITERAL_SLICE("xml"));
}

/* libxml2 checks the values of xml:id and xml:space. */
static bool
is_plain_name(const NodeName *name, NameClass class)
{
    if ((name->flags & ~NAME_IS_RARE) != 0 ||
        memchr(name->local.data, ':', name->local.size) != NULL)
        return false;
    if (class == NAMES_NAMESPACE)
        return name->uri.size > 0 ? is_plain_uri(name->uri, false) : name->local.size == 0;
    if (has_xml_prefix(name))
        return class == NAMES_ATTRIBUTE && slice_equal(name->local, LITERAL_SLICE("lang"));
    return name->prefix.size == 0 || name->uri.size > 0;
}

/* One document mostly has each URI at one address. */
static bool
is_same_uri(Slice a, Slice b)
{
    return a.size == b.size && (a.data == b.data || slice_equal(a, b));
}

static uint16
intern_uri(Fragment *fragment, Slice uri)
{
    for (int i = 0; i < fragment->uri_count; i++)
        if (is_same_uri(fragment->uris[i], uri))
            return i;
    fragment->uris[fragment->uri_count] = uri;
    fragment->strings_size += uri.size;
    return fragment->uri_count++;
}

static CopiedName *
add_name(Fragment *fragment, Tag tag)
{
    NameClass class = tag_is_element(tag)     ? NAMES_ELEMENT
                      : tag_is_attribute(tag) ? NAMES_ATTRIBUTE
                                              : NAMES_NAMESPACE;
    NodeName parts = document_name(fragment->source, tag);

    if (fragment->name_count == MAX_NAMES || tag == TAG_XML_NAMESPACE ||
        !is_plain_name(&parts, class))
        return NULL;

    CopiedName *name = &fragment->names[fragment->name_count++];

    name->parts = parts;
    name->class = class;
    name->hash = fragment->source->names[class][tag - class_tags[class].first].hash;
    name->source_tag = tag;
    name->tag = class_tags[class].first + fragment->name_counts[class]++;
    name->uri = intern_uri(fragment, parts.uri);
    name->is_bound = parts.uri.size == 0 || has_xml_prefix(&parts);
    fragment->strings_size += parts.qualified.size;
    return name;
}

/* For the source's tag of an element, an attribute or a declaration. NULL if it will not do. */
static inline CopiedName *
intern_name(Fragment *fragment, Tag tag)
{
    uint32 slot = (tag + (tag >> 8)) % NAME_SLOTS;

    for (; fragment->slots[slot] != 0; slot = (slot + 1) % NAME_SLOTS)
        if (fragment->names[fragment->slots[slot] - 1].source_tag == tag)
            return &fragment->names[fragment->slots[slot] - 1];

    CopiedName *name = add_name(fragment, tag);

    if (name != NULL)
        fragment->slots[slot] = fragment->name_count;
    return name;
}

static bool
copy_value(Fragment *fragment, NodeId node)
{
    Slice value = peek_string_value(fragment->source, node, fragment->arena);
    uint32 size = value.size;
    char *at = fragment->values + fragment->values_size;

    if (fragment->values_size + 1 + sizeof(size) + value.size > sizeof(fragment->values))
        return false;
    *at++ = (char) Min(size, VALUE_LONG_LENGTH);
    if (size >= VALUE_LONG_LENGTH)
        at = (char *) memcpy(at, &size, sizeof(size)) + sizeof(size);
    memcpy(at, value.data, size);
    fragment->values_size = at + size - fragment->values;
    return true;
}

static inline uint32
text_position(Document *doc, uint32 pre)
{
    const NodeBlock *block = document_block_at(doc, pre);

    return block->header->text_base + block->offsets[pre - block->first_pre];
}

static bool
copy_nodes(Fragment *fragment, NodeId root, uint32 end)
{
    Document *doc = fragment->source;
    uint32 text_start = text_position(doc, id_pre(root));

    for (uint32 pre = id_pre(root); pre < end; pre++)
    {
        NodeId node = document_node(doc, pre);
        Tag tag = id_tag(node);
        CopiedName *name = NULL;
        size_t offset =
            tag_has_value(tag) ? fragment->values_size : text_position(doc, pre) - text_start;

        if (tag_is_element(tag) || tag_is_attached(tag))
            name = intern_name(fragment, tag);
        if ((name == NULL && tag != TAG_TEXT && tag != TAG_COMMENT) || offset > MAX_HEAD_SIZE ||
            (tag_has_value(tag) && !copy_value(fragment, node)))
            return false;
        fragment->nodes[fragment->node_count++] =
            (CopiedNode){name, name ? name->tag : tag, offset, id_level(node) - id_level(root) + 1};
    }
    return true;
}

/* Finding the declarations that the root inherits, as tree/serialize.c does. */

typedef struct Scope
{
    int count;
    const CopiedNode *declarations[MAX_DECLARATIONS]; /* made within the subtree */
} Scope;

/* Some ancestor declares the prefix, so the source has a name for that declaration. */
static bool
inherit(Fragment *fragment, const NodeName *user)
{
    for (uint32 i = 0; i < fragment->source->head.name_counts[NAMES_NAMESPACE]; i++)
    {
        NodeName declared = document_name(fragment->source, TAG_NAMESPACE + i);

        if (!is_same_uri(declared.uri, user->uri) || !slice_equal(declared.local, user->prefix))
            continue;

        const CopiedName *name = intern_name(fragment, TAG_NAMESPACE + i);

        if (name == NULL || fragment->inherited_count == MAX_DECLARATIONS)
            return false;
        fragment->inherited[fragment->inherited_count++] = name;
        return true;
    }
    return false;
}

static bool
bind_name(Fragment *fragment, const Scope *scope, CopiedName *name)
{
    for (int i = 0; i < fragment->inherited_count && !name->is_bound; i++)
        name->is_bound = slice_equal(fragment->inherited[i]->parts.local, name->parts.prefix);
    if (name->is_bound)
        return true;
    for (int i = 0; i < scope->count; i++)
        if (slice_equal(scope->declarations[i]->name->parts.local, name->parts.prefix))
            return true;
    return inherit(fragment, &name->parts);
}

static bool
find_inherited(Fragment *fragment)
{
    const CopiedNode *end = fragment->nodes + fragment->node_count;
    Scope scope;

    scope.count = 0;
    for (const CopiedNode *element = fragment->nodes; element < end; element++)
    {
        const CopiedNode *attached = element + 1;

        if (!tag_is_element(element->tag))
            continue;
        while (scope.count > 0 && scope.declarations[scope.count - 1]->level > element->level)
            scope.count--;
        for (; attached < end && tag_is_namespace(attached->tag); attached++)
        {
            if (scope.count == MAX_DECLARATIONS)
                return false;
            scope.declarations[scope.count++] = attached;
        }
        if (!element->name->is_bound && !bind_name(fragment, &scope, element->name))
            return false;
        for (; attached < end && tag_is_attribute(attached->tag); attached++)
            if (!attached->name->is_bound && !bind_name(fragment, &scope, attached->name))
                return false;
    }
    return true;
}

/* Writing the head. Its bytes start as zeros, and are aligned. */

static inline void
put_node(const NodeBlock *block, uint32 place, CopiedNode node)
{
    ((Tag *) block->tags)[place] = node.tag;
    ((uint16 *) block->offsets)[place] = node.offset;
    ((uint8 *) block->levels)[place] = node.level;
}

/* The inherited declarations follow the root's own. Returns the greatest level. */
static uint8
write_block(const Fragment *fragment, Slice bytes, uint32 count)
{
    BlockHeader *header = (BlockHeader *) bytes.data;
    uint8 max_level = fragment->inherited_count > 0 ? 2 : 1;
    uint32 place = 0;
    int copied = 0;
    NodeBlock block;

    header->version = FORMAT_VERSION;
    header->node_count = count;
    header->text_end = fragment->text.size;
    for (int i = 0; i < fragment->name_count; i++)
        if (fragment->names[i].class != NAMES_NAMESPACE)
            signature_add(&header->names, fragment->names[i].hash);
    block_open(&block, bytes);

    put_node(&block, place++, (CopiedNode){.tag = TAG_DOCUMENT});
    do
        put_node(&block, place++, fragment->nodes[copied++]);
    while (copied < fragment->node_count && tag_is_namespace(fragment->nodes[copied].tag));
    for (int i = 0; i < fragment->inherited_count; i++)
        put_node(&block, place++, (CopiedNode){.tag = fragment->inherited[i]->tag, .level = 2});
    while (copied < fragment->node_count)
        put_node(&block, place++, fragment->nodes[copied++]);

    for (int i = 0; i < fragment->node_count; i++)
        max_level = Max(max_level, fragment->nodes[i].level);
    header->max_level = max_level;
    return max_level;
}

static size_t
meta_size(const Fragment *fragment)
{
    return fragment->name_count * sizeof(NameEntry) + fragment->uri_count * sizeof(UriEntry) +
           sizeof(BlockEntry) + fragment->strings_size;
}

static void
write_meta(const Fragment *fragment, Slice bytes, uint8 max_level)
{
    NameEntry *entries[NAME_CLASS_COUNT] = {(NameEntry *) bytes.data};
    UriEntry *uris = (UriEntry *) (entries[0] + fragment->name_count);
    BlockEntry *directory = (BlockEntry *) (uris + fragment->uri_count);
    char *strings = (char *) (directory + 1);
    uint32 offset = 0;

    for (int class = 1; class < NAME_CLASS_COUNT; class ++)
        entries[class] = entries[class - 1] + fragment->name_counts[class - 1];
    for (int i = 0; i < fragment->name_count; i++)
    {
        const CopiedName *name = &fragment->names[i];
        Slice qualified = name->parts.qualified;

        *entries[name->class]++ =
            (NameEntry){.hash = name->hash,
                        .offset = offset,
                        .prefix_size = qualified.size - name->parts.local.size,
                        .local_size = name->parts.local.size,
                        .uri = name->uri};
        memcpy(strings + offset, qualified.data, qualified.size);
        offset += qualified.size;
    }
    for (int i = 0; i < fragment->uri_count; i++)
    {
        uris[i] = (UriEntry){offset, fragment->uris[i].size};
        memcpy(strings + offset, fragment->uris[i].data, uris[i].size);
        offset += uris[i].size;
    }
    directory->max_level = max_level;
}

static bool
append_head(StringInfo out, const Fragment *fragment)
{
    uint32 count = 1 + fragment->node_count + fragment->inherited_count;
    DocumentHead head = {.version = FORMAT_VERSION,
                         .flags = DOC_IS_ORDINARY | DOC_PASSES_CASTS,
                         .node_count = count,
                         .root_pre = 1,
                         .block_count = 1,
                         .section_sizes = {[SECTION_BLOCKS] = block_size(count),
                                           [SECTION_TEXT] = fragment->text.size,
                                           [SECTION_VALUES] = fragment->values_size,
                                           [SECTION_META] = meta_size(fragment)},
                         .uri_count = fragment->uri_count,
                         .inline_sections = (1 << SECTION_COUNT) - 1,
                         .parser = fragment->source->head.parser};
    size_t size = sizeof(head);
    HeadView view;

    for (int section = 0; section < SECTION_COUNT; section++)
        size += TYPEALIGN(8, (size_t) head.section_sizes[section]);
    if (size > MAX_HEAD_SIZE)
        return false;
    memcpy(head.name_counts, fragment->name_counts, sizeof(head.name_counts));

    char *bytes = memcpy(arena_alloc_zeroed(fragment->arena, size), &head, sizeof(head));

    head_open(&view, (Slice){bytes, size});
    write_meta(fragment, view.sections[SECTION_META],
               write_block(fragment, view.sections[SECTION_BLOCKS], count));
    memcpy((char *) view.sections[SECTION_VALUES].data, fragment->values, fragment->values_size);
    memcpy((char *) view.sections[SECTION_TEXT].data, fragment->text.data, fragment->text.size);

    appendStringInfoCharMacro(out, '\0');
    appendBinaryStringInfo(out, bytes, (int) size);
    return true;
}

/* The functions of fragment.h. */

bool
append_packed_fragment(StringInfo out, Document *doc, NodeId node, Arena *arena)
{
    if (!tag_is_element(id_tag(node)) || !(doc->head.flags & DOC_IS_ORDINARY) ||
        GetDatabaseEncoding() != PG_UTF8)
        return false;

    uint32 end = subtree_end(doc, node);

    if (end <= id_pre(node) || end - id_pre(node) > MAX_FRAGMENT_NODES)
        return false;

    ArenaMark mark = arena_mark(arena);
    Fragment fragment;

    memset(&fragment, 0, offsetof(Fragment, names));
    fragment.source = doc;
    fragment.arena = arena;
    intern_uri(&fragment, EMPTY_SLICE);

    bool is_packed = copy_nodes(&fragment, node, end) && find_inherited(&fragment);

    if (is_packed)
    {
        /* This comes last, since any other read of the document may take the bytes away. */
        fragment.text = peek_string_value(doc, node, arena);
        is_packed = append_head(out, &fragment);
    }
    arena_release(arena, mark);
    return is_packed;
}

/* An xml value is not aligned as a head must be. */
void
open_packed_fragment(Datum xml, StoredDocument *stored)
{
    Assert(is_packed_fragment(xml));

    Slice head = slice_from(slice_of_varlena(DatumGetPointer(xml)), 1);

    if (head.size > MAX_HEAD_SIZE)
        elog(ERROR, "packed fragment is too large");
    memcpy(stored->head.data, head.data, head.size);
    stored_document_init(stored);
    document_open(&stored->document, (Slice){stored->head.data, head.size}, NULL);
}

Datum
packed_fragment_text(Datum xml)
{
    StoredDocument stored;
    StringInfoData out;
    Arena arena;

    open_packed_fragment(xml, &stored);
    arena_init(&arena, CurrentMemoryContext);
    initStringInfo(&out);
    serialize_node(&stored.document, document_node(&stored.document, stored.document.head.root_pre),
                   &out, &arena);
    return PointerGetDatum(cstring_to_text_with_len(out.data, out.len));
}
