/* Nodes written as XML, byte for byte as PostgreSQL's xpath() writes them. */
#ifndef PRELEVEL_TREE_SERIALIZE_H
#define PRELEVEL_TREE_SERIALIZE_H

#include "lib/stringinfo.h"

#include "tree/document.h"

/*
 * Text, attribute and namespace nodes give their escaped value. The document node gives an XML
 * declaration and its children; a DTD and the standalone flag are not stored, and are left out.
 */
extern void serialize_node(Document *doc, NodeId node, StringInfo out, Arena *arena);

/*
 * The same for a tree without references, whose namespace names are plain text to be escaped. The
 * text does not depend on the version of libxml2.
 */
extern void serialize_expanded_node(Document *doc, NodeId node, StringInfo out, Arena *arena);

/*
 * As the node stands in its document: an attribute has its name, and an element only its own
 * declarations. Attributes are written in ASCII. Not for a document node or a namespace node.
 */
extern void serialize_node_as_written(Document *doc, NodeId node, StringInfo out, Arena *arena);

/* Escapes as PostgreSQL's escape_xml() does. */
extern void append_escaped(StringInfo out, Slice string);

#endif
