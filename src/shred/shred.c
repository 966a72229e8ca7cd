/*
 * Turns a value into a document. This is the way into the folder.
 *
 * shred_xml() decides which bytes libxml2 must see to build the tree that the mode asks for, has
 * plain.c or else sax.c parse them into a builder, and returns the head. The other parts go to the
 * caller's sink: a store's when a row is written, or the one at the end of this file, which keeps
 * them in memory.
 *
 * The built-ins do not all read a value alike. They differ over the XML declaration, and a cast has
 * other parser options. Where that could change an answer, the document is flagged or refused, so
 * that the call falls back.
 */
#include "postgres.h"

#include <libxml/parserInternals.h>

#include "catalog/namespace.h"
#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/memutils.h"

#include "shred/plain.h"
#include "shred/sax.h"
#include "shred/shred.h"
#include "util/habits.h"
#include "util/libxml_guard.h"

/* Nearer to libxml2's limit, the casts count depth differently from xpath(). */
#define SURELY_CASTABLE_DEPTH 200

/* A sink that keeps parts in a memory context, and the source that reads them back. */
typedef struct MemoryParts
{
    PartSource source; /* first, so that read_part() can cast */
    PartSink sink;
    MemoryContext memory;
    StringInfoData sections[SECTION_COUNT]; /* of Slice; parts arrive in order */
} MemoryParts;

/* Reading the XML declaration. */

static bool
take_spaces(Slice *rest)
{
    size_t size = rest->size;

    *rest = slice_after_spaces(*rest);
    return rest->size < size;
}

static bool
take_word(Slice *rest, const char *word)
{
    if (!slice_starts_with(*rest, slice_of(word)))
        return false;
    *rest = slice_from(*rest, strlen(word));
    return true;
}

/* Takes nothing unless all of ` name = "value"` is there. */
static Slice
take_setting(Slice *text, const char *name)
{
    Slice rest = *text;

    if (!take_spaces(&rest) || !take_word(&rest, name))
        return EMPTY_SLICE;
    take_spaces(&rest);
    if (!take_word(&rest, "="))
        return EMPTY_SLICE;
    take_spaces(&rest);

    bool apostrophes = take_word(&rest, "'");

    if (!apostrophes && !take_word(&rest, "\""))
        return EMPTY_SLICE;

    Slice value = {rest.data, 0};

    while (value.size < rest.size && rest.data[value.size] != (apostrophes ? '\'' : '"'))
        if (IS_HIGHBIT_SET(rest.data[value.size++]))
            return EMPTY_SLICE;
    if (value.size == 0 || value.size == rest.size)
        return EMPTY_SLICE;
    *text = slice_from(rest, value.size + 1);
    return value;
}

bool
read_declaration(Slice xml, XmlDeclaration *declaration)
{
    Slice rest = xml;

    *declaration = (XmlDeclaration){0, EMPTY_SLICE, EMPTY_SLICE, EMPTY_SLICE};
    if (!take_word(&rest, "<?xml") || rest.size == 0 || !is_xml_space(rest.data[0]))
        return true;

    declaration->version = take_setting(&rest, "version");
    declaration->encoding = take_setting(&rest, "encoding");
    declaration->standalone = take_setting(&rest, "standalone");
    take_spaces(&rest);
    if (declaration->version.size == 0 || !take_word(&rest, "?>"))
        return false;
    declaration->size = xml.size - rest.size;
    return declaration->standalone.size == 0 ||
           slice_equal(declaration->standalone, LITERAL_SLICE("yes")) ||
           slice_equal(declaration->standalone, LITERAL_SLICE("no"));
}

/* Shredding a value as its readers would see it. */

static bool
is_ascii(Slice text)
{
    char all = 0;

    for (size_t i = 0; i < text.size; i++)
        all = (char) (all | text.data[i]);
    return !IS_HIGHBIT_SET(all);
}

static bool
names_encoding(const XmlDeclaration *declaration, const char *start)
{
    return declaration->encoding.size >= strlen(start) &&
           pg_strncasecmp(declaration->encoding.data, start, strlen(start)) == 0;
}

static bool
declares_utf8(const XmlDeclaration *declaration)
{
    return declaration->encoding.size == 0 ||
           (declaration->encoding.size == strlen("UTF-8") && names_encoding(declaration, "UTF-8"));
}

/*
 * xpath() cuts the declaration off in a UTF8 database, and elsewhere obeys its encoding. XMLTABLE
 * always drops the encoding and keeps the rest.
 */
static bool
readers_agree(Slice xml, const XmlDeclaration *declaration, const SaxOutcome *outcome)
{
    if (declaration->size > 0 && !slice_equal(declaration->version, LITERAL_SLICE("1.0")))
        return false;
    if (declaration->standalone.size > 0 && (outcome->flags & DOC_HAS_DTD))
        return false;
    if (GetDatabaseEncoding() == PG_UTF8)
        return !outcome->saw_declaration &&
               !slice_starts_with(slice_from(xml, declaration->size), UTF8_BOM);
    return is_ascii(xml) &&
           (declares_utf8(declaration) || names_encoding(declaration, "ISO-8859") ||
            names_encoding(declaration, "US-ASCII"));
}

/* Whether the server could convert this text to UTF-8 without an error. */
static bool
is_convertible_to_utf8(Slice text)
{
    int encoding = GetDatabaseEncoding();

    if (encoding == PG_UTF8)
        return true;
    if (encoding == PG_SQL_ASCII)
        return pg_verify_mbstr(PG_UTF8, text.data, (int) text.size, true);

    Oid conversion = FindDefaultConversionProc(encoding, PG_UTF8);
    unsigned char discarded[8192];

    if (!OidIsValid(conversion))
        return false;
    while (text.size > 0)
    {
        int done = pg_do_encoding_conversion_buf(conversion, encoding, PG_UTF8,
                                                 (unsigned char *) text.data, (int) text.size,
                                                 discarded, sizeof(discarded), true);

        if (done == 0)
            return false;
        text = slice_from(text, done);
    }
    return true;
}

/* A cast parses with other options than xpath(). That shows only in unusual documents. */
static bool
is_ordinary(const XmlDeclaration *declaration, const SaxOutcome *outcome)
{
    return !(outcome->flags & (DOC_HAS_DTD | DOC_HAS_REFERENCES | DOC_XPATH_ONLY)) &&
           declares_utf8(declaration) && outcome->deepest <= SURELY_CASTABLE_DEPTH;
}

static bool
every_cast_succeeds(Slice xml)
{
    /* The functions below may raise an error for such text, instead of returning false. */
    if (!is_convertible_to_utf8(xml))
        return false;

    Datum value = PointerGetDatum(cstring_to_text_with_len(xml.data, (int) xml.size));

    return DatumGetBool(DirectFunctionCall1(xml_is_well_formed_document, value)) &&
           DatumGetBool(DirectFunctionCall1(xml_is_well_formed_content, value));
}

/* Whether we read the entities as this libxml2 does, and will write them as it does. */
static bool
entities_are_copied(const SaxOutcome *outcome)
{
    return builtin_habit(HABIT_ENTITY_COMMENTS) != HABIT_UNKNOWN &&
           (!outcome->has_ascii_markup || builtin_habit(HABIT_ASCII_ATTRIBUTES) == HABIT_YES);
}

/* Whether another version of libxml2 might build another tree, or reject the value. */
static bool
depends_on_parser(const SaxOutcome *outcome)
{
    return outcome->has_own_dtd || (outcome->flags & (DOC_HAS_REFERENCES | DOC_XPATH_ONLY));
}

/* Whether another version might accept a value that this one rejects. A scan must not skip it. */
static bool
rejection_depends_on_parser(Slice xml, const SaxOutcome *outcome)
{
    return outcome->has_bad_uri || xml.size > XML_MAX_LOOKUP_LIMIT ||
           memmem(xml.data, xml.size, "<!DOCTYPE", strlen("<!DOCTYPE")) != NULL;
}

/* In UTF-8, and without a byte order mark. */
static Slice
as_bare_utf8(Slice xml)
{
    const char *converted = pg_server_to_any(xml.data, (int) xml.size, PG_UTF8);

    if (converted != xml.data)
        xml = slice_of(converted);
    return slice_starts_with(xml, UTF8_BOM) ? slice_from(xml, UTF8_BOM.size) : xml;
}

/* A fragment may have text at the top, or several roots. Inside an element it is a document. */
static Slice
wrapped(Slice fragment)
{
    return slice_of(psprintf("<_>%.*s</_>", (int) fragment.size, fragment.data));
}

static SaxOutcome
parse(Slice xml, ShredMode mode, Builder *builder)
{
    if (mode == SHRED_FRAGMENT)
        return sax_parse(wrapped(xml), mode, builder);
    if (plain_parse(xml, builder))
        return (SaxOutcome){.problem = builder_problem(builder)};
    if (mode == SHRED_IF_PLAIN)
        return (SaxOutcome){.problem = SHRED_DOUBTFUL};
    return sax_parse(xml, mode, builder);
}

static Shredded
parse_and_build(Slice xml, ShredMode mode, PartSink *sink)
{
    Assert(xml.data[xml.size] == '\0');

    bool expanded = mode == SHRED_EXPANDED || mode == SHRED_FRAGMENT;
    XmlDeclaration declaration;

    if (expanded)
        xml = as_bare_utf8(xml);
    if (!read_declaration(xml, &declaration))
        return (Shredded){expanded ? SHRED_NOT_A_DOCUMENT : SHRED_DOUBTFUL,
                          pstrdup("malformed XML declaration"), EMPTY_SLICE};

    if (mode == SHRED_IF_PLAIN &&
        !(declares_utf8(&declaration) && readers_agree(xml, &declaration, &(SaxOutcome){0})))
        return (Shredded){SHRED_DOUBTFUL, NULL, EMPTY_SLICE};

    Builder *builder = builder_create(sink);
    size_t cut = expanded || GetDatabaseEncoding() == PG_UTF8 ? declaration.size : 0;
    SaxOutcome outcome = parse(slice_from(xml, cut), mode, builder);

    if (outcome.problem == SHRED_NOT_A_DOCUMENT && !expanded &&
        rejection_depends_on_parser(xml, &outcome))
        outcome.problem = SHRED_DOUBTFUL;
    if (outcome.problem == SHRED_OK && outcome.saw_entity && !entities_are_copied(&outcome))
        return (Shredded){SHRED_REFERENCES, NULL, EMPTY_SLICE};
    if (outcome.problem != SHRED_OK)
        return (Shredded){outcome.problem, outcome.detail, EMPTY_SLICE};
    if (declaration.standalone.size > 0)
        outcome.flags |= DOC_HAS_STANDALONE;
    if (!expanded && !readers_agree(xml, &declaration, &outcome))
        outcome.flags |= DOC_XPATH_ONLY;
    if (!expanded && is_ordinary(&declaration, &outcome))
        outcome.flags |= DOC_IS_ORDINARY | DOC_PASSES_CASTS;
    else if (mode == SHRED_AS_CAST && every_cast_succeeds(xml))
        outcome.flags |= DOC_PASSES_CASTS;
    if (mode == SHRED_AS_CAST ? !(outcome.flags & DOC_PASSES_CASTS)
                              : mode == SHRED_IF_QUIET && outcome.was_warned)
        return (Shredded){SHRED_DOUBTFUL, NULL, EMPTY_SLICE};

    uint16 parser = !expanded && depends_on_parser(&outcome) ? parser_stamp() : 0;

    return (Shredded){SHRED_OK, NULL, builder_finish(builder, outcome.flags, parser)};
}

Shredded
shred_xml(Slice xml, ShredMode mode, PartSink *sink)
{
    uint64 watch = libxml_watch_memory();
    Shredded shredded = parse_and_build(xml, mode, sink);

    return libxml_ran_out_of_memory(watch) ? (Shredded){SHRED_NO_MEMORY, NULL, EMPTY_SLICE}
                                           : shredded;
}

static PartAddress
discard_part(PartSink *sink, PartId part, Slice bytes)
{
    return (PartAddress){{0}};
}

static PartSink discarding_sink = {discard_part, PART_SIZE};

/* An xml value is at least a fragment. To read text as one it must first be converted. */
static bool
is_malformed_text(Slice xml)
{
    return is_convertible_to_utf8(xml) && xml.size < MaxAllocSize / MAX_CONVERSION_GROWTH &&
           shred_xml(xml, SHRED_EXPANDED, &discarding_sink).problem == SHRED_NOT_A_DOCUMENT &&
           shred_xml(xml, SHRED_FRAGMENT, &discarding_sink).problem == SHRED_NOT_A_DOCUMENT;
}

Shredded
shred_column_value(Slice xml, bool is_text, PartSink *sink)
{
    Shredded shredded = shred_xml(xml, is_text ? SHRED_AS_CAST : SHRED_AS_BUILTIN, sink);

    if (shredded.problem == SHRED_NOT_A_DOCUMENT && is_text && is_malformed_text(xml))
        shredded.problem = SHRED_MALFORMED;
    return shredded;
}

ShredProblem
column_value_problem(Slice xml, bool is_text)
{
    return shred_column_value(xml, is_text, &discarding_sink).problem;
}

bool
is_from_other_parser(const DocumentHead *head)
{
    return head->parser != 0 && head->parser != parser_stamp();
}

const char *
shred_problem_text(ShredProblem problem)
{
    switch (problem)
    {
        case SHRED_NOT_A_DOCUMENT:
        case SHRED_DOUBTFUL:
        case SHRED_MALFORMED:
            return "it is not a well-formed XML document";
        case SHRED_TOO_DEEP:
            return "its elements nest more than 254 deep";
        case SHRED_TOO_MANY_NAMES:
            return "it has too many distinct names";
        case SHRED_TOO_LARGE:
            return "it, or one of its text nodes, is too large";
        case SHRED_ENTITIES:
            return "its entities or DTD defaults expand too far, or an entity has ID attributes or "
                   "is left unparsed";
        case SHRED_NAMESPACES:
            return "it makes a forbidden namespace declaration";
        case SHRED_NO_MEMORY:
            return "there was not enough memory to read it when it was written";
        case SHRED_REFERENCES:
            return "it uses entities in a way that versions of libxml2 read differently";
        case SHRED_OTHER_PARSER:
            return "it was stored under another version of libxml2, and prelevel.reshred() has not "
                   "been run since";
        case SHRED_OK:
            break;
    }
    return "the reason is unknown";
}

/* Shredding into memory. */

static Slice
keep(MemoryParts *parts, Slice bytes)
{
    return (Slice){memcpy(MemoryContextAlloc(parts->memory, bytes.size), bytes.data, bytes.size),
                   bytes.size};
}

static PartAddress
put_part(PartSink *sink, PartId part, Slice bytes)
{
    MemoryParts *parts = (MemoryParts *) ((char *) sink - offsetof(MemoryParts, sink));
    StringInfo section = &parts->sections[PART_SECTION(part)];
    Slice kept = keep(parts, bytes);
    MemoryContext previous = MemoryContextSwitchTo(parts->memory);

    Assert(PART_INDEX(part) == section->len / sizeof(Slice));
    if (section->data == NULL)
        initStringInfo(section);
    appendBinaryStringInfo(section, (char *) &kept, sizeof(kept));
    MemoryContextSwitchTo(previous);
    return (PartAddress){{0}};
}

static Slice
read_part(PartSource *source, int slot, PartId part, const PartAddress *hint)
{
    StringInfo section = &((MemoryParts *) source)->sections[PART_SECTION(part)];

    if (PART_INDEX(part) >= section->len / sizeof(Slice))
        report_damage("a part is missing");
    return ((const Slice *) section->data)[PART_INDEX(part)];
}

/* The builder and the copy of the text go with a context of their own; only the document stays. */
static Shredded
shred_into_parts(Slice xml, ShredMode mode, PartSource **source)
{
    MemoryParts *parts = palloc0(sizeof(MemoryParts));

    parts->source.read = read_part;
    parts->sink = (PartSink){put_part, SIZE_MAX};
    parts->memory = CurrentMemoryContext;
    *source = &parts->source;

    MemoryContext work =
        AllocSetContextCreate(parts->memory, "prelevel shredding", ALLOCSET_DEFAULT_SIZES);

    MemoryContextSwitchTo(work);

    Shredded shredded = shred_xml(slice_copy_terminated(xml), mode, &parts->sink);

    MemoryContextSwitchTo(parts->memory);
    shredded.head = keep(parts, shredded.head);
    shredded.detail = shredded.detail ? pstrdup(shredded.detail) : NULL;
    MemoryContextDelete(work);
    return shredded;
}

ShredProblem
shred_column_value_in_memory(Slice xml, bool is_text, Document *doc)
{
    PartSource *source;
    Shredded shredded = shred_into_parts(xml, is_text ? SHRED_AS_CAST : SHRED_AS_BUILTIN, &source);

    if (shredded.problem == SHRED_OK)
        document_open(doc, shredded.head, source);
    if (shredded.problem == SHRED_NOT_A_DOCUMENT && is_text &&
        is_malformed_text(slice_copy_terminated(xml)))
        return SHRED_MALFORMED;
    return shredded.problem;
}

Shredded
shred_for_calls(Slice xml, ShredMode mode, PartSource **source)
{
    Shredded shredded = shred_into_parts(xml, mode, source);

    if (shredded.problem == SHRED_NO_MEMORY)
        ereport(ERROR, errcode(ERRCODE_OUT_OF_MEMORY), errmsg("out of memory"),
                errdetail("Failed while parsing an XML value."));
    return shredded;
}

Shredded
shred_in_memory(Slice xml, ShredMode mode, Document *doc)
{
    PartSource *source;
    Shredded shredded = shred_for_calls(xml, mode, &source);

    if (shredded.problem == SHRED_OK)
        document_open(doc, shredded.head, source);
    return shredded;
}

Shredded
shred_any_in_memory(Slice xml, Document *doc)
{
    Shredded document = shred_in_memory(xml, SHRED_EXPANDED, doc);

    if (document.problem != SHRED_NOT_A_DOCUMENT)
        return document;

    Shredded fragment = shred_in_memory(xml, SHRED_FRAGMENT, doc);

    /* If it is neither, the message about the document is the one to show. */
    return fragment.problem != SHRED_NOT_A_DOCUMENT ? fragment : document;
}
