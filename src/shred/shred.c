/* Decides which bytes of a value libxml2 must see for it to build the tree that is wanted. */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "utils/builtins.h"

#include "shred/convertible.h"
#include "shred/prolog.h"
#include "shred/sax.h"

/* Nearer to libxml2's limit, the casts count depth differently from xpath(). */
#define SURELY_CASTABLE_DEPTH 200

const char *
shred_problem_text(ShredProblem problem)
{
    switch (problem)
    {
        case SHRED_NOT_A_DOCUMENT:
            return "it is not a well-formed XML document";
        case SHRED_TOO_DEEP:
            return "its elements nest more than 254 deep";
        case SHRED_TOO_MANY_NAMES:
            return "it has too many distinct names";
        case SHRED_TOO_LARGE:
            return "it, or one of its text nodes, is too large";
        case SHRED_ENTITIES:
            return "its DTD expands it too far, or its entities declare IDs or are left unparsed";
        case SHRED_NAMESPACES:
            return "it makes a forbidden namespace declaration";
        case SHRED_OK:
            break;
    }
    return "the reason is unknown";
}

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

/* A cast parses with other options than xpath(). That shows only in unusual documents. */
static bool
every_cast_succeeds(Slice xml, const XmlDeclaration *declaration, const SaxOutcome *outcome)
{
    if (!(outcome->flags & (DOC_HAS_DTD | DOC_HAS_REFERENCES | DOC_XPATH_ONLY)) &&
        declares_utf8(declaration) && outcome->deepest <= SURELY_CASTABLE_DEPTH)
        return true;

    /* The functions below may raise an error for such text, instead of returning false. */
    if (!is_convertible_to_utf8(xml))
        return false;

    Datum value = PointerGetDatum(cstring_to_text_with_len(xml.data, (int) xml.size));

    return DatumGetBool(DirectFunctionCall1(xml_is_well_formed_document, value)) &&
           DatumGetBool(DirectFunctionCall1(xml_is_well_formed_content, value));
}

static Slice
as_bare_utf8(Slice xml)
{
    const char *converted = pg_server_to_any(xml.data, (int) xml.size, PG_UTF8);

    if (converted != xml.data)
        xml = slice_of(converted);
    return slice_starts_with(xml, UTF8_BOM) ? slice_from(xml, UTF8_BOM.size) : xml;
}

static Slice
wrapped(Slice content)
{
    return slice_of(psprintf("<_>%.*s</_>", (int) content.size, content.data));
}

Shredded
shred_xml(Slice xml, ShredMode mode, PartSink *sink)
{
    Assert(xml.data[xml.size] == '\0');

    bool expanded = mode == SHRED_EXPANDED || mode == SHRED_CONTENT;
    XmlDeclaration declaration;

    if (expanded)
        xml = as_bare_utf8(xml);
    if (!read_declaration(xml, &declaration))
        return (Shredded){SHRED_NOT_A_DOCUMENT, pstrdup("malformed XML declaration"), EMPTY_SLICE};

    Builder *builder = builder_create(sink);
    size_t cut = expanded || GetDatabaseEncoding() == PG_UTF8 ? declaration.size : 0;
    SaxOutcome outcome =
        sax_parse(mode == SHRED_CONTENT ? wrapped(slice_from(xml, cut)) : slice_from(xml, cut),
                  mode, builder);

    if (outcome.problem != SHRED_OK)
        return (Shredded){outcome.problem, outcome.detail, EMPTY_SLICE};
    if (declaration.standalone.size > 0)
        outcome.flags |= DOC_HAS_STANDALONE;
    if (!expanded && !readers_agree(xml, &declaration, &outcome))
        outcome.flags |= DOC_XPATH_ONLY;
    if (mode == SHRED_AS_CAST && !every_cast_succeeds(xml, &declaration, &outcome))
        return (Shredded){SHRED_NOT_A_DOCUMENT, NULL, EMPTY_SLICE};
    return (Shredded){SHRED_OK, NULL, builder_finish(builder, outcome.flags)};
}
