/*
 * The SQL type prelevel.nodebox: its operators, the box of each XPath axis, and its two forms.
 *
 * Seen as points in (pre, post, level), the nodes on an axis fill a box. For example, a node's
 * descendants start after it and end before it. axis_box() computes that box from the context node
 * alone, so "is on this axis" becomes "is in this box", which a GiST index can answer. The same
 * struct is the key of those indexes.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "libpq/pqformat.h"
#include "utils/builtins.h"

#include "types/box.h"

#define BOX_TYPE "prelevel.nodebox"
#define BOX_FORM                                                                                   \
    "\"empty\" or (documents,pres,posts,levels,kind|kind...[,ordinal]), with ranges such as 2..5"

#define PARENT_KINDS (KIND_BIT(KIND_DOCUMENT) | KIND_BIT(KIND_ELEMENT))
#define CHILD_KINDS                                                                                \
    (KIND_BIT(KIND_ELEMENT) | KIND_BIT(KIND_TEXT) | KIND_BIT(KIND_COMMENT) |                       \
     KIND_BIT(KIND_INSTRUCTION))

/* One side of an axis's box. Both ends count, and it is empty if min exceeds max. */
typedef struct Span
{
    int32 min;
    int32 max;
} Span;

/* The same as it is read from text, wide enough for document numbers. */
typedef struct Range
{
    int64 min;
    int64 max;
} Range;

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

    /* Without an ordinal, the box admits the namespace nodes of both. */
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

/*
 * Each axis as a box. Bounds that the others imply are given too, since an index's inner keys may
 * be ruled out by any one of them.
 *
 * pre - level entries have ended when an entry starts, so that is the least post in its subtree.
 */

/* A box in the context node's document, or the empty box if any span is empty. */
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

/* The text and binary forms of a box. In text, a range may leave out either end. */

/* A sentence on why this is no valid box, or NULL if it is one. */
static const char *
box_contradiction(const NodeBox *box)
{
    if (nodebox_is_empty(box))
        return memcmp(box, &EMPTY_NODEBOX, sizeof(NodeBox)) == 0
                   ? NULL
                   : "A box without kinds is empty, and all its fields are 0.";
    if (box->kinds > ALL_KINDS)
        return "A kind is unknown.";
    if (box->min_pre < 0 || box->min_post < 0)
        return "A pre or post cannot be negative.";
    if (box->min_document > box->max_document || box->min_pre > box->max_pre ||
        box->min_post > box->max_post || box->min_level > box->max_level)
        return "A range cannot end before it starts.";
    if (box->ordinal > MAX_ORDINAL)
        return "An ordinal is from 1 to 8446.";
    if (box->ordinal != 0 && !(box->kinds & KIND_BIT(KIND_NAMESPACE)))
        return "Only a box with the kind namespace has an ordinal.";
    return NULL;
}

static Range
read_range(Literal *literal, const char *field, int64 min, int64 max)
{
    Range range = {min, max};

    if (literal_at_integer(literal))
        range.min = literal_integer(literal, field, min, max);
    literal_expect(literal, "..");
    if (literal_at_integer(literal))
        range.max = literal_integer(literal, field, min, max);
    literal_expect(literal, ",");
    return range;
}

NodeBox
nodebox_read(Literal *literal)
{
    if (literal_accept(literal, "empty"))
        return EMPTY_NODEBOX;
    literal_expect(literal, "(");

    Range documents = read_range(literal, "document", PG_INT64_MIN, PG_INT64_MAX);
    Range pres = read_range(literal, "pre", 0, OPEN_RANK);
    Range posts = read_range(literal, "post", 0, OPEN_RANK);
    Range levels = read_range(literal, "level", 0, OPEN_LEVEL);
    NodeBox box = {
        .min_document = documents.min,
        .max_document = documents.max,
        .min_pre = (int32) pres.min,
        .max_pre = (int32) pres.max,
        .min_post = (int32) posts.min,
        .max_post = (int32) posts.max,
        .min_level = (uint16) levels.min,
        .max_level = (uint16) levels.max,
    };

    do
        box.kinds |= KIND_BIT(literal_kind(literal));
    while (literal_accept(literal, "|"));
    if (literal_accept(literal, ","))
        box.ordinal = literal_integer(literal, "ordinal", 1, MAX_ORDINAL);
    literal_expect(literal, ")");

    const char *contradiction = box_contradiction(&box);

    if (contradiction)
        literal_reject(literal, contradiction);
    return box;
}

static void
write_range(StringInfo out, int64 min, int64 max, int64 open_max)
{
    if (min != PG_INT64_MIN)
        appendStringInfo(out, "%lld", (long long) min);
    appendStringInfoString(out, "..");
    if (max != open_max)
        appendStringInfo(out, "%lld", (long long) max);
    appendStringInfoChar(out, ',');
}

static void
write_kinds(StringInfo out, unsigned kinds)
{
    const char *separator = "";

    for (int kind = 0; kind < KIND_COUNT; kind++)
    {
        if (kinds & KIND_BIT(kind))
        {
            appendStringInfo(out, "%s%s", separator, kind_name((NodeKind) kind));
            separator = "|";
        }
    }
}

void
nodebox_write(StringInfo out, const NodeBox *box)
{
    if (nodebox_is_empty(box))
    {
        appendStringInfoString(out, "empty");
        return;
    }
    appendStringInfoChar(out, '(');
    write_range(out, box->min_document, box->max_document, PG_INT64_MAX);
    write_range(out, box->min_pre, box->max_pre, OPEN_RANK);
    write_range(out, box->min_post, box->max_post, OPEN_RANK);
    write_range(out, box->min_level, box->max_level, OPEN_LEVEL);
    write_kinds(out, box->kinds);
    if (box->ordinal != 0)
        appendStringInfo(out, ",%d", box->ordinal);
    appendStringInfoChar(out, ')');
}

PG_FUNCTION_INFO_V1(prelevel_nodebox_in);
Datum
prelevel_nodebox_in(PG_FUNCTION_ARGS)
{
    Literal literal = literal_start(BOX_TYPE, BOX_FORM, fcinfo);
    NodeBox box = nodebox_read(&literal);

    literal_finish(&literal);
    return nodebox_datum(&box);
}

PG_FUNCTION_INFO_V1(prelevel_nodebox_out);
Datum
prelevel_nodebox_out(PG_FUNCTION_ARGS)
{
    StringInfoData out;

    initStringInfo(&out);
    nodebox_write(&out, PG_GETARG_NODEBOX(0));
    PG_RETURN_CSTRING(out.data);
}

PG_FUNCTION_INFO_V1(prelevel_nodebox_recv);
Datum
prelevel_nodebox_recv(PG_FUNCTION_ARGS)
{
    StringInfo in = (StringInfo) PG_GETARG_POINTER(0);
    NodeBox box;

    if (in->len - in->cursor < (int) sizeof(NodeBox))
        binary_reject(BOX_TYPE, "A box has 40 bytes.");
    box.min_document = pq_getmsgint64(in);
    box.max_document = pq_getmsgint64(in);
    box.min_pre = (int32) pq_getmsgint(in, 4);
    box.max_pre = (int32) pq_getmsgint(in, 4);
    box.min_post = (int32) pq_getmsgint(in, 4);
    box.max_post = (int32) pq_getmsgint(in, 4);
    box.min_level = pq_getmsgint(in, 2);
    box.max_level = pq_getmsgint(in, 2);
    box.kinds = pq_getmsgint(in, 2);
    box.ordinal = pq_getmsgint(in, 2);

    const char *contradiction = box_contradiction(&box);

    if (contradiction)
        binary_reject(BOX_TYPE, contradiction);
    return nodebox_datum(&box);
}

PG_FUNCTION_INFO_V1(prelevel_nodebox_send);
Datum
prelevel_nodebox_send(PG_FUNCTION_ARGS)
{
    const NodeBox *box = PG_GETARG_NODEBOX(0);
    StringInfoData out;

    pq_begintypsend(&out);
    pq_sendint64(&out, box->min_document);
    pq_sendint64(&out, box->max_document);
    pq_sendint32(&out, box->min_pre);
    pq_sendint32(&out, box->max_pre);
    pq_sendint32(&out, box->min_post);
    pq_sendint32(&out, box->max_post);
    pq_sendint16(&out, box->min_level);
    pq_sendint16(&out, box->max_level);
    pq_sendint16(&out, box->kinds);
    pq_sendint16(&out, box->ordinal);
    PG_RETURN_BYTEA_P(pq_endtypsend(&out));
}
