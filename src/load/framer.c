/*
 * The fourth stage of loading: finds where each document of a stream ends, and mends it on request.
 *
 * libxml2 reads one document, so the next must be kept from it. This file knows just enough XML to
 * count open elements and to tell where a reference counts. It checks nearly nothing: all that it
 * passes goes to libxml2, which refuses a document that was cut in the wrong place.
 *
 * A frame never ends inside markup, which libxml2's push parser does not always resume rightly.
 * Positions are offsets into the text, because that moves as it grows.
 */
#include "postgres.h"

#include <libxml/parserInternals.h>

#include "miscadmin.h"

#include "load/framer.h"
#include "load/repair.h"
#include "shred/shred.h"
#include "util/escape.h"

#define MAX_TEXT_RUN (16 * 1024)
#define NOT_FOUND 0
#define DOCTYPE_WORD LITERAL_SLICE("<!DOCTYPE")
#define ENDLESS_DTD_CAUSE "the DTD has no end"

/* How far the present document has got. */
typedef enum Stage
{
    STAGE_BLANK,
    STAGE_MARKED, /* by a byte order mark */
    STAGE_PROLOG,
    STAGE_ROOTED
} Stage;

struct Framer
{
    Decoder *decoder;
    const char *name;
    Repairs *repairs;
    Stage stage;
    bool has_doctype;
    bool is_first_document;
    int depth;

    StringInfoData text;
    Location text_location;
    size_t start;      /* of the frame */
    Location location; /* of the frame */
    size_t at;         /* what comes before has been read */

    /* Where the frame differs from the text, this has it up to "copied". */
    StringInfoData edited;
    size_t copied;

    Repairs before_doctype;
};

Framer *
framer_create(Decoder *decoder, const char *name, Repairs *repairs)
{
    Framer *framer = palloc(sizeof(Framer));

    *framer = (Framer){.decoder = decoder,
                       .name = name,
                       .repairs = repairs,
                       .is_first_document = true,
                       .text_location = FIRST_LOCATION,
                       .location = FIRST_LOCATION};
    initStringInfo(&framer->text);
    initStringInfo(&framer->edited);
    return framer;
}

static inline size_t
text_size(const Framer *framer)
{
    return framer->text.len;
}

static Slice
text_between(const Framer *framer, size_t start, size_t end)
{
    return (Slice){framer->text.data + start, end - start};
}

static Location
location_of(const Framer *framer, size_t at)
{
    return location_after(framer->location, text_between(framer, framer->start, at));
}

pg_noreturn static void
refuse_here(const Framer *framer, int sqlstate, const char *cause, const char *hint)
{
    ereport(ERROR, errcode(sqlstate),
            errmsg_at(framer->name, location_of(framer, framer->at), cause),
            hint ? errhint("%s", hint) : 0);
}

/* Adds to the text, for something that has started and not ended. False at the end. */
static bool
read_more(Framer *framer)
{
    if (text_size(framer) - framer->at > XML_MAX_LOOKUP_LIMIT)
        refuse_here(framer, ERRCODE_PROGRAM_LIMIT_EXCEEDED, TOO_LONG_CAUSE, NULL);
    return decoder_next(framer->decoder, false, &framer->text, framer->text_location);
}

static inline bool
reaches(Framer *framer, size_t at)
{
    while (unlikely(at >= text_size(framer)))
        if (!read_more(framer))
            return false;
    return true;
}

/* Zero past the end. */
static inline char
peek(Framer *framer, size_t at)
{
    return (char) (reaches(framer, at) ? framer->text.data[at] : '\0');
}

/* Reads no further than it must, since what follows may be in another encoding. */
static bool
is_at(Framer *framer, size_t at, const char *word)
{
    while (*word != '\0' && peek(framer, at++) == *word)
        word++;
    return *word == '\0';
}

static size_t
after_spaces(Framer *framer, size_t at)
{
    while (is_xml_space(peek(framer, at)))
        at++;
    return at;
}

/* The position after the next such word, or the end of the input. */
static size_t
after_word(Framer *framer, size_t at, const char *word)
{
    while (reaches(framer, at))
    {
        const char *first = memchr(framer->text.data + at, word[0], text_size(framer) - at);

        at = first ? (size_t) (first + 1 - framer->text.data) : text_size(framer);
        if (first != NULL && is_at(framer, at, word + 1))
            return at + strlen(word + 1);
    }
    return text_size(framer);
}

/* Editing and mending. */

/* The arguments must not go back before the last edit. */
static void
replace(Framer *framer, size_t start, size_t size, Slice with)
{
    append_slice(&framer->edited, text_between(framer, framer->copied, start));
    append_slice(&framer->edited, with);
    framer->copied = start + size;
}

void
note_repair(Repairs *repairs, int64 *count, Location location)
{
    if (repairs->characters + repairs->dtds == 0)
        repairs->first = location;
    (*count)++;
}

static void
mend_flaw(Framer *framer, size_t start, size_t size, pg_wchar code)
{
    Repairs *repairs = framer->repairs;
    uint8 utf8[4];

    if (repairs->characters + repairs->dtds == 0)
        repairs->first = location_of(framer, start);
    repairs->characters++;
    unicode_to_utf8(code, utf8);
    replace(framer, start, size, (Slice){(const char *) utf8, pg_utf_mblen(utf8)});
}

/* Reads up to "end", or a little further if a flaw lies across it. */
static inline void
advance(Framer *framer, size_t end, bool has_references)
{
    Flaw flaw;

    while (framer->repairs != NULL && framer->at < end &&
           find_flaw(text_between(framer, framer->at, text_size(framer)), end - framer->at,
                     has_references, &flaw))
    {
        mend_flaw(framer, framer->at + flaw.start, flaw.size, flaw.mended);
        framer->at += flaw.start + flaw.size;
    }
    framer->at = Max(framer->at, end);
}

/* The DTD. */

/* The end of the comment or the instruction that starts here, if any does. */
static size_t
after_remark(Framer *framer, size_t at)
{
    return is_at(framer, at, "<!--") ? after_word(framer, at + 4, "-->")
           : is_at(framer, at, "<?") ? after_word(framer, at + 2, "?>")
                                     : NOT_FOUND;
}

/* The position after the ">" or "]>" that is here, if the root element follows it. */
static size_t
after_seeming_end(Framer *framer, size_t at, size_t doctype, bool in_subset)
{
    if (peek(framer, at) != (in_subset ? ']' : '>'))
        return NOT_FOUND;
    if (in_subset && peek(framer, at = after_spaces(framer, at + 1)) != '>')
        return NOT_FOUND;

    CHECK_FOR_INTERRUPTS();

    size_t end = at + 1;

    /* Only comments that have been read already, since these may be no real ones. */
    for (const char *close; is_at(framer, at = after_spaces(framer, at + 1), "<!--");
         at = close + 2 - framer->text.data)
        if ((close = memmem(framer->text.data + at, text_size(framer) - at, "-->", 3)) == NULL)
            return NOT_FOUND;
    if (peek(framer, at) != '<')
        return NOT_FOUND;
    for (size_t name = after_spaces(framer, doctype + DOCTYPE_WORD.size);
         (uint8) peek(framer, name) > ' ' && peek(framer, name) != '['; name++)
        if (peek(framer, ++at) != peek(framer, name))
            return NOT_FOUND;
    return end;
}

/* What ends the literal, the comment or the instruction that starts here, if any does. */
static const char *
closing_word(Framer *framer, size_t at)
{
    char c = peek(framer, at);

    if (c == '<')
        return is_at(framer, at, "<!--") ? "-->" : is_at(framer, at, "<?") ? "?>" : NULL;
    if (!is_xml_space(framer->text.data[at - 1]))
        return NULL;
    return c == '"' ? "\"" : c == '\'' ? "'" : NULL;
}

/*
 * Where the DTD ends by XML's rules. If it lacks a quote, that is far too late or nowhere. Then it
 * is taken to end where the root element seems to start, and the parser will refuse it.
 */
static size_t
find_doctype_end(Framer *framer)
{
    size_t seeming_end = NOT_FOUND;
    const char *closing = NULL;
    bool in_subset = false;

    for (size_t at = framer->at + 2; reaches(framer, at); at++)
    {
        char c = framer->text.data[at];

        if (closing != NULL)
        {
            if (seeming_end == NOT_FOUND)
                seeming_end = after_seeming_end(framer, at, framer->at, in_subset);
            if (is_at(framer, at, closing))
                closing = NULL;
        }
        else if ((closing = closing_word(framer, at)) != NULL)
            at += strlen(closing) - (c != '<' || closing[0] == '?');
        else if (c == '[')
            in_subset = true;
        else if (c == ']' && peek(framer, after_spaces(framer, at + 1)) == '>')
            in_subset = false;
        else if (c == '>' && !in_subset)
            return at + 1;
        else if (c == '<' && peek(framer, at + 1) != '!' && seeming_end != NOT_FOUND)
            break;

        if (seeming_end != NOT_FOUND && at + 1 == text_size(framer) &&
            (decoder_is_at_mark(framer->decoder) || at - framer->at >= XML_MAX_LOOKUP_LIMIT))
            break;
    }
    if (seeming_end == NOT_FOUND)
        refuse_here(framer, ERRCODE_INVALID_XML_DOCUMENT, ENDLESS_DTD_CAUSE, NULL);
    return seeming_end;
}

/* Remarks are dropped with the DTD. libxml2 would stumble over these characters in them. */
static void
read_doctype_remark(Framer *framer, size_t end)
{
    for (size_t at = framer->at + 1; at < end; at++)
    {
        char c = framer->text.data[at];

        if (c == '"' || c == '\'' || c == '<' || c == ']')
        {
            advance(framer, at, false);
            replace(framer, at, 1, LITERAL_SLICE(" "));
        }
    }
    advance(framer, end, false);
}

static void
read_doctype(Framer *framer)
{
    size_t end = find_doctype_end(framer);

    framer->has_doctype = true;
    framer->stage = STAGE_PROLOG;
    if (framer->repairs != NULL)
        framer->before_doctype = *framer->repairs;
    for (size_t at = framer->at + 2; at < end; at++)
    {
        const char *closing = closing_word(framer, at);

        if (closing == NULL)
            continue;

        size_t inside = Min(at + strlen(closing) + (closing[0] == '-'), end);
        const char *found =
            memmem(framer->text.data + inside, end - inside, closing, strlen(closing));
        size_t after = found ? found + strlen(closing) - framer->text.data : end;

        if (framer->text.data[at] == '<')
        {
            advance(framer, at, true);
            read_doctype_remark(framer, after);
        }
        at = after - 1;
    }
    advance(framer, end, true);
}

/* Quotes mean little in a broken DTD, and trusting them could pass over documents too. */
void
framer_pass_over_doctype(Framer *framer)
{
    bool in_subset = false;
    size_t end = NOT_FOUND;

    for (size_t at = framer->start; at < framer->at && end == NOT_FOUND; at++)
    {
        in_subset |= framer->text.data[at] == '[';
        end = after_seeming_end(framer, at, framer->start, in_subset);
    }
    if (end != NOT_FOUND)
        framer->at = end;

    Slice passed = text_between(framer, framer->start + 1, framer->at);

    /* What shows that it has run on into a document. */
    Slice sign = in_subset ? DOCTYPE_WORD : LITERAL_SLICE("<");

    if (memmem(passed.data, passed.size, sign.data, sign.size) != NULL)
    {
        framer->at = framer->start;
        refuse_here(framer, ERRCODE_INVALID_XML_DOCUMENT, ENDLESS_DTD_CAUSE, NULL);
    }
    *framer->repairs = framer->before_doctype;
    note_repair(framer->repairs, &framer->repairs->dtds, framer->location);
}

/* Elements. */

/* A "<" is never inside a tag, so a missing quote or ">" takes us no further than that. */
static size_t
find_tag_end(Framer *framer)
{
    static const bool stops[256] = {[0] = 1, ['<'] = 1, ['>'] = 1, ['"'] = 1, ['\''] = 1};
    char quote = '\0';

    for (size_t at = framer->at + 1; reaches(framer, at);)
    {
        const char *text = framer->text.data;

        while (!stops[(uint8) text[at]])
            at++;
        if (text[at] == '<' || (text[at] == '>' && quote == '\0'))
            return at + 1;
        if (text[at] == quote)
            quote = '\0';
        else if (quote == '\0')
            quote = text[at];
        at += at < text_size(framer);
    }
    return text_size(framer);
}

static void
read_markup(Framer *framer)
{
    size_t at = framer->at;
    char second = peek(framer, at + 1);
    size_t end = NOT_FOUND;

    if (second == '!' || second == '?')
        end = is_at(framer, at, "<![CDATA[") ? after_word(framer, at, "]]>")
                                             : after_remark(framer, at);
    if (end != NOT_FOUND)
    {
        framer->stage = Max(framer->stage, STAGE_PROLOG);
        advance(framer, end, false);
        return;
    }
    end = find_tag_end(framer);
    framer->stage = STAGE_ROOTED;
    if (second == '/')
        framer->depth -= framer->depth > 0;
    else
        framer->depth += end < at + 2 || framer->text.data[end - 2] != '/';
    advance(framer, end, true);
}

static void
read_text(Framer *framer)
{
    size_t at = framer->at;
    size_t limit = at + MAX_TEXT_RUN;

    while (at < limit + MAX_FLAW_SIZE && reaches(framer, at))
    {
        const char *markup = memchr(framer->text.data + at, '<', text_size(framer) - at);

        at = markup ? (size_t) (markup - framer->text.data) : text_size(framer);
        if (markup != NULL)
            break;
    }
    while (at > limit && (framer->text.data[limit] & 0xC0) == 0x80)
        limit++;
    advance(framer, Min(at, limit), true);
}

/* What lies around the root element. */

static bool
is_at_declaration(Framer *framer)
{
    return is_at(framer, framer->at, "<?xml") && is_xml_space(peek(framer, framer->at + 5));
}

/* It may name the old encoding, which libxml2 would obey. Spaces keep the lines and columns. */
static void
blank_declaration(Framer *framer)
{
    size_t end = after_word(framer, framer->at, "?>");
    XmlDeclaration declaration;

    if (!read_declaration(text_between(framer, framer->at, end), &declaration))
        refuse_here(framer, ERRCODE_INVALID_XML_DOCUMENT, "the XML declaration is malformed", NULL);
    for (char *text = framer->text.data; framer->at < end; framer->at++)
        text[framer->at] = (char) (text[framer->at] == '\n' ? '\n' : ' ');
    framer->stage = STAGE_PROLOG;
}

/* No character can stand here, not even U+FFFD, so padding becomes a space. */
static void
read_stray_text(Framer *framer)
{
    Flaw flaw;
    bool is_flaw = find_flaw(text_between(framer, framer->at, text_size(framer)), 1, false, &flaw);

    if (!is_flaw || framer->repairs == NULL)
        refuse_here(framer, ERRCODE_INVALID_XML_DOCUMENT,
                    framer->is_first_document && framer->stage < STAGE_PROLOG
                        ? "it is not XML, which starts with \"<\""
                        : "there is text outside the root element",
                    is_flaw ? CHARACTER_HINT : NULL);
    mend_flaw(framer, framer->at, flaw.size, ' ');
    framer->at += flaw.size;
}

static bool
is_at_byte_order_mark(const Framer *framer)
{
    return slice_starts_with(text_between(framer, framer->at, text_size(framer)), UTF8_BOM);
}

/* Comments and instructions after a root element still belong to its document. */
static bool
is_at_next_document(Framer *framer)
{
    if (framer->text.data[framer->at] != '<')
        return is_at_byte_order_mark(framer);

    char second = peek(framer, framer->at + 1);

    return second == '?'   ? is_at_declaration(framer)
           : second == '!' ? is_at(framer, framer->at, DOCTYPE_WORD.data)
                           : second != '/';
}

/* Reads one thing, unless it needs a frame of another kind. */
static FrameKind
read_outside_root(Framer *framer)
{
    if (framer->at == text_size(framer) &&
        !decoder_next(framer->decoder,
                      framer->stage == STAGE_BLANK || framer->stage == STAGE_ROOTED, &framer->text,
                      framer->text_location))
        return FRAME_STREAM_END;

    if (is_xml_space(framer->text.data[framer->at]))
        framer->at++;
    else if (framer->stage == STAGE_ROOTED && is_at_next_document(framer))
        return FRAME_DOCUMENT_END;
    else if (framer->stage < STAGE_PROLOG && is_at_byte_order_mark(framer))
    {
        replace(framer, framer->at, UTF8_BOM.size, EMPTY_SLICE);
        framer->at += UTF8_BOM.size;
        framer->stage = STAGE_MARKED;
    }
    else if (framer->text.data[framer->at] != '<')
        read_stray_text(framer);
    else if (framer->stage < STAGE_PROLOG && is_at_declaration(framer))
        blank_declaration(framer);
    else if (!framer->has_doctype && is_at(framer, framer->at, DOCTYPE_WORD.data))
        return FRAME_DOCTYPE;
    else
        read_markup(framer);
    return FRAME_CONTENT;
}

/* Drops the text that has been read, once moving the rest costs less than reading that did. */
static void
start_frame(Framer *framer)
{
    StringInfo text = &framer->text;

    framer->location = location_of(framer, framer->at);
    if (framer->at >= text_size(framer) - framer->at)
    {
        text->len -= (int) framer->at;
        memmove(text->data, text->data + framer->at, text->len + 1);
        framer->text_location = framer->location;
        framer->at = 0;
    }
    framer->start = framer->copied = framer->at;
    resetStringInfo(&framer->edited);
}

static Frame
finish_frame(Framer *framer, FrameKind kind)
{
    if (framer->copied == framer->start)
        return (Frame){kind, text_between(framer, framer->start, framer->at), framer->location};
    replace(framer, framer->at, 0, EMPTY_SLICE);
    return (Frame){kind, {framer->edited.data, framer->edited.len}, framer->location};
}

Frame
framer_next(Framer *framer, size_t size)
{
    FrameKind kind = FRAME_CONTENT;

    Assert(size > 0);
    start_frame(framer);
    while (kind == FRAME_CONTENT && framer->at - framer->start < size)
    {
        if (framer->depth == 0)
        {
            /* The parser should first have its say on what may have misled us. */
            if (framer->at > framer->start && framer->at < text_size(framer) &&
                framer->text.data[framer->at] != '<' &&
                !is_xml_space(framer->text.data[framer->at]))
                break;
            kind = read_outside_root(framer);
        }
        else if (!reaches(framer, framer->at))
            kind = FRAME_STREAM_END;
        else if (framer->text.data[framer->at] == '<')
            read_markup(framer);
        else
            read_text(framer);
    }

    if (framer->at > framer->start)
        return finish_frame(framer, FRAME_CONTENT);
    if (kind == FRAME_DOCTYPE)
        read_doctype(framer);
    if (kind == FRAME_DOCUMENT_END)
    {
        framer->stage = STAGE_BLANK;
        framer->has_doctype = framer->is_first_document = false;
    }
    return finish_frame(framer, kind);
}

bool
framer_is_after_last_document(const Framer *framer)
{
    return !framer->is_first_document && framer->stage < STAGE_PROLOG;
}
