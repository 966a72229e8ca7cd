/*
 * Reads the documents that every version of libxml2 reads alike, several times faster than it does.
 *
 * A plain document is UTF-8 with ASCII names, has no DTD, and stays within the limits below. The
 * reader never decides that a value is malformed: on anything else it gives up. So each read_*()
 * function returns false for "not plain", and may be stricter than XML but never more lenient.
 *
 * The nodes are first listed as events, and go to the builder only when the whole text has passed,
 * because parts that the builder has sent to a store cannot be taken back. The zero byte after the
 * text belongs to no class of characters, so every loop stops there. test/fuzz/plain.c compares the
 * result with libxml2's.
 */
#include "postgres.h"

#include <libxml/tree.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "mb/pg_wchar.h"
#include "miscadmin.h"

#include "shred/plain.h"

/* These bound the memory and the time, and keep clear of every limit of libxml2's. */
#define MAX_PLAIN_DEPTH 200
#define MAX_ATTRIBUTES 64
#define MAX_BINDINGS 256
#define MAX_SYMBOLS 1024
#define MAX_SYMBOL_SIZE 1000
#define MAX_PROBES 32
#define SYMBOL_SLOT_BITS 11

/* Stands for no prefix and for no URI. Its binding is the default namespace. */
#define NO_SYMBOL 0

/* A distinct name, prefix or URI. The builder tells them apart by the address of their text. */
typedef struct Symbol
{
    const char *text;
    const char *local; /* NULL until the symbol is used as a name */
    uint16 size;
    uint16 prefix;
    uint16 bound_uri; /* while it is a prefix in scope */
} Symbol;

typedef enum EventKind
{
    EVENT_OPEN,
    EVENT_CLOSE,
    EVENT_DECLARATION,
    EVENT_ATTRIBUTE,
    EVENT_TEXT,
    EVENT_CDATA,
    EVENT_COMMENT,
    EVENT_INSTRUCTION
} EventKind;

typedef struct Event
{
    const char *data;
    uint32 size : 28;
    uint32 kind : 4;
    uint16 name; /* symbols */
    uint16 uri;
} Event;

typedef struct Binding
{
    uint16 prefix;
    uint16 hidden_uri;
} Binding;

typedef struct OpenElement
{
    uint16 name;
    uint16 first_binding;
} OpenElement;

typedef struct Reader
{
    const char *at;
    const char *end;
    char *decoded; /* where the next text with references or carriage returns goes */
    Event *events;
    uint32 event_count;
    uint32 event_room;
    int depth;
    int binding_count;
    int symbol_count;
    OpenElement open[MAX_PLAIN_DEPTH];
    Binding bindings[MAX_BINDINGS];
    Symbol symbols[MAX_SYMBOLS];
    uint16 slots[1 << SYMBOL_SLOT_BITS]; /* a hash set of symbols */
} Reader;

/* Characters. */

#define NAME_START 0x01
#define NAME_PART 0x02
#define URI_PART 0x04

static const uint8 classes[256] = {['a' ... 'z'] = NAME_START | NAME_PART | URI_PART,
                                   ['A' ... 'Z'] = NAME_START | NAME_PART | URI_PART,
                                   ['_'] = NAME_START | NAME_PART | URI_PART,
                                   ['0' ... '9'] = NAME_PART | URI_PART,
                                   ['-'] = NAME_PART | URI_PART,
                                   ['.'] = NAME_PART | URI_PART,
                                   [':'] = NAME_PART | URI_PART,
                                   ['/'] = URI_PART,
                                   ['~'] = URI_PART,
                                   ['?'] = URI_PART,
                                   ['='] = URI_PART};

static inline bool
is_in_class(char c, uint8 class)
{
    return (classes[(uint8) c] & class) != 0;
}

static inline bool
skip_spaces(Reader *reader)
{
    const char *start = reader->at;

    while (is_xml_space(*reader->at))
        reader->at++;
    return reader->at != start;
}

static inline bool
take(Reader *reader, Slice word)
{
    if (!slice_starts_with((Slice){reader->at, reader->end - reader->at}, word))
        return false;
    reader->at += word.size;
    return true;
}

/* The first byte that is not printable ASCII, or is <, & or `stop`. */
static inline const char *
find_special(const char *at, const char *end, char stop, bool pass_newlines)
{
#ifdef __SSE2__
    for (; end - at >= 16; at += 16)
    {
        __m128i bytes = _mm_loadu_si128((const __m128i *) at);
        __m128i found = _mm_cmplt_epi8(bytes, _mm_set1_epi8(' '));

        if (pass_newlines)
            found = _mm_andnot_si128(_mm_cmpeq_epi8(bytes, _mm_set1_epi8('\n')), found);
        found = _mm_or_si128(found, _mm_cmpeq_epi8(bytes, _mm_set1_epi8('<')));
        found = _mm_or_si128(found, _mm_cmpeq_epi8(bytes, _mm_set1_epi8('&')));
        found = _mm_or_si128(found, _mm_cmpeq_epi8(bytes, _mm_set1_epi8(stop)));
        if (_mm_movemask_epi8(found) != 0)
            return at + __builtin_ctz(_mm_movemask_epi8(found));
    }
#endif
    while (((int8) *at >= ' ' && *at != '<' && *at != '&' && *at != stop) ||
           (pass_newlines && *at == '\n'))
        at++;
    return at;
}

static bool
is_xml_character(uint32 code)
{
    return code == '\t' || code == '\n' || code == '\r' || (code >= ' ' && code < 0xD800) ||
           (code >= 0xE000 && code < 0xFFFE) || (code >= 0x10000 && code <= 0x10FFFF);
}

/* The size of the character that starts with a byte above 127, or 0 if XML does not allow it. */
static int
wide_character_size(const char *at, const char *end)
{
    const unsigned char *bytes = (const unsigned char *) at;
    int size = pg_utf_mblen(bytes);

    return size <= end - at && pg_utf8_islegal(bytes, size) &&
                   is_xml_character(utf8_to_unicode(bytes))
               ? size
               : 0;
}

/* Reads a reference to a character or a predefined entity. Returns 0 for any other. */
static uint32
read_reference(Reader *reader)
{
    static const struct
    {
        Slice spelling;
        char character;
    } predefined[] = {{{"&amp;", 5}, '&'},
                      {{"&lt;", 4}, '<'},
                      {{"&gt;", 4}, '>'},
                      {{"&quot;", 6}, '"'},
                      {{"&apos;", 6}, '\''}};

    for (size_t i = 0; i < lengthof(predefined); i++)
        if (take(reader, predefined[i].spelling))
            return predefined[i].character;
    if (!take(reader, LITERAL_SLICE("&#")))
        return 0;

    bool hex = take(reader, LITERAL_SLICE("x"));
    size_t digits = strspn(reader->at, hex ? "0123456789abcdefABCDEF" : "0123456789");

    if (digits > 7 || reader->at[digits] != ';')
        return 0;

    uint32 code = 0;

    for (; *reader->at != ';'; reader->at++)
        code = code * (hex ? 16 : 10) +
               (*reader->at <= '9' ? *reader->at - '0' : (*reader->at | 0x20) - 'a' + 10);
    reader->at++;
    return is_xml_character(code) ? code : 0;
}

/* Runs of characters. */

/* A run that is being read. It is copied only from its first character that needs decoding. */
typedef struct Run
{
    const char *pending; /* the first byte that is not copied yet */
    char *copy;          /* NULL until then */
} Run;

/* Copies the bytes before `upto`. No decoded text is longer than its spelling. */
static void
flush_run(Reader *reader, Run *run, const char *upto)
{
    if (reader->decoded == NULL)
        reader->decoded = palloc(reader->end - run->pending + MAX_MULTIBYTE_CHAR_LEN);
    if (run->copy == NULL)
        run->copy = reader->decoded;
    memcpy(reader->decoded, run->pending, upto - run->pending);
    reader->decoded += upto - run->pending;
}

/* Puts the character in place of the bytes from `from` to the reader's position. */
static void
replace_in_run(Reader *reader, Run *run, const char *from, uint32 code)
{
    flush_run(reader, run, from);
    unicode_to_utf8(code, (unsigned char *) reader->decoded);
    reader->decoded += pg_utf_mblen((unsigned char *) reader->decoded);
    run->pending = reader->at;
}

/* Passes one special character that does not end the run. */
static bool
read_special(Reader *reader, Run *run, EventKind kind)
{
    const char *from = reader->at;
    uint32 code = kind == EVENT_ATTRIBUTE ? ' ' : '\n';

    if (IS_HIGHBIT_SET(*from))
    {
        reader->at += wide_character_size(from, reader->end);
        return reader->at != from;
    }
    if (*from == '&' && (kind == EVENT_TEXT || kind == EVENT_ATTRIBUTE))
        code = read_reference(reader);
    else if (*from == '\r')
        code = take(reader, LITERAL_SLICE("\r\n")) ? code : 0;
    else if (kind == EVENT_ATTRIBUTE)
        code = is_xml_space(*reader->at++) ? code : 0;
    else
        return is_xml_character(*reader->at++);

    if (code != 0)
        replace_in_run(reader, run, from, code);
    return code != 0;
}

/* Reads up to `closer`, and not that. Text ends at markup, and must not hold its closer. */
static pg_attribute_always_inline bool
read_run(Reader *reader, EventKind kind, Slice closer, Slice *text)
{
    Run run = {reader->at, NULL};

    for (;;)
    {
        reader->at = find_special(reader->at, reader->end, closer.data[0], kind != EVENT_ATTRIBUTE);
        if (kind == EVENT_TEXT && *reader->at == '<')
            break;
        if (slice_starts_with((Slice){reader->at, reader->end - reader->at}, closer))
        {
            if (kind == EVENT_TEXT)
                return false;
            break;
        }
        if (!read_special(reader, &run, kind))
            return false;
    }
    *text = (Slice){run.pending, reader->at - run.pending};
    if (run.copy != NULL)
    {
        flush_run(reader, &run, reader->at);
        *text = (Slice){run.copy, reader->decoded - run.copy};
    }
    return true;
}

/* Symbols. */

static inline uint32
symbol_slot(Slice text)
{
    uint64 first = 0;
    uint64 last = 0;

    if (text.size >= sizeof(uint64))
    {
        memcpy(&first, text.data, sizeof(uint64));
        memcpy(&last, text.data + text.size - sizeof(uint64), sizeof(uint64));
    }
    else
        for (size_t i = 0; i < text.size; i++)
            first = first << 8 | (uint8) text.data[i];

    uint64 mixed = (first + text.size) * UINT64CONST(0x9E3779B97F4A7C15);

    mixed = ((mixed >> 32 | mixed << 32) ^ last) * UINT64CONST(0x9E3779B97F4A7C15);
    return mixed >> (64 - SYMBOL_SLOT_BITS);
}

/* Returns NO_SYMBOL past a limit. */
static inline uint16
intern(Reader *reader, Slice text)
{
    uint32 first = symbol_slot(text);

    for (uint32 i = first; i < first + MAX_PROBES; i++)
    {
        uint16 *slot = &reader->slots[i % lengthof(reader->slots)];
        Symbol *symbol = &reader->symbols[*slot];

        if (*slot == NO_SYMBOL)
        {
            if (reader->symbol_count == MAX_SYMBOLS || text.size > MAX_SYMBOL_SIZE)
                break;
            *slot = reader->symbol_count++;
            reader->symbols[*slot] =
                (Symbol){.text = slice_copy_terminated(text).data, .size = text.size};
            return *slot;
        }
        if (slice_equal((Slice){symbol->text, symbol->size}, text))
            return *slot;
    }
    return NO_SYMBOL;
}

static bool
split_name(Reader *reader, Symbol *name)
{
    const char *colon = strchr(name->text, ':');

    name->local = colon ? colon + 1 : name->text;
    if (colon == NULL)
        return true;
    name->prefix = intern(reader, (Slice){name->text, colon - name->text});
    return name->prefix != NO_SYMBOL && is_in_class(name->local[0], NAME_START) &&
           strchr(name->local, ':') == NULL;
}

static inline uint16
read_name(Reader *reader)
{
    const char *start = reader->at;
    const char *end = start;

    if (!is_in_class(*start, NAME_START))
        return NO_SYMBOL;
    while (is_in_class(*end, NAME_PART))
        end++;
    reader->at = end;

    uint16 name = intern(reader, (Slice){start, end - start});

    if (name == NO_SYMBOL || reader->symbols[name].local != NULL)
        return name;
    return split_name(reader, &reader->symbols[name]) ? name : NO_SYMBOL;
}

static inline bool
symbol_is(const Reader *reader, uint16 symbol, Slice text)
{
    return reader->symbols[symbol].size == text.size &&
           memcmp(reader->symbols[symbol].text, text.data, text.size) == 0;
}

/* Namespaces. */

bool
is_plain_uri(Slice uri, bool may_be_relative)
{
    const char *end = uri.data + uri.size;
    const char *hash = memchr(uri.data, '#', uri.size);
    const char *colon = memchr(uri.data, ':', uri.size);

    for (const char *at = uri.data; at < end; at++)
        if (!is_in_class(*at, URI_PART) && at != hash)
            return false;
    if (colon == NULL)
        return may_be_relative;
    for (const char *at = uri.data; at == uri.data || at < colon; at++)
        if (!((*at | 0x20) >= 'a' && (*at | 0x20) <= 'z'))
            return false;

    /* A colon in the host would bring in the rules for ports. */
    if (slice_starts_with((Slice){colon, end - colon}, LITERAL_SLICE("://")))
        for (const char *at = colon + strlen("://"); at < end && *at != '/'; at++)
            if (*at == ':')
                return false;
    return !slice_equal(uri, slice_of((const char *) XML_XML_NAMESPACE)) &&
           !slice_equal(uri, LITERAL_SLICE("http://www.w3.org/2000/xmlns/"));
}

static inline void
add_event(Reader *reader, EventKind kind, uint16 name, uint16 uri, Slice text)
{
    if (unlikely(reader->event_count == reader->event_room))
    {
        reader->event_room *= 2;
        reader->events = repalloc(reader->events, reader->event_room * sizeof(Event));
    }
    reader->events[reader->event_count++] = (Event){text.data, text.size, kind, name, uri};
}

/* `name` is xmlns, or has that prefix. */
static bool
declare(Reader *reader, const Symbol *name, Slice uri)
{
    bool is_default = name->prefix == NO_SYMBOL;
    uint16 prefix = is_default ? NO_SYMBOL : intern(reader, slice_of(name->local));
    uint16 symbol = intern(reader, uri);

    if (symbol == NO_SYMBOL || reader->binding_count == MAX_BINDINGS)
        return false;
    if (!is_default && (prefix == NO_SYMBOL || pg_strncasecmp(name->local, "xml", 3) == 0))
        return false;
    if (uri.size == 0 ? !is_default : !is_plain_uri(uri, !is_default))
        return false;
    for (int i = reader->open[reader->depth - 1].first_binding; i < reader->binding_count; i++)
        if (reader->bindings[i].prefix == prefix)
            return false;

    reader->bindings[reader->binding_count++] =
        (Binding){prefix, reader->symbols[prefix].bound_uri};
    reader->symbols[prefix].bound_uri = uri.size > 0 ? symbol : NO_SYMBOL;
    add_event(reader, EVENT_DECLARATION, prefix, symbol, EMPTY_SLICE);
    return true;
}

/* libxml2 checks the values of xml:id and xml:space. */
static bool
resolve_xml_attribute(Reader *reader, Event *attribute)
{
    const char *local = reader->symbols[attribute->name].local;
    Slice value = {attribute->data, attribute->size};

    attribute->uri = intern(reader, slice_of((const char *) XML_XML_NAMESPACE));
    if (strcmp(local, "space") == 0 && !slice_equal(value, LITERAL_SLICE("preserve")) &&
        !slice_equal(value, LITERAL_SLICE("default")))
        return false;
    return attribute->uri != NO_SYMBOL && strcmp(local, "id") != 0;
}

static bool
resolve_attribute(Reader *reader, Event *attribute)
{
    uint16 prefix = reader->symbols[attribute->name].prefix;

    if (prefix == NO_SYMBOL)
        return true;
    if (symbol_is(reader, prefix, LITERAL_SLICE("xml")))
        return resolve_xml_attribute(reader, attribute);
    attribute->uri = reader->symbols[prefix].bound_uri;
    return attribute->uri != NO_SYMBOL;
}

/* Markup. */

static bool
is_same_attribute(const Reader *reader, const Event *a, const Event *b)
{
    return a->name == b->name ||
           (a->uri == b->uri && a->uri != NO_SYMBOL &&
            strcmp(reader->symbols[a->name].local, reader->symbols[b->name].local) == 0);
}

static bool
read_value(Reader *reader, Slice *value)
{
    skip_spaces(reader);
    if (!take(reader, LITERAL_SLICE("=")))
        return false;
    skip_spaces(reader);

    Slice quote = {reader->at, 1};

    if (*reader->at != '"' && *reader->at != '\'')
        return false;
    reader->at++;
    return read_run(reader, EVENT_ATTRIBUTE, quote, value) && take(reader, quote);
}

/* A declaration holds for the whole tag, so the attributes wait for its end. */
static bool
read_attributes(Reader *reader)
{
    Event attributes[MAX_ATTRIBUTES];
    int count = 0;

    while (skip_spaces(reader) && *reader->at != '>' && *reader->at != '/')
    {
        uint16 name = read_name(reader);
        uint16 prefix = reader->symbols[name].prefix;
        Slice value;

        if (name == NO_SYMBOL || count == MAX_ATTRIBUTES || !read_value(reader, &value))
            return false;
        if (!symbol_is(reader, prefix != NO_SYMBOL ? prefix : name, LITERAL_SLICE("xmlns")))
            attributes[count++] = (Event){value.data, value.size, EVENT_ATTRIBUTE, name, NO_SYMBOL};
        else if (!declare(reader, &reader->symbols[name], value))
            return false;
    }
    for (int i = 0; i < count; i++)
    {
        Event *attribute = &attributes[i];

        if (!resolve_attribute(reader, attribute))
            return false;
        for (int earlier = 0; earlier < i; earlier++)
            if (is_same_attribute(reader, attribute, &attributes[earlier]))
                return false;
        add_event(reader, EVENT_ATTRIBUTE, attribute->name, attribute->uri,
                  (Slice){attribute->data, attribute->size});
    }
    return true;
}

static inline void
close_element(Reader *reader)
{
    int first_binding = reader->open[--reader->depth].first_binding;

    while (reader->binding_count > first_binding)
    {
        Binding binding = reader->bindings[--reader->binding_count];

        reader->symbols[binding.prefix].bound_uri = binding.hidden_uri;
    }
    add_event(reader, EVENT_CLOSE, NO_SYMBOL, NO_SYMBOL, EMPTY_SLICE);
}

static inline bool
read_start_tag(Reader *reader)
{
    uint16 name = read_name(reader);
    uint16 prefix = reader->symbols[name].prefix;
    uint32 event = reader->event_count;

    if (name == NO_SYMBOL || reader->depth == MAX_PLAIN_DEPTH)
        return false;
    reader->open[reader->depth++] = (OpenElement){name, reader->binding_count};
    add_event(reader, EVENT_OPEN, name, NO_SYMBOL, EMPTY_SLICE);
    if (*reader->at != '>' && !read_attributes(reader))
        return false;
    reader->events[event].uri = reader->symbols[prefix].bound_uri;
    if (prefix != NO_SYMBOL && reader->events[event].uri == NO_SYMBOL)
        return false;
    if (take(reader, LITERAL_SLICE("/")))
        close_element(reader);
    return take(reader, LITERAL_SLICE(">"));
}

static inline bool
read_end_tag(Reader *reader)
{
    const Symbol *name = &reader->symbols[reader->open[reader->depth - 1].name];

    if (!take(reader, (Slice){name->text, name->size}))
        return false;
    skip_spaces(reader);
    close_element(reader);
    return take(reader, LITERAL_SLICE(">"));
}

/* Versions of libxml2 differ over empty sections and empty data, so those are not plain. */
static bool
read_enclosed(Reader *reader, EventKind kind, uint16 name, Slice closer)
{
    Slice text;

    if (!read_run(reader, kind, closer, &text) || text.size == 0)
        return false;
    add_event(reader, kind, name, NO_SYMBOL, text);
    return take(reader, closer);
}

static bool
read_instruction(Reader *reader)
{
    uint16 name = read_name(reader);
    const Symbol *target = &reader->symbols[name];

    if (name == NO_SYMBOL || target->prefix != NO_SYMBOL ||
        strcmp(target->text, "oasis-xml-catalog") == 0 ||
        (pg_strncasecmp(target->text, "xml", 3) == 0 &&
         strcmp(target->text, "xml-stylesheet") != 0))
        return false;
    return skip_spaces(reader) &&
           read_enclosed(reader, EVENT_INSTRUCTION, name, LITERAL_SLICE("?>"));
}

/* After the <. */
static inline bool
read_markup(Reader *reader, bool *has_root)
{
    if (take(reader, LITERAL_SLICE("/")))
        return reader->depth > 0 && read_end_tag(reader);
    if (is_in_class(*reader->at, NAME_START))
    {
        if (reader->depth == 0 && *has_root)
            return false;
        *has_root = true;
        return read_start_tag(reader);
    }
    if (take(reader, LITERAL_SLICE("!--")))
        return read_enclosed(reader, EVENT_COMMENT, NO_SYMBOL, LITERAL_SLICE("--")) &&
               take(reader, LITERAL_SLICE(">"));
    if (take(reader, LITERAL_SLICE("![CDATA[")))
        return reader->depth > 0 &&
               read_enclosed(reader, EVENT_CDATA, NO_SYMBOL, LITERAL_SLICE("]]>"));
    return take(reader, LITERAL_SLICE("?")) && read_instruction(reader);
}

static bool
read_document(Reader *reader)
{
    bool has_root = false;

    for (;;)
    {
        Slice text;

        if (reader->depth == 0)
            skip_spaces(reader);
        else if (*reader->at != '<')
        {
            if (!read_run(reader, EVENT_TEXT, LITERAL_SLICE("]]>"), &text))
                return false;
            add_event(reader, EVENT_TEXT, NO_SYMBOL, NO_SYMBOL, text);
        }
        if (!take(reader, LITERAL_SLICE("<")))
            return reader->at == reader->end && reader->depth == 0 && has_root;
        if (!read_markup(reader, &has_root))
            return false;
    }
}

/* Handing the events to the builder. */

static inline NameKey
name_of(const Reader *reader, const Event *event, NameClass class)
{
    const Symbol *name = &reader->symbols[event->name];

    return (NameKey){name->local, reader->symbols[name->prefix].text,
                     reader->symbols[event->uri].text, class, 0};
}

static inline void
build_node(const Reader *reader, const Event *event, Builder *builder)
{
    Slice text = {event->data, event->size};
    NameKey name;

    switch ((EventKind) event->kind)
    {
        case EVENT_OPEN:
            name = name_of(reader, event, NAMES_ELEMENT);
            builder_open_element(builder, &name);
            break;
        case EVENT_CLOSE:
            builder_close_element(builder);
            break;
        case EVENT_DECLARATION:
            name = (NameKey){.local = reader->symbols[event->name].text,
                             .uri = reader->symbols[event->uri].text,
                             .class = NAMES_NAMESPACE};
            builder_add_declaration(builder, &name);
            break;
        case EVENT_ATTRIBUTE:
            name = name_of(reader, event, NAMES_ATTRIBUTE);
            builder_add_attribute(builder, &name, text, EMPTY_SLICE);
            break;
        case EVENT_TEXT:
        case EVENT_CDATA:
            builder_add_text(builder, event->kind == EVENT_TEXT ? TAG_TEXT : TAG_CDATA, text);
            break;
        case EVENT_COMMENT:
            builder_add_comment(builder, text);
            break;
        case EVENT_INSTRUCTION:
            name = name_of(reader, event, NAMES_INSTRUCTION);
            builder_add_instruction(builder, &name, text);
            break;
    }
}

/* Symbols stay allocated, since the builder's name table points to them. */
bool
plain_parse(Slice xml, Builder *builder)
{
    Reader reader;

    Assert(xml.data[xml.size] == '\0');
    if (xml.size > MAX_PLAIN_SIZE)
        return false;

    reader.at = xml.data;
    reader.end = xml.data + xml.size;
    reader.decoded = NULL;
    reader.event_count = 0;
    reader.event_room = 32 + xml.size / 12;
    reader.events = palloc(reader.event_room * sizeof(Event));
    reader.depth = 0;
    reader.binding_count = 0;
    reader.symbol_count = 1;
    reader.symbols[NO_SYMBOL] = (Symbol){0};
    memset(reader.slots, 0, sizeof(reader.slots));

    bool is_plain = read_document(&reader);

    for (uint32 i = 0; is_plain && i < reader.event_count; i++)
    {
        CHECK_FOR_INTERRUPTS();
        build_node(&reader, &reader.events[i], builder);
        if (unlikely(builder_problem(builder) != SHRED_OK))
            break;
    }
    pfree(reader.events);
    return is_plain;
}
