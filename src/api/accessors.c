/*
 * root(), and the SQL functions that give one property of a node.
 *
 * A prelevel.node carries its ranks and its kind, so the functions for those take no document. A
 * name, a string value or markup must be read from the document, which is then the first argument.
 */
#include "postgres.h"

#include "utils/builtins.h"

#include "api/call.h"
#include "api/nodes.h"
#include "serve/encoding.h"
#include "tree/navigate.h"

PG_FUNCTION_INFO_V1(prelevel_root);
PG_FUNCTION_INFO_V1(prelevel_pre);
PG_FUNCTION_INFO_V1(prelevel_post);
PG_FUNCTION_INFO_V1(prelevel_level);
PG_FUNCTION_INFO_V1(prelevel_subtree_size);
PG_FUNCTION_INFO_V1(prelevel_node_kind);
PG_FUNCTION_INFO_V1(prelevel_node_name);
PG_FUNCTION_INFO_V1(prelevel_node_text);
PG_FUNCTION_INFO_V1(prelevel_node_xml);

static Datum
return_root(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    NodeMaker maker;

    node_maker_init(&maker, doc, UNNUMBERED);

    TreeNode root = make_public_node(&maker, DOCUMENT_NODE);

    return node_datum(&root);
}

Datum
prelevel_root(PG_FUNCTION_ARGS)
{
    return call_with_document(fcinfo, return_root);
}

Datum
prelevel_pre(PG_FUNCTION_ARGS)
{
    PG_RETURN_INT32(PG_GETARG_TREE_NODE(0)->pre);
}

Datum
prelevel_post(PG_FUNCTION_ARGS)
{
    PG_RETURN_INT32(PG_GETARG_TREE_NODE(0)->post);
}

Datum
prelevel_level(PG_FUNCTION_ARGS)
{
    PG_RETURN_INT32(PG_GETARG_TREE_NODE(0)->level);
}

Datum
prelevel_subtree_size(PG_FUNCTION_ARGS)
{
    PG_RETURN_INT32(node_size(PG_GETARG_TREE_NODE(0)));
}

Datum
prelevel_node_kind(PG_FUNCTION_ARGS)
{
    PG_RETURN_TEXT_P(cstring_to_text(kind_name(PG_GETARG_TREE_NODE(0)->kind)));
}

/* The qualified name, or NULL for the kinds of node that have none. */
static Datum
return_name(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    Tag tag = id_tag(find_public_node(doc, PG_GETARG_TREE_NODE(1)));
    NodeKind kind = tag_kind(tag);

    if (kind == KIND_DOCUMENT || kind == KIND_TEXT || kind == KIND_COMMENT)
        PG_RETURN_NULL();
    PG_RETURN_TEXT_P(text_of_utf8(document_name(doc, tag).qualified));
}

Datum
prelevel_node_name(PG_FUNCTION_ARGS)
{
    return call_with_document(fcinfo, return_name);
}

static Datum
return_text(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    NodeId node = find_public_node(doc, PG_GETARG_TREE_NODE(1));

    PG_RETURN_TEXT_P(text_of_utf8(peek_string_value(doc, node, &call->scratch)));
}

Datum
prelevel_node_text(PG_FUNCTION_ARGS)
{
    return call_with_document(fcinfo, return_text);
}

static Datum
return_xml(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    NodeId node = find_public_node(doc, PG_GETARG_TREE_NODE(1));

    PG_RETURN_TEXT_P(node_as_xml(doc, node, &call->scratch));
}

Datum
prelevel_node_xml(PG_FUNCTION_ARGS)
{
    return call_with_document(fcinfo, return_xml);
}
