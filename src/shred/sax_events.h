/* libxml2's SAX events, each gathered into one struct. */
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
    const xmlChar **declarations;
    int attribute_count;
    const SaxAttribute *attributes;
} StartTag;

typedef struct DataEvent
{
    Tag tag;
    const char *name;
    const char *data; /* NULL for an instruction without any */
    size_t size;
} DataEvent;

/* Like a fatal error, and unlike xmlStopParser(), this is safe in any callback. */
static inline void
stop_parser(xmlParserCtxtPtr parser)
{
    parser->wellFormed = 0;
    parser->disableSAX = 1;
}

static inline bool
is_xml_attribute(const SaxAttribute *attribute, const char *local)
{
    return attribute->prefix != NULL && xmlStrEqual(attribute->prefix, BAD_CAST "xml") &&
           xmlStrEqual(attribute->local, BAD_CAST local);
}

#endif
