/* A node's string value. */
#ifndef PRELEVEL_TREE_CONTENT_H
#define PRELEVEL_TREE_CONTENT_H

#include "tree/document.h"

/* Valid only until the next read of the document, as with document_peek(). */
extern Slice peek_string_value(Document *doc, NodeId node, Arena *arena);

/* Valid as long as both the arena's allocation and the document. */
extern Slice string_value(Document *doc, NodeId node, Arena *arena);

/* Does not read the text of a node whose length already differs. */
extern bool string_value_equals(Document *doc, NodeId node, Slice string, Arena *arena);

/* The escaped value, references and all, of an attribute with NAME_HAS_REFERENCES. */
extern Slice peek_attribute_markup(Document *doc, NodeId node, Arena *arena);

/*
 * Starts to fetch the values of the first few of these sorted nodes, so that the waits for memory
 * overlap. Returns how many: at least one of any. This reads the document.
 */
extern size_t expect_values(Document *doc, const NodeId *nodes, size_t count);

#endif
