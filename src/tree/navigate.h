/* Moving about a document by pre and level. */
#ifndef PRELEVEL_TREE_NAVIGATE_H
#define PRELEVEL_TREE_NAVIGATE_H

#include "tree/window.h"

/* The pre after the node's last descendant. Reads at most two blocks. */
extern uint32 subtree_end(Document *doc, NodeId node);

/* The level must be below the node's. Does not visit the levels between. */
extern NodeId ancestor_at_level(Document *doc, NodeId node, uint8 level);

static inline NodeId
parent_of(Document *doc, NodeId node)
{
    return id_level(node) == 0 ? NO_NODE : ancestor_at_level(doc, node, id_level(node) - 1);
}

/* The element's attribute or declaration after `previous`, which starts as the element itself. */
static inline NodeId
next_attached(Document *doc, NodeId previous)
{
    uint32 pre = id_pre(previous) + 1;
    NodeId next = pre < doc->head.node_count ? document_node(doc, pre) : NO_NODE;

    return next != NO_NODE && tag_is_attached(id_tag(next)) ? next : NO_NODE;
}

/*
 * The tags of the element's namespace nodes, for the caller to pfree(). Up to LAST_ID_ORDINAL of
 * them are in libxml2's order, which also counts xmlns="" as one.
 */
extern Tag *namespaces_in_scope(Document *doc, NodeId element, bool with_undeclared, int *count);

/* A node's string value. Valid only until the next read of the document, as with document_peek().
 */
extern Slice peek_string_value(Document *doc, NodeId node, Arena *arena);

/* Valid as long as both the arena's allocation and the document. */
extern Slice string_value(Document *doc, NodeId node, Arena *arena);

/* Does not read the text of a node whose length already differs. */
extern bool string_value_equals(Document *doc, NodeId node, Slice string, Arena *arena);

/* The escaped value, references and all, of an attribute with NAME_HAS_REFERENCES. */
extern Slice peek_attribute_markup(Document *doc, NodeId node, Arena *arena);

/* Only the values of a large document in a store are far enough away. */
static inline bool
can_prefetch(const Document *doc)
{
    return doc->head.block_count > 1 && doc->source != NULL && doc->source->prefetch != NULL;
}

/* Starts to fetch a node's value, where can_prefetch() holds. This reads the document. */
extern void prefetch_value(Document *doc, NodeId node);

/*
 * Starts to fetch the values of the first few of these sorted nodes, so that the waits for memory
 * overlap. Returns how many: at least one of any. This reads the document.
 */
extern size_t prefetch_values(Document *doc, const NodeId *nodes, size_t count);

#endif
