/* prelevel.node: a node's place in its document, and its parent's. Users store these bytes. */
#ifndef PRELEVEL_TYPES_NODE_H
#define PRELEVEL_TYPES_NODE_H

#include "fmgr.h"

#include "tree/node_id.h"
#include "util/slice.h"

typedef enum NodeKind
{
    KIND_DOCUMENT,
    KIND_ELEMENT,
    KIND_ATTRIBUTE,
    KIND_TEXT,
    KIND_COMMENT,
    KIND_INSTRUCTION,
    KIND_NAMESPACE,
    KIND_COUNT
} NodeKind;

/* Above MAX_LEVEL, so that a later block format may go deeper. */
#define MAX_NODE_LEVEL (PG_UINT16_MAX - 1)
#define NO_PARENT (-1)

/*
 * pre counts every stored entry, and post = pre + size - level, where size is the number of entries
 * below. A namespace node is no entry: it has its element's pre and post, and the level below.
 */
typedef struct TreeNode
{
    int64 document;
    int32 pre;
    int32 post;
    int32 parent_pre; /* both NO_PARENT in the document node */
    int32 parent_post;
    int32 level;
    uint16 kind;
    uint16 ordinal; /* from 1 in a namespace node, otherwise 0 */
} TreeNode;

StaticAssertDecl(sizeof(TreeNode) == 32, "stored layout, without padding");

#define DatumGetTreeNode(datum) ((const TreeNode *) DatumGetPointer(datum))
#define PG_GETARG_TREE_NODE(n) DatumGetTreeNode(PG_GETARG_DATUM(n))

/* The number of entries below the node. */
static inline int32
node_size(const TreeNode *node)
{
    return node->kind == KIND_NAMESPACE ? 0 : node->post + node->level - node->pre;
}

/* The pre of the last entry in the node's subtree. */
static inline int32
node_last_pre(const TreeNode *node)
{
    return node->pre + node_size(node);
}

/* The same for its parent, which it must have. */
static inline int32
node_parent_last_pre(const TreeNode *node)
{
    Assert(node->kind != KIND_DOCUMENT);
    return node->parent_post + (node->level - 1);
}

/* The tag must not be a reference's. */
extern NodeKind tag_kind(Tag tag);

extern const char *kind_name(NodeKind kind);
extern bool kind_from_name(Slice name, NodeKind *kind);

/* last_pre ends the node's subtree. The document node ignores the parent's two numbers. */
extern TreeNode node_make(int64 document, NodeId id, uint32 last_pre, uint32 parent_pre,
                          uint32 parent_last_pre);

/* A copy in the current memory context. */
extern Datum node_datum(const TreeNode *node);

/* Document order. Only nodes with the same bytes are equal. */
extern int node_compare(const TreeNode *a, const TreeNode *b);

/* A sentence on why no document can have this node, or NULL if one can. */
extern const char *node_contradiction(const TreeNode *node);

#endif
