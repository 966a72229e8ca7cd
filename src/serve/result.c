/*
 * Turning an XPath value into the xml[] that xpath() returns, byte for byte. The caller first asks
 * serializing_obstacle() whether we can match the built-in on these nodes, and falls back if not.
 * XMLTABLE asks the same for its xml columns.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "utils/memutils.h"

#include "serve/fragment.h"
#include "serve/result.h"
#include "tree/navigate.h"
#include "tree/serialize.h"
#include "util/habits.h"

/* Whether we know how this server's libxml2 writes the document's tags. */
static bool
markup_is_known(const Document *doc)
{
    return builtin_habit(HABIT_ASCII_ATTRIBUTES) != HABIT_UNKNOWN &&
           (doc->head.name_counts[NAMES_NAMESPACE] == 0 ||
            builtin_habit(HABIT_DECODED_URIS) != HABIT_UNKNOWN);
}

const char *
serializing_obstacle(const Document *doc, NodeSet set)
{
    if (set.count > 0 && set.nodes[0] == DOCUMENT_NODE)
    {
        if (doc->head.flags & DOC_HAS_PROLOG)
            return "the result is a whole document, whose DTD is not stored";
        /* Only in UTF8 does the built-in drop the value's own declaration before parsing. */
        if (GetDatabaseEncoding() != PG_UTF8)
            return "the result is a whole document, whose XML declaration is not stored";
        if (builtin_habit(HABIT_PLAIN_DOCUMENT) != HABIT_YES)
            return "the result is a whole document, which this version of libxml2 writes "
                   "differently from prelevel";
    }
    for (size_t i = 0; i < set.count; i++)
    {
        Tag tag = id_tag(set.nodes[i]);

        if (tag_is_namespace(tag) && builtin_habit(HABIT_NAMESPACE_AS_URI) != HABIT_YES)
            return "the result has a namespace node, which this server writes differently from "
                   "prelevel";
        if (tag != TAG_TEXT && !tag_is_attached(tag) && !markup_is_known(doc))
            return "the result has markup, which this version of libxml2 writes differently from "
                   "prelevel";
    }
    return NULL;
}

static void
append_zeros(StringInfo out, int count)
{
    enlargeStringInfo(out, count);
    memset(out->data + out->len, 0, count);
    out->len += count;
}

/* Leaves room for the length word of an array element, and returns where that is. */
static int
begin_element(StringInfo out)
{
    append_zeros(out, VARHDRSZ);
    return out->len - VARHDRSZ;
}

/* Fills in the length, and pads to the alignment of the next element. */
static void
end_element(StringInfo out, int start)
{
    Assert(start == (int) INTALIGN(start));
    SET_VARSIZE(out->data + start, out->len - start);
    append_zeros(out, (int) INTALIGN(out->len) - out->len);
}

static void
append_nodes(StringInfo out, Document *doc, NodeSet set, bool may_pack, Arena *arena)
{
    ArenaMark mark = arena_mark(arena);

    for (size_t i = 0, prefetched = 0; i < set.count; i++)
    {
        if (i == prefetched)
            prefetched += prefetch_values(doc, set.nodes + i, set.count - i);

        int start = begin_element(out);

        if (!may_pack || !append_packed_fragment(out, doc, set.nodes[i], arena))
            serialize_node(doc, set.nodes[i], out, arena);
        end_element(out, start);
        arena_release(arena, mark);
        CHECK_FOR_INTERRUPTS();
    }
}

/* xpath() writes a number as the server writes a float8, and not as XPath's string() would. */
static void
append_scalar(StringInfo out, const XPathValue *value)
{
    Assert(value->type != VALUE_NODES);

    int start = begin_element(out);

    if (value->type == VALUE_BOOLEAN)
        appendStringInfoString(out, value->boolean ? "true" : "false");
    else if (value->type == VALUE_NUMBER)
        appendStringInfoString(out, float8out_internal(value->number));
    else
        append_escaped(out, value->string);
    end_element(out, start);
}

ArrayType *
value_to_array(Document *doc, const XPathValue *value, bool may_pack, Arena *arena)
{
    size_t count = value->type == VALUE_NODES ? value->set.count : 1;
    StringInfoData out;

    if (count == 0)
        return construct_empty_array(XMLOID);
    if (count > MaxArraySize)
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("the path selects more nodes than an array can hold"),
                errhint("Use prelevel.query_xml() to get them as rows."));

    /* Elements are written straight into the array, behind room for its header. */
    initStringInfo(&out);
    append_zeros(&out, ARR_OVERHEAD_NONULLS(1));
    if (value->type == VALUE_NODES)
        append_nodes(&out, doc, value->set, may_pack, arena);
    else
        append_scalar(&out, value);

    ArrayType *array = (ArrayType *) out.data;

    SET_VARSIZE(array, out.len);
    array->ndim = 1;
    array->elemtype = XMLOID;
    ARR_DIMS(array)[0] = (int) count;
    ARR_LBOUND(array)[0] = 1;
    return array;
}
