/*
 * The last stage of loading: writes the parser's events out again as XML values.
 *
 * Without a split path, the whole input becomes one value. With one, each element that the path
 * selects becomes a value, called a cut, and all that lies outside is dropped. The path is not
 * followed inside a cut, so cuts do not nest. The loader takes the values from cutter->finished.
 *
 * A value must stand by itself. The parser has expanded its entities and added the DTD's defaults,
 * and the root of a cut is given all the namespace declarations that are in scope.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "load/cutter.h"
#include "util/escape.h"

/* Leaves room for the largest piece that libxml2 hands over, escaped. */
#define MAX_VALUE_SIZE ((int) MaxAllocSize - 64 * 1024 * 1024)

void
cutter_init(Cutter *cutter, const SplitPath *split)
{
    *cutter = (Cutter){.split = split, .open[0].state = SPLIT_START};
    initStringInfo(&cutter->out);
}

static bool
is_writing(const Cutter *cutter)
{
    return cutter->split == NULL || cutter->cut_depth > 0;
}

/* Ends what the event before had to leave open. */
static void
begin_markup(Cutter *cutter)
{
    if (cutter->out.len > MAX_VALUE_SIZE)
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("the XML is too large for one value"),
                errhint("Load its records as rows of their own, as in split => '/%s/*'.",
                        cutter->root_name));
    if (cutter->tag_is_open)
        appendStringInfoChar(&cutter->out, '>');
    if (cutter->cdata_is_open)
        appendStringInfoString(&cutter->out, "]]>");
    cutter->tag_is_open = cutter->cdata_is_open = false;
}

static void
write_name(StringInfo out, const char *prefix, const char *local)
{
    if (prefix != NULL)
    {
        appendStringInfoString(out, prefix);
        appendStringInfoChar(out, ':');
    }
    appendStringInfoString(out, local);
}

static void
write_attribute(StringInfo out, const char *prefix, const char *local, Slice value)
{
    appendStringInfoChar(out, ' ');
    write_name(out, prefix, local);
    appendStringInfoString(out, "=\"");
    append_with_escaping(out, value, ESCAPE_ATTRIBUTE);
    appendStringInfoChar(out, '"');
}

static void
write_declaration(StringInfo out, const char *prefix, const char *uri)
{
    write_attribute(out, prefix ? "xmlns" : NULL, prefix ? prefix : "xmlns", slice_of(uri));
}

/* The parser interns prefixes, so their addresses tell them apart. */
static void
write_declarations_in_scope(Cutter *cutter)
{
    const List *all = cutter->declarations;

    for (int i = 0; i < list_length(all); i += 2)
    {
        int later = i + 2;

        while (later < list_length(all) && list_nth(all, later) != list_nth(all, i))
            later += 2;
        if (later == list_length(all) && slice_of(list_nth(all, i + 1)).size > 0)
            write_declaration(&cutter->out, list_nth(all, i), list_nth(all, i + 1));
    }
}

/* Notes the state and the declarations of an element outside any cut, and may start a cut there. */
static void
follow_split_path(Cutter *cutter, const StartTag *tag)
{
    Assert(cutter->split != NULL && cutter->cut_depth == 0);

    SplitState state = split_path_enter(cutter->split, cutter->open[cutter->depth - 1].state,
                                        slice_of(tag->name.prefix), slice_of(tag->name.local));

    cutter->declarations =
        list_truncate(cutter->declarations, cutter->open[cutter->depth - 1].declaration_count);
    for (int i = 0; i < 2 * tag->declaration_count; i++)
        cutter->declarations = lappend(cutter->declarations, (void *) tag->declarations[i]);
    cutter->open[cutter->depth].state = state;
    cutter->open[cutter->depth].declaration_count = list_length(cutter->declarations);
    if (split_path_selects(cutter->split, state))
        cutter->cut_depth = cutter->depth;
}

void
cutter_start_tag(Cutter *cutter, const StartTag *tag)
{
    StringInfo out = &cutter->out;

    Assert(cutter->depth < MAX_LOAD_DEPTH);
    cutter->text_size = 0;
    if (cutter->depth++ == 0)
        cutter->root_name = tag->name.local;
    if (!is_writing(cutter))
        follow_split_path(cutter, tag);
    if (!is_writing(cutter))
        return;

    begin_markup(cutter);
    appendStringInfoChar(out, '<');
    write_name(out, tag->name.prefix, tag->name.local);
    if (cutter->cut_depth == cutter->depth)
        write_declarations_in_scope(cutter);
    else
        for (size_t i = 0; i < (size_t) tag->declaration_count; i++)
            write_declaration(out, (const char *) tag->declarations[2 * i],
                              (const char *) tag->declarations[2 * i + 1]);
    for (int i = 0; i < tag->attribute_count; i++)
    {
        const SaxAttribute *attribute = &tag->attributes[i];

        write_attribute(
            out, (const char *) attribute->prefix, (const char *) attribute->local,
            (Slice){(const char *) attribute->value, attribute->value_end - attribute->value});
    }
    cutter->tag_is_open = true;
}

/* The list takes the buffer over. */
static void
finish_value(Cutter *cutter)
{
    Slice *value = palloc(sizeof(Slice));

    *value = (Slice){cutter->out.data, cutter->out.len};
    cutter->finished = lappend(cutter->finished, value);
    cutter->cut_depth = 0;
    initStringInfo(&cutter->out);
}

void
cutter_end_tag(Cutter *cutter, const NameKey *name)
{
    Assert(cutter->depth > 0);
    cutter->text_size = 0;
    if (cutter->tag_is_open)
    {
        appendStringInfoString(&cutter->out, "/>");
        cutter->tag_is_open = false;
    }
    else if (is_writing(cutter))
    {
        begin_markup(cutter);
        appendStringInfoString(&cutter->out, "</");
        write_name(&cutter->out, name->prefix, name->local);
        appendStringInfoChar(&cutter->out, '>');
    }
    if (cutter->depth-- == cutter->cut_depth)
        finish_value(cutter);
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
    cutter->longest_text = Max(cutter->longest_text, cutter->text_size);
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
cutter_end(Cutter *cutter)
{
    if (cutter->split == NULL)
        finish_value(cutter);
}
