/* libxml2's SAX events, each gathered into one struct. They point into the parser's memory. */
#ifndef PRELEVEL_SHRED_SAX_EVENTS_H
#define PRELEVEL_SHRED_SAX_EVENTS_H

#include <libxml/parser.h>

#include "shred/names.h"

/* What libxml2 passes for each attribute. */
typedef struct SaxAttribute
{
    const xmlChar *local;
    const xmlChar *prefix;
    const xmlChar *uri;
    const xmlChar *value;
    const xmlChar *value_end;
} SaxAttribute;

typedef struct StartTag
{
    NameKey name;
    int declaration_count;
    const xmlChar **declarations; /* prefix and URI by turns */
    int attribute_count;
    const SaxAttribute *attributes;
} StartTag;

/*
 * Any node but an element or what is in its tag: text, CDATA, a comment, an instruction or an
 * entity reference. One text node may come as several events.
 */
typedef struct DataEvent
{
    Tag tag;          /* the first of its kind's range */
    const char *name; /* an instruction's target or an entity's name */
    const char *data; /* NULL for an instruction without any */
    size_t size;
} DataEvent;

/*
 * Fails the parse and ends its events. Unlike xmlStopParser(), this is safe in any callback. The
 * handler that stays must refuse every entity, or libxml2 would go on expanding them.
 */
static inline void
stop_parser(xmlParserCtxtPtr parser)
{
    parser->wellFormed = 0;
    *parser->sax =
        (xmlSAXHandler){.initialized = XML_SAX2_MAGIC, .getEntity = parser->sax->getEntity};
}

static inline bool
is_xml_attribute(const SaxAttribute *attribute, const char *local)
{
    return attribute->prefix != NULL && xmlStrEqual(attribute->prefix, BAD_CAST "xml") &&
           xmlStrEqual(attribute->local, BAD_CAST local);
}

#endif
