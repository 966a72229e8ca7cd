/* The text of entity references that are not expanded into the tree, as libxml2 gives it. */
#ifndef PRELEVEL_SHRED_ENTITIES_H
#define PRELEVEL_SHRED_ENTITIES_H

#include <libxml/tree.h>

#include "lib/stringinfo.h"

#include "util/slice.h"

/* A node that the value does not spell out counts as this many bytes. */
#define IMPLIED_NODE_COST 32

typedef struct Expansion
{
    int64 budget;        /* in bytes; expansion stops when it falls below zero */
    int64 defaults_cost; /* the most that the DTD adds to an element inside an entity */
    bool saw_markup;
    StringInfoData text;
    StringInfoData markup;
    xmlNodePtr attribute_nodes; /* kept here so that an error does not leak them */
} Expansion;

/* Sets expansion->text. */
extern void expand_reference(Expansion *expansion, xmlDocPtr doc, const xmlChar *name);

/* Sets expansion->text and markup. True if the value refers to a declared or unknown entity. */
extern bool expand_attribute(Expansion *expansion, xmlDocPtr doc, Slice raw);

#endif
