/* How boxes relate to nodes and to each other. */
#include "postgres.h"

#include "types/box.h"

NodeBox
nodebox_of(const TreeNode *node)
{
    return (NodeBox){
        .min_document = node->document,
        .max_document = node->document,
        .min_pre = node->pre,
        .max_pre = node->pre,
        .min_post = node->post,
        .max_post = node->post,
        .min_level = (uint16) node->level,
        .max_level = (uint16) node->level,
        .kinds = KIND_BIT(node->kind),
        .ordinal = node->ordinal,
    };
}

bool
nodebox_holds(const NodeBox *box, const TreeNode *node)
{
    NodeBox point = nodebox_of(node);

    return nodebox_overlaps(box, &point);
}

void
nodebox_extend(NodeBox *box, const NodeBox *other)
{
    box->min_document = Min(box->min_document, other->min_document);
    box->max_document = Max(box->max_document, other->max_document);
    box->min_pre = Min(box->min_pre, other->min_pre);
    box->max_pre = Max(box->max_pre, other->max_pre);
    box->min_post = Min(box->min_post, other->min_post);
    box->max_post = Max(box->max_post, other->max_post);
    box->min_level = Min(box->min_level, other->min_level);
    box->max_level = Max(box->max_level, other->max_level);
    box->kinds |= other->kinds;
    box->ordinal = 0;
}

Datum
nodebox_datum(const NodeBox *box)
{
    NodeBox *copy = palloc(sizeof(NodeBox));

    *copy = *box;
    return PointerGetDatum(copy);
}

PG_FUNCTION_INFO_V1(prelevel_node_in_box);
Datum
prelevel_node_in_box(PG_FUNCTION_ARGS)
{
    PG_RETURN_BOOL(nodebox_holds(PG_GETARG_NODEBOX(1), PG_GETARG_TREE_NODE(0)));
}

PG_FUNCTION_INFO_V1(prelevel_nodebox_holds);
Datum
prelevel_nodebox_holds(PG_FUNCTION_ARGS)
{
    PG_RETURN_BOOL(nodebox_holds(PG_GETARG_NODEBOX(0), PG_GETARG_TREE_NODE(1)));
}
