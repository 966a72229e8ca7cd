#include "postgres.h"

#include <libxml/SAX2.h>
#include <libxml/parserInternals.h>

#include "miscadmin.h"

#include "shred/sax.h"
#include "shred/sax_nodes.h"

/* Entities and defaults may add this much to a document, and so many times its size. */
#define FREE_EXPANSION ((int64) 16 * 1024 * 1024)
#define EXPANSION_FACTOR 8
#define MAX_EXPANSION ((int64) 512 * 1024 * 1024)

static inline Sax *
sax_of(void *parser)
{
    return ((xmlParserCtxtPtr) parser)->_private;
}

/* libxml2 parses an unexpanded entity once, into a tree that later references read. */
static inline bool
is_in_entity(void *parser)
{
    return sax_of(parser)->parser != parser && !sax_of(parser)->expand_entities;
}

static void
stop_if_failed(Sax *sax, void *parser)
{
    if (sax->outcome.problem == SHRED_OK)
        sax->outcome.problem =
            sax->expansion.budget < 0 ? SHRED_ENTITIES : builder_problem(sax->builder);
    sax->stopped = sax->error_pending || sax->outcome.problem != SHRED_OK;

    if (unlikely(sax->stopped))
        stop_parser(parser);
}

/* Jumping out of libxml2 would leak what its frames hold, so errors wait until it returns. */
static void
run_handler(void *parser, void (*handler)(Sax *, const void *), const void *event)
{
    Sax *sax = sax_of(parser);

    if (!sax->stopped)
    {
        PG_TRY();
        {
            CHECK_FOR_INTERRUPTS();
            handler(sax, event);
        }
        PG_CATCH();
        {
            sax->error_pending = true;
        }
        PG_END_TRY();
    }
    stop_if_failed(sax, parser);
}

/*
 * Default namespaces become our nodes, and default attributes those of the cast that is tried on a
 * text value. libxml2 does not say which declarations are defaults; a written one pays its way.
 */
static void
charge_defaults(void *parser, const StartTag *tag, int defaulted_count)
{
    Expansion *expansion = &sax_of(parser)->expansion;
    const SaxAttribute *defaults = tag->attributes + tag->attribute_count;
    int64 cost = 0;

    for (int i = 0; i < defaulted_count; i++)
        cost += IMPLIED_NODE_COST + (defaults[i].value_end - defaults[i].value);
    for (size_t i = 0; i < (size_t) tag->declaration_count; i++)
        cost += IMPLIED_NODE_COST + xmlStrlen(tag->declarations[2 * i + 1]);
    if (is_in_entity(parser))
        expansion->defaults_cost = Max(expansion->defaults_cost, cost);
    else
        expansion->budget -= cost;
}

static void
on_start_element(void *parser, const xmlChar *local, const xmlChar *prefix, const xmlChar *uri,
                 int declaration_count, const xmlChar **declarations, int attribute_count,
                 int defaulted_count, const xmlChar **attributes)
{
    StartTag tag = {
        {(const char *) local, (const char *) prefix, (const char *) uri, NAMES_ELEMENT, 0},
        declaration_count,
        declarations,
        attribute_count - defaulted_count,
        (const SaxAttribute *) attributes};

    for (int i = tag.attribute_count; i < attribute_count; i++)
        if (is_xml_attribute(&tag.attributes[i], "lang"))
            sax_of(parser)->outcome.flags |= DOC_HAS_DEFAULT_LANGUAGE;
    if (sax_of(parser)->parser->attsDefault != NULL)
        charge_defaults(parser, &tag, defaulted_count);

    if (is_in_entity(parser))
        xmlSAX2StartElementNs(parser, local, prefix, uri, declaration_count, declarations,
                              attribute_count, defaulted_count, attributes);
    else
        run_handler(parser, add_start_tag, &tag);
}

static void
on_end_element(void *parser, const xmlChar *local, const xmlChar *prefix, const xmlChar *uri)
{
    if (is_in_entity(parser))
        xmlSAX2EndElementNs(parser, local, prefix, uri);
    else
        run_handler(parser, add_end_tag, NULL);
}

static void
on_characters(void *parser, const xmlChar *text, int size)
{
    if (is_in_entity(parser))
        xmlSAX2Characters(parser, text, size);
    else if (sax_of(parser)->depth > 0)
        run_handler(parser, add_content, &(Content){TAG_TEXT, NULL, (const char *) text, size});
}

static void
on_cdata(void *parser, const xmlChar *text, int size)
{
    if (is_in_entity(parser))
        xmlSAX2CDataBlock(parser, text, size);
    else
        run_handler(parser, add_content, &(Content){TAG_CDATA, NULL, (const char *) text, size});
}

static void
on_comment(void *parser, const xmlChar *text)
{
    if (is_in_entity(parser))
        xmlSAX2Comment(parser, text);
    else
        run_handler(parser, add_content,
                    &(Content){TAG_COMMENT, NULL, (const char *) text, xmlStrlen(text)});
}

static void
on_instruction(void *parser, const xmlChar *target, const xmlChar *data)
{
    if (is_in_entity(parser))
        xmlSAX2ProcessingInstruction(parser, target, data);
    else
        run_handler(parser, add_content,
                    &(Content){TAG_INSTRUCTION, (const char *) target, (const char *) data,
                               xmlStrlen(data)});
}

static void
on_reference(void *parser, const xmlChar *name)
{
    if (is_in_entity(parser))
        xmlSAX2Reference(parser, name);
    else if (sax_of(parser)->depth > 0 && !sax_of(parser)->expand_entities)
        run_handler(parser, add_content, &(Content){TAG_REFERENCE, (const char *) name, NULL, 0});
}

static void
charge_entity(Sax *sax, const void *event)
{
    const xmlEntity *entity = event;

    sax->expansion.budget -= sax->expand_entities ? entity->length + 1 : 1;
}

/* Entities that expand to nothing raise no other event, yet must be bounded and cancellable. */
static xmlEntityPtr
on_get_entity(void *parser, const xmlChar *name)
{
    xmlEntityPtr entity = xmlSAX2GetEntity(parser, name);

    if (entity != NULL)
        run_handler(parser, charge_entity, entity);
    return sax_of(parser)->stopped ? NULL : entity;
}

static void
install_handlers(xmlSAXHandlerPtr handlers)
{
    handlers->startElementNs = on_start_element;
    handlers->endElementNs = on_end_element;
    handlers->characters = on_characters;
    handlers->ignorableWhitespace = on_characters;
    handlers->cdataBlock = on_cdata;
    handlers->comment = on_comment;
    handlers->processingInstruction = on_instruction;
    handlers->reference = on_reference;
    handlers->getEntity = on_get_entity;
}

/* The document that libxml2 leaves holds only the DTD. */
static void
judge(Sax *sax, xmlDocPtr doc)
{
    SaxOutcome *outcome = &sax->outcome;

    if (doc == NULL || (sax->guard.failed && !sax->expand_entities))
    {
        refuse(sax, sax->guard.runaway ? SHRED_ENTITIES : SHRED_NOT_A_DOCUMENT);
        return;
    }

    /* Only elements inside entities get here, and their IDs might repeat the others. */
    if (doc->ids != NULL)
        refuse(sax, SHRED_ENTITIES);
    if (doc->intSubset != NULL)
        outcome->flags |= DOC_HAS_DTD | DOC_HAS_PROLOG;
    if (sax->expansion.saw_markup)
        outcome->flags |= DOC_HAS_ENTITY_MARKUP;
    if (doc->standalone >= 0 || !xmlStrEqual(doc->version, BAD_CAST "1.0"))
        outcome->flags |= DOC_HAS_PROLOG;
    outcome->saw_declaration = doc->standalone != -1;
}

/* Only a byte order mark or a declaration makes libxml2 recode, for which it needs its own copy. */
static bool
can_parse_in_place(Slice xml)
{
    return xml.size > 0 && (xml.data[0] == '<' || is_xml_space(xml.data[0])) &&
           !slice_starts_with(xml, LITERAL_SLICE("<?xml"));
}

/* What xmlCtxtReadMemory() does, but without copying the text. */
static xmlDocPtr
parse_in_place(xmlParserCtxtPtr parser, const char *xml, int options)
{
    xmlParserInputPtr input = xmlNewStringInputStream(parser, BAD_CAST xml);

    if (input == NULL || inputPush(parser, input) < 0)
        return NULL;
    xmlCtxtUseOptions(parser, options);
    xmlParseDocument(parser);
    if (parser->wellFormed)
        return parser->myDoc;
    xmlFreeDoc(parser->myDoc);
    return NULL;
}

static void
run_parser(Sax *sax, Slice xml)
{
    int options = XML_PARSE_NONET | (sax->expand_entities ? XML_PARSE_NOENT : 0);

    sax->parser->_private = sax;
    install_handlers(sax->parser->sax);

    xmlDocPtr doc =
        can_parse_in_place(xml)
            ? parse_in_place(sax->parser, xml.data, options)
            : xmlCtxtReadMemory(sax->parser, xml.data, (int) xml.size, NULL, NULL, options);

    judge(sax, doc);
    xmlFreeNodeList(sax->expansion.attribute_nodes);
    xmlHashFree(sax->ids, NULL);
    xmlFreeDoc(doc);
    xmlFreeParserCtxt(sax->parser);
}

SaxOutcome
sax_parse(Slice xml, ShredMode mode, Builder *builder)
{
    bool expand_entities = mode == SHRED_EXPANDED || mode == SHRED_CONTENT;
    Sax sax = {.builder = builder,
               .expand_entities = expand_entities,
               .has_wrapper = mode == SHRED_CONTENT};

    sax.expansion.budget = Min(FREE_EXPANSION + EXPANSION_FACTOR * (int64) xml.size, MAX_EXPANSION);
    if (expand_entities)
        sax.expansion.budget += 2 * (int64) xml.size;

    libxml_guard_enter(&sax.guard);
    sax.parser = xmlNewParserCtxt();
    if (sax.parser != NULL)
        run_parser(&sax, xml);
    libxml_guard_leave(&sax.guard);

    if (sax.error_pending)
        PG_RE_THROW();
    if (sax.parser == NULL)
        ereport(ERROR, errcode(ERRCODE_OUT_OF_MEMORY), errmsg("out of memory"));
    if (sax.outcome.problem == SHRED_NOT_A_DOCUMENT && sax.guard.failed)
        sax.outcome.detail = pstrdup(sax.guard.message);
    return sax.outcome;
}
