#include "postgres.h"

#include <libxml/parserInternals.h>

#include "shred/sax_nodes.h"

static bool
is_declared_id(const Sax *sax, const NameKey *element, const SaxAttribute *attribute)
{
    xmlDtdPtr dtd = sax->parser->myDoc->intSubset;

    if (dtd == NULL || dtd->attributes == NULL)
        return false;

    char *qualified = element->prefix ? psprintf("%s:%s", element->prefix, element->local) : NULL;
    xmlAttributePtr declared = xmlGetDtdQAttrDesc(
        dtd, BAD_CAST(qualified ? qualified : element->local), attribute->local, attribute->prefix);

    if (qualified != NULL)
        pfree(qualified);
    return declared != NULL && declared->atype == XML_ATTRIBUTE_ID;
}

/* xpath() fails on a repeated or malformed ID. Our own functions let the first one count. */
static bool
register_id(Sax *sax, const NameKey *element, const SaxAttribute *attribute, Slice value)
{
    bool is_xml_id = is_xml_attribute(attribute, "id");

    if (!is_xml_id && !is_declared_id(sax, element, attribute))
        return false;
    if (sax->ids == NULL && (sax->ids = xmlHashCreate(0)) == NULL)
        ereport(ERROR, errcode(ERRCODE_OUT_OF_MEMORY), errmsg("out of memory"));

    char *id = pnstrdup(value.data, value.size);
    bool malformed = is_xml_id && xmlValidateNCName(BAD_CAST id, 1) != 0;
    bool repeated = value.size > 0 && xmlHashAddEntry(sax->ids, BAD_CAST id, sax) < 0;

    pfree(id);
    if (!sax->expand_entities && (malformed || repeated))
        refuse(sax, SHRED_NOT_A_DOCUMENT);
    return value.size > 0 && !repeated;
}

static void
add_attribute(Sax *sax, const NameKey *element, const SaxAttribute *attribute)
{
    NameKey name = {(const char *) attribute->local, (const char *) attribute->prefix,
                    (const char *) attribute->uri, NAMES_ATTRIBUTE, 0};
    Slice value = {(const char *) attribute->value, attribute->value_end - attribute->value};
    Slice markup = EMPTY_SLICE;

    if (register_id(sax, element, attribute, value))
        name.flags |= NAME_IS_ID;
    if (sax->expand_entities)
        sax->expansion.budget -= (int64) value.size + 1;
    else if (memchr(value.data, '&', value.size) != NULL)
    {
        if (expand_attribute(&sax->expansion, sax->parser->myDoc, value))
            name.flags |= NAME_HAS_REFERENCES;

        /* libxml2 knows an ID by its spelling, not by its value. */
        if (name.flags != 0)
            sax->outcome.flags |= DOC_HAS_REFERENCES;
        value = (Slice){sax->expansion.text.data, sax->expansion.text.len};
        markup = (Slice){sax->expansion.markup.data, sax->expansion.markup.len};
    }
    builder_add_attribute(sax->builder, &name, value, markup);
}

/* libxml2 rejects these in a start tag, but not as defaults from the DTD. */
static bool
is_forbidden_declaration(const xmlChar *prefix, const xmlChar *uri)
{
    if (xmlStrEqual(uri, XML_XML_NAMESPACE) || xmlStrchr(uri, '"') != NULL)
        return true;
    return prefix != NULL &&
           (xmlStrlen(uri) == 0 || xmlValidateNCName(prefix, 0) != 0 ||
            xmlStrEqual(prefix, BAD_CAST "xml") || xmlStrEqual(prefix, BAD_CAST "xmlns"));
}

void
add_start_tag(Sax *sax, const void *event)
{
    const StartTag *tag = event;

    if (sax->depth++ == 0 && sax->has_wrapper)
        return;
    sax->outcome.deepest = Max(sax->outcome.deepest, sax->depth);
    sax->expansion.budget -= sax->expand_entities ? 1 + tag->declaration_count : 0;
    builder_open_element(sax->builder, &tag->name);
    for (size_t i = 0; i < (size_t) tag->declaration_count; i++)
    {
        NameKey name = {.local = (const char *) tag->declarations[2 * i],
                        .uri = (const char *) tag->declarations[2 * i + 1],
                        .class = NAMES_NAMESPACE};

        /* libxml2 leaves references in a namespace name as they are written. */
        if (!sax->expand_entities && name.uri != NULL && strchr(name.uri, '&') != NULL)
            sax->outcome.flags |= DOC_HAS_REFERENCES;
        if (!sax->expand_entities && sax->parser->attsDefault != NULL &&
            is_forbidden_declaration(BAD_CAST name.local, BAD_CAST name.uri))
            refuse(sax, SHRED_NAMESPACES);
        builder_add_declaration(sax->builder, &name);
    }
    for (int i = 0; i < tag->attribute_count; i++)
        add_attribute(sax, &tag->name, &tag->attributes[i]);
}

void
add_end_tag(Sax *sax, const void *event)
{
    if (--sax->depth > 0 || !sax->has_wrapper)
        builder_close_element(sax->builder);
}

static void
add_reference(Sax *sax, const char *entity)
{
    NameKey name = {.local = entity, .class = NAMES_REFERENCE};

    expand_reference(&sax->expansion, sax->parser->myDoc, BAD_CAST entity);
    builder_add_reference(sax->builder, &name,
                          (Slice){sax->expansion.text.data, sax->expansion.text.len});
    sax->outcome.flags |= DOC_HAS_REFERENCES | DOC_HAS_TEXT_REFERENCES;
}

void
add_content(Sax *sax, const void *event)
{
    const Content *content = event;
    Slice data = content->data ? (Slice){content->data, content->size} : EMPTY_SLICE;

    if (sax->expand_entities)
        sax->expansion.budget -= (int64) data.size + 1;

    if (tag_is_text(content->tag))
    {
        if (builder_add_text(sax->builder, content->tag, data) > XML_MAX_TEXT_LENGTH &&
            !sax->expand_entities)
            refuse(sax, SHRED_TOO_LARGE);
    }
    else if (content->tag == TAG_REFERENCE)
        add_reference(sax, content->name);
    else if (sax->parser->inSubset != 0)
        sax->outcome.flags |= DOC_HAS_DTD_NODES;
    else if (content->tag == TAG_COMMENT)
        builder_add_comment(sax->builder, data);
    else
        builder_add_instruction(sax->builder,
                                &(NameKey){.local = content->name,
                                           .class = NAMES_INSTRUCTION,
                                           .flags = content->data ? 0 : NAME_HAS_NO_DATA},
                                data);
}
