/* A node within its document, as one integer that sorts in document order. */
#ifndef PRELEVEL_TREE_NODE_ID_H
#define PRELEVEL_TREE_NODE_ID_H

#include "format/format.h"

/*
 * pre (32 bits), ordinal (8), level (8), tag (16). A namespace node is not stored: it has its
 * element's pre, the level below, its declaration's tag, and an ordinal from 1. Others have 0.
 * An element's namespace nodes from the 255th on all have that number, and sort by their tags.
 */
typedef uint64 NodeId;

#define NO_NODE PG_UINT64_MAX
#define DOCUMENT_NODE ((NodeId) TAG_DOCUMENT)
#define LAST_ID_ORDINAL 255

/* The greatest result of id_ordinal(). */
#define MAX_ORDINAL (LAST_ID_ORDINAL + TAG_XML_NAMESPACE - TAG_NAMESPACE)

static inline NodeId
make_node_id(uint32 pre, uint8 level, Tag tag)
{
    return ((uint64) pre << 32) | ((uint64) level << 16) | tag;
}

static inline uint32
id_pre(NodeId node)
{
    return (uint32) (node >> 32);
}

static inline uint8
id_level(NodeId node)
{
    return (uint8) (node >> 16);
}

static inline Tag
id_tag(NodeId node)
{
    return (Tag) node;
}

/* Tells an element's namespace nodes apart, in their order. Past 254, some numbers are skipped. */
static inline uint16
id_ordinal(NodeId node)
{
    uint8 ordinal = (uint8) (node >> 24);

    return ordinal < LAST_ID_ORDINAL ? ordinal : LAST_ID_ORDINAL + 1 + id_tag(node) - TAG_NAMESPACE;
}

/* `position` counts from 1, in the order of namespaces_in_scope(). */
static inline NodeId
make_namespace_id(NodeId element, int position, Tag tag)
{
    return make_node_id(id_pre(element), id_level(element) + 1, tag) |
           ((uint64) Min(position, LAST_ID_ORDINAL) << 24);
}

static inline bool
tag_is_element(Tag tag)
{
    return tag >= TAG_ELEMENT;
}

static inline bool
tag_is_attribute(Tag tag)
{
    return tag >= TAG_ATTRIBUTE && tag < TAG_DOCUMENT;
}

static inline bool
tag_is_namespace(Tag tag)
{
    return tag >= TAG_NAMESPACE && tag < TAG_ATTRIBUTE;
}

static inline bool
tag_is_reference(Tag tag)
{
    return tag < TAG_NAMESPACE;
}

static inline bool
tag_is_instruction(Tag tag)
{
    return tag >= TAG_INSTRUCTION && tag < TAG_COMMENT;
}

static inline bool
tag_is_text(Tag tag)
{
    return tag == TAG_TEXT || tag == TAG_CDATA;
}

/* Part of an element's start tag: such a node has a parent, but is nobody's child. */
static inline bool
tag_is_attached(Tag tag)
{
    return tag >= TAG_NAMESPACE && tag < TAG_DOCUMENT;
}

/* Whether the node's string lies in the values section. */
static inline bool
tag_has_value(Tag tag)
{
    return tag >= TAG_ATTRIBUTE && tag <= TAG_COMMENT && tag != TAG_DOCUMENT;
}

static inline bool
tag_may_have_children(Tag tag)
{
    return tag >= TAG_ELEMENT || tag == TAG_DOCUMENT;
}

#endif
