/* The text and binary forms of a node. Both give its fields in the same order. */
#include "postgres.h"

#include "libpq/pqformat.h"

#include "types/literal.h"

#define NODE_TYPE "prelevel.node"
#define NODE_FORM "(document,pre,post,level,kind,parent pre,parent post[,ordinal])"

static int32
read_field(Literal *literal, const char *field, int32 min, int32 max)
{
    literal_expect(literal, ",");
    return (int32) literal_integer(literal, field, min, max);
}

PG_FUNCTION_INFO_V1(prelevel_node_in);
Datum
prelevel_node_in(PG_FUNCTION_ARGS)
{
    Literal literal = literal_start(NODE_TYPE, NODE_FORM, fcinfo);
    TreeNode node = {0};

    literal_expect(&literal, "(");
    node.document = literal_integer(&literal, "document", PG_INT64_MIN, PG_INT64_MAX);
    node.pre = read_field(&literal, "pre", 0, PG_INT32_MAX);
    node.post = read_field(&literal, "post", 0, PG_INT32_MAX);
    node.level = read_field(&literal, "level", 0, MAX_NODE_LEVEL);
    literal_expect(&literal, ",");
    node.kind = literal_kind(&literal);
    node.parent_pre = read_field(&literal, "parent's pre", NO_PARENT, PG_INT32_MAX);
    node.parent_post = read_field(&literal, "parent's post", NO_PARENT, PG_INT32_MAX);
    if (literal_accept(&literal, ","))
        node.ordinal = literal_integer(&literal, "ordinal", 1, MAX_NAMESPACE_NODES);
    literal_expect(&literal, ")");
    literal_finish(&literal);

    const char *contradiction = node_contradiction(&node);

    if (contradiction)
        literal_reject(&literal, contradiction);
    return node_datum(&node);
}

PG_FUNCTION_INFO_V1(prelevel_node_out);
Datum
prelevel_node_out(PG_FUNCTION_ARGS)
{
    const TreeNode *node = PG_GETARG_TREE_NODE(0);
    StringInfoData out;

    initStringInfo(&out);
    appendStringInfo(&out, "(%lld,%d,%d,%d,%s,%d,%d", (long long) node->document, node->pre,
                     node->post, node->level, kind_name(node->kind), node->parent_pre,
                     node->parent_post);
    if (node->ordinal != 0)
        appendStringInfo(&out, ",%d", node->ordinal);
    appendStringInfoChar(&out, ')');
    PG_RETURN_CSTRING(out.data);
}

PG_FUNCTION_INFO_V1(prelevel_node_recv);
Datum
prelevel_node_recv(PG_FUNCTION_ARGS)
{
    StringInfo in = (StringInfo) PG_GETARG_POINTER(0);
    TreeNode node;

    if (in->len - in->cursor < (int) sizeof(TreeNode))
        binary_reject(NODE_TYPE, "A node has 32 bytes.");
    node.document = pq_getmsgint64(in);
    node.pre = (int32) pq_getmsgint(in, 4);
    node.post = (int32) pq_getmsgint(in, 4);
    node.level = (int32) pq_getmsgint(in, 4);
    node.kind = pq_getmsgint(in, 2);
    node.parent_pre = (int32) pq_getmsgint(in, 4);
    node.parent_post = (int32) pq_getmsgint(in, 4);
    node.ordinal = pq_getmsgint(in, 2);

    const char *contradiction = node_contradiction(&node);

    if (contradiction)
        binary_reject(NODE_TYPE, contradiction);
    return node_datum(&node);
}

PG_FUNCTION_INFO_V1(prelevel_node_send);
Datum
prelevel_node_send(PG_FUNCTION_ARGS)
{
    const TreeNode *node = PG_GETARG_TREE_NODE(0);
    StringInfoData out;

    pq_begintypsend(&out);
    pq_sendint64(&out, node->document);
    pq_sendint32(&out, node->pre);
    pq_sendint32(&out, node->post);
    pq_sendint32(&out, node->level);
    pq_sendint16(&out, node->kind);
    pq_sendint32(&out, node->parent_pre);
    pq_sendint32(&out, node->parent_post);
    pq_sendint16(&out, node->ordinal);
    PG_RETURN_BYTEA_P(pq_endtypsend(&out));
}
