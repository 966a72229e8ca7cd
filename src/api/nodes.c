/*
 * Converts between a document's own nodes and what SQL sees: prelevel.node values, xml and rows.
 *
 * A NodeId knows only a node's pre, level and tag. A prelevel.node, or TreeNode, also has its post
 * and its parent's ranks, so that axes can be tested without the document. make_public_node() reads
 * those from the document. find_public_node() goes the other way, and trusts nothing, since a user
 * can pass any node with any value.
 */
#include "postgres.h"

#include "funcapi.h"
#include "miscadmin.h"

#include "api/nodes.h"
#include "serve/encoding.h"
#include "tree/navigate.h"
#include "tree/serialize.h"

void
node_maker_init(NodeMaker *maker, Document *doc, int64 number)
{
    maker->doc = doc;
    maker->number = number;
    maker->levels_known = 0;
}

TreeNode
make_public_node(NodeMaker *maker, NodeId id)
{
    Document *doc = maker->doc;
    int above = id_level(id) - 1;

    if (above < 0)
        return node_make(maker->number, id, doc->head.node_count - 1, 0, 0);
    while (maker->levels_known <= above)
        maker->parents[maker->levels_known++].node = NO_NODE;

    /* The last parent at this level serves again if the node lies in its subtree. */
    if (id < maker->parents[above].node || id_pre(id) > maker->parents[above].last_pre)
    {
        maker->parents[above].node = parent_of(doc, id);
        maker->parents[above].last_pre = subtree_end(doc, maker->parents[above].node) - 1;
    }
    return node_make(maker->number, id, subtree_end(doc, id) - 1,
                     id_pre(maker->parents[above].node), maker->parents[above].last_pre);
}

static NodeId
namespace_node(Document *doc, NodeId element, uint16 ordinal)
{
    int count;
    Tag *tags = namespaces_in_scope(doc, element, false, &count);
    NodeId found = NO_NODE;

    for (int i = 0; i < count && found == NO_NODE; i++)
    {
        NodeId id = make_namespace_id(element, i + 1, tags[i]);

        /* Version 0.1.0 gave the 255th node that number, and users may have stored it. */
        if (id_ordinal(id) == ordinal || (ordinal == LAST_ID_ORDINAL && i + 1 == ordinal))
            found = id;
    }
    pfree(tags);
    return found;
}

/* The only node of the document that can be meant, or NO_NODE. */
static NodeId
node_at_place(Document *doc, const TreeNode *node)
{
    if (node->pre < 0 || (uint32) node->pre >= doc->head.node_count)
        return NO_NODE;

    NodeId id = document_node(doc, node->pre);

    if (node->kind != KIND_NAMESPACE)
        return tag_is_namespace(id_tag(id)) || tag_is_reference(id_tag(id)) ? NO_NODE : id;
    return tag_is_element(id_tag(id)) ? namespace_node(doc, id, node->ordinal) : NO_NODE;
}

/* Makes the node again from the document, and compares the two. */
NodeId
find_public_node(Document *doc, const TreeNode *node)
{
    NodeId id = node_at_place(doc, node);

    if (id != NO_NODE)
    {
        NodeMaker maker;

        node_maker_init(&maker, doc, node->document);

        TreeNode real = make_public_node(&maker, id);

        if (node->kind == KIND_NAMESPACE)
            real.ordinal = node->ordinal;
        if (node_compare(&real, node) == 0)
            return id;
    }
    ereport(
        ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
        errmsg("the node does not belong to this document"),
        errhint("A node is valid only with the value that it came from, as that value was then."));
    pg_unreachable();
}

text *
node_as_xml(Document *doc, NodeId node, Arena *arena)
{
    StringInfoData out;

    initStringInfo(&out);
    if (node != DOCUMENT_NODE)
        serialize_expanded_node(doc, node, &out, arena);
    for (uint32 pre = 1; node == DOCUMENT_NODE && pre < doc->head.node_count;)
    {
        NodeId child = document_node(doc, pre);

        serialize_expanded_node(doc, child, &out, arena);
        pre = subtree_end(doc, child);
    }

    text *xml = text_of_utf8((Slice){out.data, out.len});

    pfree(out.data);
    return xml;
}

/* All rows are made in one call, so the document need not stay open between rows. */
ReturnSetInfo *
begin_rows(FunctionCallInfo fcinfo)
{
    InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC);
    return (ReturnSetInfo *) fcinfo->resultinfo;
}

Datum
return_nodes(FunctionCallInfo fcinfo, Document *doc, NodeSet set, int64 number)
{
    ReturnSetInfo *rows = begin_rows(fcinfo);
    NodeMaker maker;

    node_maker_init(&maker, doc, number);
    for (size_t i = 0; i < set.count; i++)
    {
        /* The tuplestore copies the value, so it can lie on the stack. */
        TreeNode node = make_public_node(&maker, set.nodes[i]);
        Datum value = PointerGetDatum(&node);
        bool is_null = false;

        CHECK_FOR_INTERRUPTS();
        tuplestore_putvalues(rows->setResult, rows->setDesc, &value, &is_null);
    }
    return (Datum) 0;
}
