/*
 * The SQL type prelevel.node: making, checking, ordering and hashing its values, and their forms.
 *
 * A node carries its own coordinates and its parent's, so nothing here needs the document. Users
 * keep nodes in their tables and indexes, which fixes the bytes, the order and the hash for good.
 * The input functions reject coordinates that no document could have, so other code may compute
 * with them without fear of overflow.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "libpq/pqformat.h"
#include "utils/sortsupport.h"

#include "types/literal.h"
#include "types/node.h"

#define NODE_TYPE "prelevel.node"
StaticAssertDecl(MAX_ORDINAL == 8446, "the messages here and in box.c give this number");

#define NODE_FORM "(document,pre,post,level,kind,parent pre,parent post[,ordinal])"

static const char *const kind_names[KIND_COUNT] = {
    [KIND_DOCUMENT] = "document",   [KIND_ELEMENT] = "element",
    [KIND_ATTRIBUTE] = "attribute", [KIND_TEXT] = "text",
    [KIND_COMMENT] = "comment",     [KIND_INSTRUCTION] = "processing-instruction",
    [KIND_NAMESPACE] = "namespace",
};

NodeKind
tag_kind(Tag tag)
{
    if (tag_is_element(tag))
        return KIND_ELEMENT;
    if (tag_is_text(tag))
        return KIND_TEXT;
    if (tag_is_attribute(tag))
        return KIND_ATTRIBUTE;
    if (tag_is_namespace(tag))
        return KIND_NAMESPACE;
    if (tag_is_instruction(tag))
        return KIND_INSTRUCTION;
    if (tag_is_reference(tag))
        elog(ERROR, "an entity reference is not a node");
    return tag == TAG_COMMENT ? KIND_COMMENT : KIND_DOCUMENT;
}

const char *
kind_name(NodeKind kind)
{
    if ((unsigned) kind >= KIND_COUNT)
        elog(ERROR, "unknown node kind %d", (int) kind);
    return kind_names[kind];
}

bool
kind_from_name(Slice name, NodeKind *kind)
{
    for (int i = 0; i < KIND_COUNT; i++)
    {
        if (slice_equal(name, slice_of(kind_names[i])))
        {
            *kind = (NodeKind) i;
            return true;
        }
    }
    return false;
}

TreeNode
node_make(int64 document, NodeId id, uint32 last_pre, uint32 parent_pre, uint32 parent_last_pre)
{
    int32 level = id_level(id);
    TreeNode node = {
        .document = document,
        .pre = (int32) id_pre(id),
        .post = (int32) last_pre - level,
        .parent_pre = NO_PARENT,
        .parent_post = NO_PARENT,
        .level = level,
        .kind = tag_kind(id_tag(id)),
        .ordinal = id_ordinal(id),
    };

    if (node.kind != KIND_DOCUMENT)
    {
        node.parent_pre = (int32) parent_pre;
        node.parent_post = (int32) parent_last_pre - (level - 1);
    }
    if (node.kind == KIND_NAMESPACE)
        node.post = node.parent_post;
    return node;
}

Datum
node_datum(const TreeNode *node)
{
    TreeNode *copy = palloc(sizeof(TreeNode));

    *copy = *node;
    return PointerGetDatum(copy);
}

/* The checks below add in 64 bits, since the fields may still be anything. */
static const char *
document_contradiction(const TreeNode *node)
{
    if (node->pre != 0 || node->level != 0)
        return "The document node has pre 0 and level 0.";
    if (node->parent_pre != NO_PARENT || node->parent_post != NO_PARENT)
        return "The document node has -1 for its parent's pre and post.";
    return NULL;
}

static const char *
namespace_contradiction(const TreeNode *node)
{
    if (node->pre != node->parent_pre || node->post != node->parent_post)
        return "A namespace node has the pre and post of its element.";
    if ((int64) node->parent_post + node->level - 1 < node->parent_pre)
        return "A node's post plus its level cannot be less than its pre.";
    return NULL;
}

/* For the kinds that have a pre of their own, apart from the document node. */
static const char *
entry_contradiction(const TreeNode *node)
{
    int64 last_pre = (int64) node->post + node->level;

    if (last_pre < node->pre)
        return "A node's post plus its level cannot be less than its pre.";
    if (last_pre > node->pre && node->kind != KIND_ELEMENT)
        return "Only an element or the document node has anything below it.";
    if (node->parent_pre >= node->pre || node->parent_post <= node->post)
        return "A node lies inside its parent: its pre is greater and its post is less.";
    return NULL;
}

static const char *
parent_contradiction(const TreeNode *node)
{
    if (node->level == 0)
        return "Only the document node is at level 0.";
    if (node->level == 1 && (node->kind == KIND_ATTRIBUTE || node->kind == KIND_NAMESPACE))
        return "An attribute or a namespace node belongs to an element.";
    if (node->level == 1 && node->parent_pre != 0)
        return "The parent of a node at level 1 has pre 0.";
    if (node->parent_pre < node->level - 1)
        return "The parent's pre cannot be less than its level.";
    if ((int64) node->parent_post + node->level - 1 >= MAX_NODES)
        return "No document has that many nodes.";
    return NULL;
}

const char *
node_contradiction(const TreeNode *node)
{
    if (node->kind >= KIND_COUNT)
        return "The kind is unknown.";
    if (node->pre < 0 || node->post < 0 || node->level < 0)
        return "A node's pre, post and level cannot be negative.";
    if ((uint32) node->post >= MAX_NODES)
        return "No document has that many nodes.";
    if (node->level > MAX_NODE_LEVEL)
        return "No document is that deep.";
    if ((node->kind == KIND_NAMESPACE) != (node->ordinal != 0) || node->ordinal > MAX_ORDINAL)
        return "A namespace node has an ordinal from 1 to 8446, and no other node has one.";
    if (node->kind == KIND_DOCUMENT)
        return document_contradiction(node);

    const char *contradiction = parent_contradiction(node);

    if (contradiction)
        return contradiction;
    return node->kind == KIND_NAMESPACE ? namespace_contradiction(node) : entry_contradiction(node);
}

#define RETURN_IF_DIFFERENT(field)                                                                 \
    if (a->field != b->field)                                                                      \
    return a->field < b->field ? -1 : 1

int
node_compare(const TreeNode *a, const TreeNode *b)
{
    RETURN_IF_DIFFERENT(document);
    RETURN_IF_DIFFERENT(pre);
    RETURN_IF_DIFFERENT(ordinal);

    /* The rest differs only where two documents were given one number. */
    RETURN_IF_DIFFERENT(post);
    RETURN_IF_DIFFERENT(level);
    RETURN_IF_DIFFERENT(kind);
    RETURN_IF_DIFFERENT(parent_pre);
    RETURN_IF_DIFFERENT(parent_post);
    return 0;
}

static int
compare_arguments(FunctionCallInfo fcinfo)
{
    return node_compare(PG_GETARG_TREE_NODE(0), PG_GETARG_TREE_NODE(1));
}

#define DEFINE_COMPARISON(name, relation)                                                          \
    PG_FUNCTION_INFO_V1(name);                                                                     \
    Datum name(PG_FUNCTION_ARGS)                                                                   \
    {                                                                                              \
        PG_RETURN_BOOL(compare_arguments(fcinfo) relation 0);                                      \
    }

DEFINE_COMPARISON(prelevel_node_lt, <)
DEFINE_COMPARISON(prelevel_node_le, <=)
DEFINE_COMPARISON(prelevel_node_eq, ==)
DEFINE_COMPARISON(prelevel_node_ne, !=)
DEFINE_COMPARISON(prelevel_node_ge, >=)
DEFINE_COMPARISON(prelevel_node_gt, >)

PG_FUNCTION_INFO_V1(prelevel_node_cmp);
Datum
prelevel_node_cmp(PG_FUNCTION_ARGS)
{
    PG_RETURN_INT32(compare_arguments(fcinfo));
}

static int
compare_for_sort(Datum a, Datum b, SortSupport support)
{
    return node_compare(DatumGetTreeNode(a), DatumGetTreeNode(b));
}

PG_FUNCTION_INFO_V1(prelevel_node_sortsupport);
Datum
prelevel_node_sortsupport(PG_FUNCTION_ARGS)
{
    ((SortSupport) PG_GETARG_POINTER(0))->comparator = compare_for_sort;
    PG_RETURN_VOID();
}

/* Equal nodes have equal bytes, since the struct has no padding. */
PG_FUNCTION_INFO_V1(prelevel_node_hash);
Datum
prelevel_node_hash(PG_FUNCTION_ARGS)
{
    return hash_any((const unsigned char *) PG_GETARG_POINTER(0), sizeof(TreeNode));
}

PG_FUNCTION_INFO_V1(prelevel_node_hash_extended);
Datum
prelevel_node_hash_extended(PG_FUNCTION_ARGS)
{
    return hash_any_extended((const unsigned char *) PG_GETARG_POINTER(0), sizeof(TreeNode),
                             PG_GETARG_INT64(1));
}

/* The text and binary forms of a node. Both give its fields in the same order. */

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
        node.ordinal = literal_integer(&literal, "ordinal", 1, MAX_ORDINAL);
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
