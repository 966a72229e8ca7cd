/* The text and binary forms of a box. In text, a range may leave out either end. */
#include "postgres.h"

#include "libpq/pqformat.h"

#include "types/box_io.h"

#define BOX_TYPE "prelevel.nodebox"
#define BOX_FORM                                                                                   \
    "\"empty\" or (documents,pres,posts,levels,kind|kind...[,ordinal]), with ranges such as 2..5"

typedef struct Range
{
    int64 min;
    int64 max;
} Range;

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
    if (box->ordinal > MAX_NAMESPACE_NODES)
        return "An ordinal is from 1 to 255.";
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
        box.ordinal = literal_integer(literal, "ordinal", 1, MAX_NAMESPACE_NODES);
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
