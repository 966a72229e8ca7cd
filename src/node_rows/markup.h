/* Node rows written as XML. The rows come from users, so nothing in them is trusted. */
#ifndef PRELEVEL_NODE_ROWS_MARKUP_H
#define PRELEVEL_NODE_ROWS_MARKUP_H

#include "types/node.h"
#include "xpath/xpath.h"

/* All text is UTF-8. A name or URI that was NULL is empty. */
typedef struct NodeRow
{
    TreeNode node;
    Slice name;
    Slice uri;
    Slice value;
    const NamespaceBinding *declarations;
    int declaration_count;
} NodeRow;

/* The rows are in document order. Raises an error unless the result is well-formed content. */
extern Slice markup_of_rows(const NodeRow *rows, size_t count);

/* The detail is a sentence on what is wrong with the node's row. */
extern void refuse_row(const TreeNode *node, const char *detail) pg_attribute_noreturn();

#endif
