/*
 * Writes a node and its subtree as XML text, for the results of xpath() and XMLTABLE.
 *
 * The text must equal the built-in's, so this follows libxml2's serializer in its quoting, its
 * escaping and the order of its declarations. The subtree is written in one pass in preorder, with
 * a stack of the open elements. The arena is only scratch space, and is left as it was found.
 */
#include "postgres.h"

#include "tree/navigate.h"
#include "tree/serialize.h"
#include "util/escape.h"
#include "util/habits.h"

typedef struct Writer
{
    Document *doc;
    StringInfo out;
    Arena *arena;
    bool is_builtin; /* and so follows this server's libxml2 */
    Escaping attribute_escaping;
    bool omits_inherited;
} Writer;

/* A namespace declaration, and the level of the element that makes it. */
typedef struct Declaration
{
    Slice prefix;
    Slice uri;
    uint8 level;
} Declaration;

typedef struct Declarations
{
    Declaration *items;
    size_t count;
    size_t capacity;
} Declarations;

/* An element that is written without its ancestors must declare the namespaces it had from them. */
typedef struct Inheritance
{
    Declarations inside; /* in scope, and made within the subtree */
    Declarations inherited;
} Inheritance;

void
append_escaped(StringInfo out, Slice string)
{
    append_with_escaping(out, string, ESCAPE_RESULT);
}

static pg_attribute_always_inline void
write_between(StringInfo out, const char *before, Slice string, const char *after)
{
    append_slice(out, slice_of(before));
    append_slice(out, string);
    append_slice(out, slice_of(after));
}

/* Where libxml2 decodes no references, it escapes nothing in a namespace name but its quotes. */
static void
write_unescaped_uri(StringInfo out, Slice uri)
{
    if (memchr(uri.data, '"', uri.size) == NULL)
    {
        write_between(out, "\"", uri, "\"");
        return;
    }

    char quote = memchr(uri.data, '\'', uri.size) ? '"' : '\'';

    appendStringInfoChar(out, quote);
    for (size_t i = 0; i < uri.size; i++)
        if (uri.data[i] == quote)
            appendStringInfoString(out, "&quot;");
        else
            appendStringInfoCharMacro(out, uri.data[i]);
    appendStringInfoChar(out, quote);
}

static void
write_declaration(Writer *writer, Slice prefix, Slice uri)
{
    write_between(writer->out, prefix.size > 0 ? " xmlns:" : " xmlns", prefix, "=");
    if (writer->is_builtin && builtin_habit(HABIT_DECODED_URIS) == HABIT_NO)
    {
        write_unescaped_uri(writer->out, uri);
        return;
    }
    appendStringInfoChar(writer->out, '"');
    append_with_escaping(writer->out, uri,
                         writer->is_builtin ? writer->attribute_escaping : ESCAPE_ATTRIBUTE);
    appendStringInfoChar(writer->out, '"');
}

static void
add_declaration(Declarations *list, Declaration declaration, Arena *arena)
{
    if (list->count == list->capacity)
    {
        list->capacity = Max(8, 2 * list->capacity);
        list->items = arena_grow(arena, list->items, list->count * sizeof(Declaration),
                                 list->capacity * sizeof(Declaration));
    }
    list->items[list->count++] = declaration;
}

static bool
declares(const Declarations *list, Slice prefix)
{
    for (size_t i = list->count; i > 0; i--)
        if (slice_equal(list->items[i - 1].prefix, prefix))
            return true;
    return false;
}

static void
inherit_if_undeclared(Writer *writer, Inheritance *state, Tag tag)
{
    NodeName name = document_name(writer->doc, tag);

    if (name.uri.size == 0 || slice_equal(name.prefix, LITERAL_SLICE("xml")) ||
        declares(&state->inherited, name.prefix) || declares(&state->inside, name.prefix))
        return;
    add_declaration(&state->inherited, (Declaration){name.prefix, name.uri, 0}, writer->arena);
    write_declaration(writer, name.prefix, name.uri);
}

/* Declares what the subtree uses but does not declare, in order of first use. */
static void
write_inherited_declarations(Writer *writer, NodeId root)
{
    Document *doc = writer->doc;
    uint32 end = subtree_end(doc, root);
    Inheritance state = {0};

    for (uint32 pre = id_pre(root); pre < end; pre++)
    {
        NodeId element = document_node(doc, pre);

        if (!tag_is_element(id_tag(element)))
            continue;
        while (state.inside.count > 0 &&
               state.inside.items[state.inside.count - 1].level >= id_level(element))
            state.inside.count--;

        NodeId attached = next_attached(doc, element);

        for (; attached != NO_NODE && tag_is_namespace(id_tag(attached));
             attached = next_attached(doc, attached))
        {
            NodeName name = document_name(doc, id_tag(attached));

            add_declaration(&state.inside, (Declaration){name.local, name.uri, id_level(element)},
                            writer->arena);
        }
        inherit_if_undeclared(writer, &state, id_tag(element));
        for (; attached != NO_NODE; attached = next_attached(doc, attached))
            inherit_if_undeclared(writer, &state, id_tag(attached));
    }
}

static void
write_attribute(Writer *writer, NodeId node)
{
    NodeName name = document_name(writer->doc, id_tag(node));

    write_between(writer->out, " ", name.qualified, "=\"");
    if (name.flags & NAME_HAS_REFERENCES)
        append_slice(writer->out, peek_attribute_markup(writer->doc, node, writer->arena));
    else
        append_with_escaping(writer->out, peek_string_value(writer->doc, node, writer->arena),
                             writer->attribute_escaping);
    appendStringInfoCharMacro(writer->out, '"');
}

/* Writes all of the start tag but its end, and returns the pre that follows it. */
static uint32
write_start_tag(Writer *writer, NodeId element, bool inherits)
{
    Document *doc = writer->doc;
    NodeId node = next_attached(doc, element);
    uint32 next = id_pre(element) + 1;

    appendStringInfoCharMacro(writer->out, '<');
    append_slice(writer->out, document_name(doc, id_tag(element)).qualified);
    for (; node != NO_NODE && tag_is_namespace(id_tag(node));
         node = next_attached(doc, node), next++)
    {
        NodeName name = document_name(doc, id_tag(node));

        write_declaration(writer, name.local, name.uri);
    }
    if (inherits)
        write_inherited_declarations(writer, element);
    for (; node != NO_NODE; node = next_attached(doc, node), next++)
        write_attribute(writer, node);
    return next;
}

/* Adjacent sections are one node, which can thus hold the end marker. */
static void
write_cdata(StringInfo out, Slice text)
{
    const char *marker;

    while ((marker = memmem(text.data, text.size, "]]>", 3)) != NULL)
    {
        size_t size = marker + 2 - text.data;

        write_between(out, "<![CDATA[", (Slice){text.data, size}, "]]>");
        text = slice_from(text, size);
    }
    write_between(out, "<![CDATA[", text, "]]>");
}

static void
write_leaf(Writer *writer, NodeId node)
{
    StringInfo out = writer->out;
    Tag tag = id_tag(node);

    if (tag_is_reference(tag))
    {
        write_between(out, "&", document_name(writer->doc, tag).local, ";");
        return;
    }

    Slice value = peek_string_value(writer->doc, node, writer->arena);

    if (tag == TAG_TEXT)
        append_with_escaping(out, value, ESCAPE_TEXT);
    else if (tag == TAG_CDATA)
        write_cdata(out, value);
    else if (tag == TAG_COMMENT)
        write_between(out, "<!--", value, "-->");
    else
    {
        NodeName name = document_name(writer->doc, tag);

        write_between(out, "<?", name.local, name.flags & NAME_HAS_NO_DATA ? "" : " ");
        write_between(out, "", value, "?>");
    }
}

/* Returns the pre after the subtree. */
static uint32
write_subtree(Writer *writer, NodeId root)
{
    Document *doc = writer->doc;
    NodeId open[MAX_LEVEL + 1]; /* levels rise strictly, whatever the blocks hold */
    int depth = 0;
    NodeId node = root;

    for (;;)
    {
        ArenaMark mark = arena_mark(writer->arena);
        bool is_element = tag_is_element(id_tag(node));
        uint32 pre = id_pre(node) + 1;

        if (is_element)
            pre = write_start_tag(writer, node,
                                  node == root && id_level(root) > 1 && !writer->omits_inherited &&
                                      doc->head.name_counts[NAMES_NAMESPACE] > 0);
        else
            write_leaf(writer, node);
        arena_release(writer->arena, mark);

        /*
         * The next node's level shows whether this one has children, and which elements end here.
         */
        NodeId next = pre < doc->head.node_count ? document_node(doc, pre) : DOCUMENT_NODE;

        if (is_element && id_level(next) > id_level(node))
        {
            appendStringInfoCharMacro(writer->out, '>');
            Assert(depth < (int) lengthof(open));
            open[depth++] = node;
        }
        else if (is_element)
            appendStringInfoString(writer->out, "/>");
        while (depth > 0 && id_level(open[depth - 1]) >= id_level(next))
            write_between(writer->out, "</", document_name(doc, id_tag(open[--depth])).qualified,
                          ">");
        if (depth == 0 || pre >= doc->head.node_count)
            return pre;
        node = next;
    }
}

static void
write_document(Writer *writer)
{
    appendStringInfoString(writer->out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");

    /* With an encoding declared, libxml2 leaves characters beyond ASCII as they are. */
    writer->attribute_escaping = ESCAPE_ATTRIBUTE;
    for (uint32 pre = 1; pre < writer->doc->head.node_count;)
    {
        pre = write_subtree(writer, document_node(writer->doc, pre));
        appendStringInfoChar(writer->out, '\n');
    }
}

static void
write_node(Document *doc, NodeId node, StringInfo out, Arena *arena, bool is_builtin)
{
    Writer writer = {doc, out, arena, is_builtin, ESCAPE_ATTRIBUTE_ASCII};
    ArenaMark mark = arena_mark(arena);
    Tag tag = id_tag(node);

    if (tag == TAG_TEXT || tag_is_attached(tag))
        append_escaped(out, peek_string_value(doc, node, arena));
    else if (tag == TAG_DOCUMENT)
        write_document(&writer);
    else
    {
        if (is_builtin && builtin_habit(HABIT_ASCII_ATTRIBUTES) == HABIT_NO)
            writer.attribute_escaping = ESCAPE_ATTRIBUTE;
        write_subtree(&writer, node);
    }
    arena_release(arena, mark);
}

void
serialize_node(Document *doc, NodeId node, StringInfo out, Arena *arena)
{
    write_node(doc, node, out, arena, true);
}

void
serialize_expanded_node(Document *doc, NodeId node, StringInfo out, Arena *arena)
{
    write_node(doc, node, out, arena, false);
}

void
serialize_node_as_written(Document *doc, NodeId node, StringInfo out, Arena *arena)
{
    Writer writer = {doc, out, arena, true, ESCAPE_ATTRIBUTE_ASCII, .omits_inherited = true};
    ArenaMark mark = arena_mark(arena);

    Assert(node != DOCUMENT_NODE && !tag_is_namespace(id_tag(node)));
    if (tag_is_attached(id_tag(node)))
        write_attribute(&writer, node);
    else
        write_subtree(&writer, node);
    arena_release(arena, mark);
}
