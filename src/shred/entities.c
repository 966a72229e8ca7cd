#include "postgres.h"

#include <libxml/entities.h>

#include "miscadmin.h"

#include "shred/entities.h"
#include "util/escape.h"

/* Deeper than libxml2 nests entities and elements together; a loop ends here. */
#define MAX_EXPANSION_DEPTH 400

static void append_nodes(Expansion *expansion, xmlDocPtr doc, const xmlNode *node, int depth);

static void
append_entity(Expansion *expansion, xmlDocPtr doc, const xmlChar *name, int depth)
{
    xmlEntityPtr entity = xmlGetDocEntity(doc, name);

    if (entity == NULL)
        return;

    /*
     * An entity first used in a default or a namespace name gets no tree. A later attribute may
     * still give it one, and so change the text of the references before it.
     */
    if (entity->etype == XML_INTERNAL_GENERAL_ENTITY && entity->length > 0 &&
        entity->children == NULL)
        expansion->budget = -1;
    append_nodes(expansion, doc, entity->children, depth + 1);
}

static void
append_nodes(Expansion *expansion, xmlDocPtr doc, const xmlNode *node, int depth)
{
    CHECK_FOR_INTERRUPTS();
    if (depth > MAX_EXPANSION_DEPTH)
        expansion->budget = -1;

    for (; node != NULL && --expansion->budget >= 0; node = node->next)
    {
        bool is_text = node->type == XML_TEXT_NODE || node->type == XML_CDATA_SECTION_NODE;

        if (node->type == XML_ENTITY_REF_NODE)
        {
            append_entity(expansion, doc, node->name, depth);
            continue;
        }
        expansion->saw_markup |= !is_text;
        if (!is_text)
            expansion->budget -= IMPLIED_NODE_COST + expansion->defaults_cost;

        /* Comments and instructions count as text when no element of the entity is around them. */
        if (node->type == XML_ELEMENT_NODE)
            append_nodes(expansion, doc, node->children, depth + 1);
        else if (is_text || node->parent == NULL || node->parent->type != XML_ELEMENT_NODE)
        {
            Slice content = slice_of((const char *) node->content);

            expansion->budget -= (int64) content.size;
            append_slice(&expansion->text, content);
        }
    }
}

static void
start(StringInfo buffer)
{
    if (buffer->data == NULL)
        initStringInfo(buffer);
    resetStringInfo(buffer);
}

void
expand_reference(Expansion *expansion, xmlDocPtr doc, const xmlChar *name)
{
    start(&expansion->text);
    append_entity(expansion, doc, name, 0);
}

bool
expand_attribute(Expansion *expansion, xmlDocPtr doc, Slice raw)
{
    bool has_references = false;

    start(&expansion->text);
    start(&expansion->markup);
    expansion->attribute_nodes =
        xmlStringLenGetNodeList(doc, (const xmlChar *) raw.data, (int) raw.size);
    append_nodes(expansion, doc, expansion->attribute_nodes, 0);

    for (const xmlNode *node = expansion->attribute_nodes; node != NULL; node = node->next)
        if (node->type == XML_ENTITY_REF_NODE)
        {
            appendStringInfo(&expansion->markup, "&%s;", node->name);
            has_references = true;
        }
        else
            append_with_escaping(&expansion->markup, slice_of((const char *) node->content),
                                 ESCAPE_ATTRIBUTE_ASCII);

    xmlFreeNodeList(expansion->attribute_nodes);
    expansion->attribute_nodes = NULL;
    return has_references;
}
