/* Between a document's own node ids and the values that SQL sees. */
#ifndef PRELEVEL_API_NODES_H
#define PRELEVEL_API_NODES_H

#include "nodes/execnodes.h"

#include "types/node.h"
#include "xpath/xpath.h"

/* The document number of a node that no caller has numbered. */
#define UNNUMBERED 0

/* Makes prelevel.node values. Cheapest in document order, since it remembers the last parents. */
typedef struct NodeMaker
{
    Document *doc;
    int64 number;
    int levels_known;
    struct
    {
        NodeId node;
        uint32 last_pre;
    } parents[MAX_LEVEL + 1];
} NodeMaker;

/* `number` is the document number that the nodes will carry. */
extern void node_maker_init(NodeMaker *maker, Document *doc, int64 number);
extern TreeNode make_public_node(NodeMaker *maker, NodeId id);

/* Raises an error unless the document has just this node. Its number is not looked at. */
extern NodeId find_public_node(Document *doc, const TreeNode *node);

/* A node as an xml value. The document node gives its children, with no declaration. */
extern text *node_as_xml(Document *doc, NodeId node, Arena *arena);

/* Readies a set-returning function to put its rows into the tuplestore of the result. */
extern ReturnSetInfo *begin_rows(FunctionCallInfo fcinfo);

/* The whole result of a function that returns SETOF prelevel.node. */
extern Datum return_nodes(FunctionCallInfo fcinfo, Document *doc, NodeSet set, int64 number);

#endif
