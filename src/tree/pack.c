/* Writes the bytes of format/packed.h. unpack.c reads them. */
#include "postgres.h"

#include "format/packed.h"
#include "tree/navigate.h"
#include "tree/packing.h"
#include "util/compress.h"
#include "util/escape.h"

typedef struct Packer
{
    Document *doc;
    Arena arena;
    uint32 first_name[NAME_CLASS_COUNT];
    StringInfoData codes;
    StringInfoData lengths;
    StringInfoData text;

    /* By the level of the tag that came next: where in `text` the last white space stands. */
    struct
    {
        uint16 start;
        uint16 size;
    } indents[MAX_LEVEL + 1];
} Packer;

static void
append_number(StringInfo out, size_t number)
{
    for (; number >= 0x80; number >>= 7)
        appendStringInfoCharMacro(out, (char) (number | 0x80));
    appendStringInfoCharMacro(out, (char) number);
}

static Slice
bytes_of(const StringInfoData *buffer)
{
    return (Slice){buffer->data, buffer->len};
}

static void
append_name(StringInfo out, const NameEntry *entry, NodeName name, Slice prefixes[NEW_PREFIX])
{
    bool is_short = entry->uri < NEW_PREFIX && entry->flags == 0;
    bool is_local = is_short && slice_equal(name.prefix, prefixes[entry->uri]);

    append_slice(out, is_local ? name.local : name.qualified);
    appendStringInfoChar(out, (char) (is_local   ? entry->uri
                                      : is_short ? NEW_PREFIX + entry->uri
                                                 : LONG_NAME));
    if (is_short)
        prefixes[entry->uri] = name.prefix;
    else
    {
        append_number(out, entry->uri);
        append_number(out, entry->flags);
    }
}

/* A prefix is told from its name by the first colon, so false for a name that has one of its own.
 */
static bool
append_names(Packer *packer, StringInfo out)
{
    const Document *doc = packer->doc;
    Slice prefixes[NEW_PREFIX];
    uint32 count = 0;

    for (int i = 0; i < NEW_PREFIX; i++)
        prefixes[i] = EMPTY_SLICE;
    append_number(out, doc->head.uri_count);
    for (int i = 0; i < doc->head.uri_count; i++)
    {
        append_number(out, doc->uris[i].size);
        append_slice(out, (Slice){doc->strings.data + doc->uris[i].offset, doc->uris[i].size});
    }
    for (int class = 0; class < NAME_CLASS_COUNT; class ++)
    {
        packer->first_name[class] = count;
        count += doc->head.name_counts[class];
        append_number(out, doc->head.name_counts[class]);
        for (int i = 0; i < doc->head.name_counts[class]; i++)
        {
            NodeName name = document_name(doc, class_tags[class].first + i);

            if (memchr(name.local.data, ':', name.local.size) != NULL)
                return false;
            append_name(out, &doc->names[class][i], name, prefixes);
        }
    }
    return out->len <= MAX_PACKED_SECTION;
}

static void
append_name_code(Packer *packer, Tag tag)
{
    NameClass class = tag_is_element(tag)     ? NAMES_ELEMENT
                      : tag_is_attribute(tag) ? NAMES_ATTRIBUTE
                      : tag_is_namespace(tag) ? NAMES_NAMESPACE
                                              : NAMES_INSTRUCTION;
    uint32 name = packer->first_name[class] + tag - class_tags[class].first;

    if (CODE_FIRST_NAME + name <= PG_UINT8_MAX)
        appendStringInfoCharMacro(&packer->codes, (char) (CODE_FIRST_NAME + name));
    else
        append_slice(&packer->codes,
                     (Slice){(char[]){CODE_LONG_NAME, (char) name, (char) (name >> 8)}, 3});
}

static void
append_text(Packer *packer, NodeId node, bool ends_element)
{
    Slice text = peek_string_value(packer->doc, node, &packer->arena);
    int level = id_level(node) - ends_element;
    Slice indent = {packer->text.data + packer->indents[level].start, packer->indents[level].size};

    if (id_tag(node) == TAG_TEXT && slice_equal(text, indent))
    {
        appendStringInfoCharMacro(&packer->codes, (char) (CODE_INDENT + ends_element));
        return;
    }
    if (id_tag(node) == TAG_TEXT && may_be_indent(text))
    {
        packer->indents[level].start = packer->text.len;
        packer->indents[level].size = text.size;
    }
    appendStringInfoCharMacro(
        &packer->codes, (char) (id_tag(node) == TAG_TEXT ? CODE_TEXT + ends_element : CODE_CDATA));
    append_number(&packer->lengths, text.size);
    append_slice(&packer->text, text);
}

static void
append_codes(Packer *packer)
{
    Document *doc = packer->doc;
    int level = 1; /* that the next node has, unless an element ends */

    for (uint32 pre = 1; pre < doc->head.node_count; pre++)
    {
        NodeId node = document_node(doc, pre);
        Tag tag = id_tag(node);

        for (; level > id_level(node); level--)
            appendStringInfoCharMacro(&packer->codes, CODE_END);
        if (tag_is_text(tag))
        {
            bool ends_element = tag == TAG_TEXT && pre + 1 < doc->head.node_count &&
                                id_level(document_node(doc, pre + 1)) < level;

            append_text(packer, node, ends_element);
            level -= ends_element;
        }
        else if (tag == TAG_COMMENT)
            appendStringInfoCharMacro(&packer->codes, CODE_COMMENT);
        else
            append_name_code(packer, tag);
        level += tag_is_element(tag);
    }
}

static void
append_nodes(Packer *packer, StringInfo out)
{
    Document *doc = packer->doc;
    uint32 values_size = doc->head.section_sizes[SECTION_VALUES];

    initStringInfo(&packer->codes);
    initStringInfo(&packer->lengths);
    initStringInfo(&packer->text);
    append_codes(packer);
    append_number(out, doc->head.node_count);
    append_number(out, doc->head.section_sizes[SECTION_TEXT]);
    append_number(out, packer->codes.len);
    append_number(out, packer->lengths.len);
    append_number(out, values_size);
    append_slice(out, bytes_of(&packer->codes));
    append_slice(out, bytes_of(&packer->lengths));
    append_slice(out, document_peek(doc, SECTION_VALUES, 0, values_size, &packer->arena));
    append_slice(out, bytes_of(&packer->text));
}

bool
pack_document(Document *doc, StringInfo out)
{
    const DocumentHead *head = &doc->head;
    Packer packer = {doc};
    StringInfoData names;
    StringInfoData section;

    initStringInfo(&section);
    if (head->node_count > MAX_PACKED_NODES ||
        head->section_sizes[SECTION_TEXT] > MAX_PACKED_SECTION ||
        head->section_sizes[SECTION_VALUES] > MAX_PACKED_SECTION ||
        (head->flags & DOC_HAS_REFERENCES) || head->name_counts[NAMES_REFERENCE] > 0 ||
        !append_names(&packer, &section))
        return false;
    initStringInfo(&names);
    append_compressed(&names, bytes_of(&section));
    append_number(out, head->flags);
    append_number(out, head->parser);
    append_number(out, names.len);
    append_slice(out, bytes_of(&names));

    resetStringInfo(&section);
    arena_init(&packer.arena, CurrentMemoryContext);
    append_nodes(&packer, &section);
    append_compressed(out, bytes_of(&section));
    return true;
}
