/*
 * The last stage of loading: writes the parser's events out again as XML values.
 *
 * Without a split path, each document becomes one value. With one, each element that the path
 * selects becomes a value, called a cut, and all that lies outside is dropped. The path is not
 * followed inside a cut, so cuts do not nest. The loader takes the values from cutter->finished.
 *
 * A value must stand by itself. The parser has expanded its entities and added the DTD's defaults.
 * A cut is either wrapped in its ancestors, or given all the namespace declarations in scope.
 * What is kept of an event is copied, since the parser may be replaced at any time.
 */
#include "postgres.h"

#include <libxml/parserInternals.h>

#include "utils/memutils.h"

#include "load/cutter.h"
#include "serve/encoding.h"
#include "util/escape.h"

/* Leaves room for the largest piece that libxml2 hands over, escaped. */
#define MAX_VALUE_SIZE ((int) MaxAllocSize - 64 * 1024 * 1024)

/* The xml type counts what it has read just before a tag against the tag's limit. */
#define TAG_SLACK 1024

/* In a long value, some versions of it refuse a tag that is longer than this and near the end. */
#define LONG_TAG_SIZE 200

void
cutter_init(Cutter *cutter, const char *name, const SplitPath *split, bool has_ancestors)
{
    *cutter = (Cutter){.name = name,
                       .split = split,
                       .has_ancestors = has_ancestors && split != NULL,
                       .open[0].state = SPLIT_START};
    initStringInfo(&cutter->out);
    initStringInfo(&cutter->names);
    initStringInfo(&cutter->ancestors);
}

static bool
is_writing(const Cutter *cutter)
{
    return cutter->split == NULL || cutter->cut_depth > 0;
}

static Slice
name_at(const Cutter *cutter, int depth)
{
    int start = cutter->open[depth - 1].names_end;

    return (Slice){cutter->names.data + start, cutter->open[depth].names_end - start - 1};
}

const char *
cutter_name_at(const Cutter *cutter, int depth)
{
    return name_at(cutter, depth).data;
}

static void
report_large_value(const Cutter *cutter)
{
    ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
            errmsg("cannot load %s: the XML is too large for one value", cutter->name),
            errhint("Load its records as rows of their own, as in split => '/%s/*'.",
                    cutter->depth > 0 ? message_of_utf8(cutter_name_at(cutter, 1)) : "*"));
}

/* Ends what the event before had to leave open. */
static void
begin_markup(Cutter *cutter)
{
    if (cutter->out.len > MAX_VALUE_SIZE)
        report_large_value(cutter);
    if (cutter->tag_is_open)
        appendStringInfoCharMacro(&cutter->out, '>');
    if (cutter->cdata_is_open)
        appendStringInfoString(&cutter->out, "]]>");
    cutter->tag_is_open = cutter->cdata_is_open = false;
}

static void
write_name(StringInfo out, const char *prefix, const char *local)
{
    if (prefix != NULL)
    {
        append_slice(out, slice_of(prefix));
        appendStringInfoCharMacro(out, ':');
    }
    append_slice(out, slice_of(local));
}

/* In the quotes that the value has fewer of, and with only the references that XML demands. */
static void
write_short_value(StringInfo out, Slice value)
{
    int64 excess = 0;

    for (size_t i = 0; i < value.size; i++)
        excess += (value.data[i] == '"') - (value.data[i] == '\'');

    char quote = excess > 0 ? '\'' : '"';

    appendStringInfoChar(out, quote);
    for (size_t i = 0; i < value.size; i++)
    {
        char c = value.data[i];

        if (c == '<')
            appendStringInfoString(out, "&lt;");
        else if (c == quote || c == '&' || (uint8) c < ' ')
            appendStringInfo(out, "&#%d;", c);
        else
            appendStringInfoCharMacro(out, c);
    }
    appendStringInfoChar(out, quote);
}

static void
write_attribute(StringInfo out, const char *prefix, const char *local, Slice value, bool is_short)
{
    appendStringInfoCharMacro(out, ' ');
    write_name(out, prefix, local);
    appendStringInfoCharMacro(out, '=');
    if (is_short)
    {
        write_short_value(out, value);
        return;
    }
    appendStringInfoCharMacro(out, '"');
    append_with_escaping(out, value, ESCAPE_ATTRIBUTE);
    appendStringInfoCharMacro(out, '"');
}

static void
write_declaration(StringInfo out, const List *all, int index, bool is_short)
{
    const char *prefix = list_nth(all, index);

    write_attribute(out, *prefix ? "xmlns" : NULL, *prefix ? prefix : "xmlns",
                    slice_of(list_nth(all, index + 1)), is_short);
}

static void
write_declarations_in_scope(const Cutter *cutter, StringInfo out, bool is_short)
{
    const List *all = cutter->declarations;

    for (int i = 0; i < list_length(all); i += 2)
    {
        int later = i + 2;

        while (later < list_length(all) && strcmp(list_nth(all, later), list_nth(all, i)) != 0)
            later += 2;
        if (later == list_length(all) && slice_of(list_nth(all, i + 1)).size > 0)
            write_declaration(out, all, i, is_short);
    }
}

static void
write_own_declarations(const Cutter *cutter, int depth, StringInfo out, bool is_short)
{
    for (int i = cutter->open[depth - 1].declarations_end; i < cutter->open[depth].declarations_end;
         i += 2)
        write_declaration(out, cutter->declarations, i, is_short);
}

void
cutter_write_open_tag(const Cutter *cutter, int depth, StringInfo out)
{
    appendStringInfo(out, "<%s", cutter_name_at(cutter, depth));
    write_own_declarations(cutter, depth, out, true);
    appendStringInfoChar(out, '>');
}

/* All but the closing ">". Returns the size. */
static int
write_tag(const Cutter *cutter, const StartTag *tag, StringInfo out, bool is_short)
{
    int start = out->len;

    appendStringInfoCharMacro(out, '<');
    append_slice(out, name_at(cutter, cutter->depth));
    if (cutter->cut_depth == cutter->depth && !cutter->has_ancestors)
        write_declarations_in_scope(cutter, out, is_short);
    else
        write_own_declarations(cutter, cutter->depth, out, is_short);
    for (int i = 0; i < tag->attribute_count; i++)
    {
        const SaxAttribute *attribute = &tag->attributes[i];

        write_attribute(
            out, (const char *) attribute->prefix, (const char *) attribute->local,
            (Slice){(const char *) attribute->value, attribute->value_end - attribute->value},
            is_short);
    }
    return out->len - start;
}

/* The usual escaping can grow a tag past what the xml type takes. */
static int
write_fitting_tag(const Cutter *cutter, const StartTag *tag, StringInfo out)
{
    int size = write_tag(cutter, tag, out, false);

    if (size <= XML_MAX_LOOKUP_LIMIT - TAG_SLACK)
        return size;
    out->len -= size;
    return write_tag(cutter, tag, out, true);
}

/* Notes a tag of the present value, which ends where that now does. */
static void
note_tag(Cutter *cutter, int size, Location location)
{
    if (size > XML_MAX_LOOKUP_LIMIT)
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg_at(cutter->name, location, "a tag would be longer than 10 MB in its row"),
                errdetail("The xml type refuses such a tag, so no dump of it could be restored."));
    if (size > LONG_TAG_SIZE)
        cutter->long_tag_end = cutter->out.len;
    cutter->is_doubtful |= size > XML_MAX_LOOKUP_LIMIT - TAG_SLACK;
}

static void
push_element(Cutter *cutter, const StartTag *tag, Location location)
{
    Assert(cutter->depth < MAX_LOAD_DEPTH);

    const OpenElement *parent = &cutter->open[cutter->depth];
    OpenElement *element = &cutter->open[++cutter->depth];

    cutter->names.len = parent->names_end;
    write_name(&cutter->names, tag->name.prefix, tag->name.local);
    appendStringInfoCharMacro(&cutter->names, '\0');
    for (int i = 0; i < 2 * tag->declaration_count; i++)
    {
        Slice string = slice_of((const char *) tag->declarations[i]);

        cutter->declarations = lappend(cutter->declarations, pstrdup(string.data));
        cutter->declared_size += string.size;
    }
    element->line = location.line;
    element->names_end = cutter->names.len;
    element->declarations_end = list_length(cutter->declarations);
    if (cutter->first_root == NULL)
        cutter->first_root = pstrdup(tag->name.local);
}

static void
pop_element(Cutter *cutter)
{
    const OpenElement *parent = &cutter->open[--cutter->depth];

    while (list_length(cutter->declarations) > parent->declarations_end)
    {
        cutter->declared_size -= strlen(llast(cutter->declarations));
        pfree(llast(cutter->declarations));
        cutter->declarations = list_delete_last(cutter->declarations);
    }
}

/* Notes an element outside any cut, and may start a cut there. */
static void
follow_split_path(Cutter *cutter, const StartTag *tag, Location location)
{
    Assert(cutter->split != NULL && cutter->cut_depth == 0);

    OpenElement *element = &cutter->open[cutter->depth];
    const OpenElement *parent = element - 1;
    StringInfo ancestors = &cutter->ancestors;

    element->state = split_path_enter(cutter->split, parent->state, slice_of(tag->name.prefix),
                                      slice_of(tag->name.local));
    ancestors->len = parent->ancestors_end;
    element->longest_tag = parent->longest_tag;
    if (split_path_selects(cutter->split, element->state))
    {
        cutter->cut_depth = cutter->depth;
        append_slice(&cutter->out, (Slice){ancestors->data, ancestors->len});
        note_tag(cutter, parent->longest_tag, location);
    }
    else if (cutter->has_ancestors && element->state != 0)
    {
        int size = write_fitting_tag(cutter, tag, ancestors);

        element->longest_tag = Max(element->longest_tag, size);
        appendStringInfoChar(ancestors, '>');
    }
    element->ancestors_end = ancestors->len;
}

void
cutter_start_tag(Cutter *cutter, const StartTag *tag, Location location)
{
    cutter->text_size = 0;
    push_element(cutter, tag, location);
    if (!is_writing(cutter))
        follow_split_path(cutter, tag, location);
    if (!is_writing(cutter))
        return;
    begin_markup(cutter);
    note_tag(cutter, write_fitting_tag(cutter, tag, &cutter->out), location);
    cutter->tag_is_open = true;
}

/* The list takes the buffer over. */
static void
finish_value(Cutter *cutter)
{
    CutValue *value = palloc(sizeof(CutValue));
    int size = cutter->out.len;

    value->text = (Slice){cutter->out.data, size};
    value->is_doubtful = size > XML_MAX_LOOKUP_LIMIT - TAG_SLACK &&
                         (cutter->is_doubtful || size - cutter->long_tag_end < TAG_SLACK);
    cutter->finished = lappend(cutter->finished, value);
    cutter->cut_depth = cutter->long_tag_end = 0;
    cutter->text_size = cutter->name_bytes = 0;
    cutter->is_doubtful = false;
    initStringInfo(&cutter->out);
}

static void
write_end_tag(Cutter *cutter, int depth)
{
    Slice name = name_at(cutter, depth);

    begin_markup(cutter);
    append_slice(&cutter->out, LITERAL_SLICE("</"));
    append_slice(&cutter->out, name);
    appendStringInfoCharMacro(&cutter->out, '>');
    if (name.size > LONG_TAG_SIZE)
        cutter->long_tag_end = cutter->out.len;
}

void
cutter_end_tag(Cutter *cutter)
{
    Assert(cutter->depth > 0);
    cutter->text_size = 0;
    if (cutter->tag_is_open)
    {
        append_slice(&cutter->out, LITERAL_SLICE("/>"));
        cutter->tag_is_open = false;
    }
    else if (is_writing(cutter))
        write_end_tag(cutter, cutter->depth);
    if (cutter->depth == cutter->cut_depth)
    {
        for (int depth = cutter->depth - 1; cutter->has_ancestors && depth > 0; depth--)
            write_end_tag(cutter, depth);
        finish_value(cutter);
    }
    pop_element(cutter);
}

/* A long section comes in pieces, and sections that meet may together spell the end marker. */
static void
write_cdata(Cutter *cutter, Slice text)
{
    StringInfo out = &cutter->out;

    if (!cutter->cdata_is_open || out->len > MAX_VALUE_SIZE)
    {
        begin_markup(cutter);
        appendStringInfoString(out, "<![CDATA[");
        cutter->cdata_is_open = true;
    }
    for (size_t i = 0; i < text.size; i++)
    {
        if (text.data[i] == '>' && out->data[out->len - 1] == ']' && out->data[out->len - 2] == ']')
            appendStringInfoString(out, "]]><![CDATA[");
        appendStringInfoCharMacro(out, text.data[i]);
    }
}

void
cutter_data(Cutter *cutter, const DataEvent *event)
{
    StringInfo out = &cutter->out;

    Assert(event->tag != TAG_REFERENCE);
    if (!is_writing(cutter))
        return;
    cutter->text_size += event->size;
    cutter->is_doubtful |= cutter->text_size > XML_MAX_TEXT_LENGTH;
    if (event->tag == TAG_CDATA)
    {
        write_cdata(cutter, (Slice){event->data, event->size});
        return;
    }
    begin_markup(cutter);
    if (event->tag == TAG_TEXT)
        append_with_escaping(out, (Slice){event->data, event->size}, ESCAPE_TEXT);
    else if (event->tag == TAG_COMMENT)
        appendStringInfo(out, "<!--%s-->", event->data);
    else
        appendStringInfo(out, "<?%s%s%s?>", event->name, event->data ? " " : "",
                         event->data ? event->data : "");
}

void
cutter_end_document(Cutter *cutter)
{
    if (cutter->split == NULL)
        finish_value(cutter);
}

void
cutter_note_names(Cutter *cutter, size_t size)
{
    if (!is_writing(cutter))
        return;
    cutter->name_bytes += size;
    cutter->is_doubtful |= cutter->name_bytes > XML_MAX_DICTIONARY_LIMIT;
}

size_t
cutter_inherited_size(const Cutter *cutter)
{
    if (cutter->split == NULL)
        return 0;
    return cutter->has_ancestors ? (size_t) cutter->ancestors.len : cutter->declared_size;
}
