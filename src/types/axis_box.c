/*
 * Each axis as a box. Bounds that the others imply are given too, since an index's inner keys may
 * be ruled out by any one of them.
 *
 * pre - level entries have ended when an entry starts, so that is the least post in its subtree.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "utils/builtins.h"

#include "types/box.h"

#define PARENT_KINDS (KIND_BIT(KIND_DOCUMENT) | KIND_BIT(KIND_ELEMENT))
#define CHILD_KINDS                                                                                \
    (KIND_BIT(KIND_ELEMENT) | KIND_BIT(KIND_TEXT) | KIND_BIT(KIND_COMMENT) |                       \
     KIND_BIT(KIND_INSTRUCTION))

typedef struct Span
{
    int32 min;
    int32 max;
} Span;

static NodeBox
window(const TreeNode *context, Span pres, Span posts, Span levels, unsigned kinds)
{
    if (pres.min > pres.max || posts.min > posts.max || levels.min > levels.max)
        return EMPTY_NODEBOX;
    return (NodeBox){
        .min_document = context->document,
        .max_document = context->document,
        .min_pre = pres.min,
        .max_pre = pres.max,
        .min_post = posts.min,
        .max_post = posts.max,
        .min_level = (uint16) levels.min,
        .max_level = (uint16) levels.max,
        .kinds = kinds,
    };
}

static Span
only(int32 value)
{
    return (Span){value, value};
}

static bool
is_child(const TreeNode *node)
{
    return (KIND_BIT(node->kind) & CHILD_KINDS) != 0;
}

/* The number of entries that end before the node starts. */
static int32
ended_before(const TreeNode *node)
{
    return node->pre - node->level + (node->kind == KIND_NAMESPACE ? 1 : 0);
}

static NodeBox
below(const TreeNode *node, int32 max_level, unsigned kinds)
{
    return window(node, (Span){node->pre + 1, node_last_pre(node)},
                  (Span){ended_before(node), node->post - 1}, (Span){node->level + 1, max_level},
                  kinds);
}

static NodeBox
descendant_or_self(const TreeNode *node)
{
    if (node_size(node) == 0)
        return nodebox_of(node);
    return window(node, (Span){node->pre, node_last_pre(node)},
                  (Span){ended_before(node), node->post}, (Span){node->level, OPEN_LEVEL},
                  CHILD_KINDS | KIND_BIT(node->kind));
}

static NodeBox
parent(const TreeNode *node)
{
    if (node->kind == KIND_DOCUMENT)
        return EMPTY_NODEBOX;
    return window(node, only(node->parent_pre), only(node->parent_post), only(node->level - 1),
                  PARENT_KINDS);
}

static NodeBox
ancestor(const TreeNode *node)
{
    return window(node, (Span){0, node->parent_pre}, (Span){node->parent_post, OPEN_RANK},
                  (Span){0, node->level - 1}, PARENT_KINDS);
}

/* The ordinal keeps out the other namespace nodes of the element and of its ancestors. */
static NodeBox
ancestor_or_self(const TreeNode *node)
{
    NodeBox box = window(node, (Span){0, node->pre}, (Span){node->post, OPEN_RANK},
                         (Span){0, node->level}, PARENT_KINDS | KIND_BIT(node->kind));

    box.ordinal = node->ordinal;
    return box;
}

static NodeBox
following(const TreeNode *node)
{
    if (node->kind == KIND_DOCUMENT)
        return EMPTY_NODEBOX;

    /* A namespace node's post is its element's, whose descendants follow it. */
    int32 min_post = node->kind == KIND_NAMESPACE ? ended_before(node) : node->post + 1;

    return window(node, (Span){node_last_pre(node) + 1, OPEN_RANK}, (Span){min_post, OPEN_RANK},
                  (Span){1, OPEN_LEVEL}, CHILD_KINDS);
}

static NodeBox
preceding(const TreeNode *node)
{
    return window(node, (Span){1, node->pre - 1}, (Span){0, ended_before(node) - 1},
                  (Span){1, OPEN_LEVEL}, CHILD_KINDS);
}

static NodeBox
following_sibling(const TreeNode *node)
{
    if (!is_child(node))
        return EMPTY_NODEBOX;
    return window(node, (Span){node_last_pre(node) + 1, node_parent_last_pre(node)},
                  (Span){node->post + 1, node->parent_post - 1}, only(node->level), CHILD_KINDS);
}

static NodeBox
preceding_sibling(const TreeNode *node)
{
    if (!is_child(node))
        return EMPTY_NODEBOX;
    return window(node, (Span){node->parent_pre + 1, node->pre - 1},
                  (Span){node->parent_pre - (node->level - 1), ended_before(node) - 1},
                  only(node->level), CHILD_KINDS);
}

static NodeBox
attributes(const TreeNode *node)
{
    if (node->kind != KIND_ELEMENT)
        return EMPTY_NODEBOX;
    return below(node, node->level + 1, KIND_BIT(KIND_ATTRIBUTE));
}

static NodeBox
namespaces(const TreeNode *node)
{
    if (node->kind != KIND_ELEMENT)
        return EMPTY_NODEBOX;
    return window(node, only(node->pre), only(node->post), only(node->level + 1),
                  KIND_BIT(KIND_NAMESPACE));
}

NodeBox
axis_box(const TreeNode *context, Axis axis)
{
    switch (axis)
    {
        case AXIS_ANCESTOR:
            return ancestor(context);
        case AXIS_ANCESTOR_OR_SELF:
            return ancestor_or_self(context);
        case AXIS_ATTRIBUTE:
            return attributes(context);
        case AXIS_CHILD:
            return below(context, context->level + 1, CHILD_KINDS);
        case AXIS_DESCENDANT:
            return below(context, OPEN_LEVEL, CHILD_KINDS);
        case AXIS_DESCENDANT_OR_SELF:
            return descendant_or_self(context);
        case AXIS_FOLLOWING:
            return following(context);
        case AXIS_FOLLOWING_SIBLING:
            return following_sibling(context);
        case AXIS_NAMESPACE:
            return namespaces(context);
        case AXIS_PARENT:
            return parent(context);
        case AXIS_PRECEDING:
            return preceding(context);
        case AXIS_PRECEDING_SIBLING:
            return preceding_sibling(context);
        case AXIS_SELF:
            return nodebox_of(context);
        case AXIS_COUNT:
            break;
    }
    elog(ERROR, "unknown axis %d", (int) axis);
}

Axis
axis_from_text(const text *name)
{
    Axis axis;

    if (axis_from_name(slice_of_varlena(name), &axis))
        return axis;

    StringInfoData known;

    initStringInfo(&known);
    for (int i = 0; i < AXIS_COUNT; i++)
        appendStringInfo(&known, "%s%s", i > 0 ? ", " : "", axis_name((Axis) i));
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("unknown axis \"%s\"", text_to_cstring(name)),
            errhint("The axes are %s.", known.data));
}

PG_FUNCTION_INFO_V1(prelevel_axis_box);
Datum
prelevel_axis_box(PG_FUNCTION_ARGS)
{
    NodeBox box = axis_box(PG_GETARG_TREE_NODE(0), axis_from_text(PG_GETARG_TEXT_PP(1)));

    return nodebox_datum(&box);
}
