/* XPath's core functions, but for id(). */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "utils/memutils.h"

#include "tree/content.h"
#include "tree/navigate.h"
#include "xpath/evaluator.h"
#include "xpath/quirks.h"
#include "xpath/text.h"

static double
round_half_up(double number)
{
    double rounded = floor(number);

    if (number - rounded >= 0.5)
        rounded += 1;
    return rounded == 0 ? copysign(0, number) : rounded;
}

static double
sum_of(Evaluator *ev, NodeSet set)
{
    double sum = 0;

    for (size_t i = 0; i < set.count; i++)
    {
        CHECK_FOR_INTERRUPTS();
        sum += node_to_number(ev, set.nodes[i]);
    }
    return sum;
}

static double
call_for_number(Evaluator *ev, const Term *call, const Focus *focus)
{
    /* libxml2 takes the missing content of <?target?> for zero, but only here. */
    if (call->is_bare_number && tag_is_instruction(id_tag(focus->node)) &&
        (document_name(ev->doc, id_tag(focus->node)).flags & NAME_HAS_NO_DATA))
        return 0;
    switch (call->function)
    {
        case FN_LAST:
            return (double) focus->size;
        case FN_POSITION:
            return (double) focus->position;
        case FN_COUNT:
            return (double) eval_nodes(ev, operand(call, 0), focus, ALL_NODES).count;
        case FN_SUM:
            return sum_of(ev, eval_nodes(ev, operand(call, 0), focus, ALL_NODES));
        case FN_STRING_LENGTH:
            return (double) character_count(peek_string(ev, operand(call, 0), focus));
        case FN_FLOOR:
            return floor(eval_number(ev, operand(call, 0), focus));
        case FN_CEILING:
            return ceil(eval_number(ev, operand(call, 0), focus));
        case FN_ROUND:
            return round_half_up(eval_number(ev, operand(call, 0), focus));
        default:
            return eval_number(ev, operand(call, 0), focus);
    }
}

/* The nearest xml:lang attribute, or NO_NODE. */
static NodeId
language_attribute(Document *doc, NodeId node)
{
    for (; node != NO_NODE; node = parent_of(doc, node))
    {
        NodeId attribute = tag_is_element(id_tag(node)) ? next_attached(doc, node) : NO_NODE;

        for (; attribute != NO_NODE; attribute = next_attached(doc, attribute))
            if (slice_equal(document_name(doc, id_tag(attribute)).qualified,
                            LITERAL_SLICE("xml:lang")))
                return attribute;
    }
    return NO_NODE;
}

static bool
is_in_language(Evaluator *ev, NodeId node, Slice wanted)
{
    if (mimics_libxml(ev))
    {
        if (tag_is_namespace(id_tag(node)))
            return false;
        decline(ev, language_quirk(ev->doc));
    }

    NodeId attribute = language_attribute(ev->doc, node);

    if (attribute == NO_NODE)
        return false;

    Slice language = peek_string_value(ev->doc, attribute, &ev->scratch);

    if (language.size < wanted.size ||
        (language.size > wanted.size && language.data[wanted.size] != '-'))
        return false;
    for (size_t i = 0; i < wanted.size; i++)
    {
        uint8 a = (uint8) language.data[i];
        uint8 b = (uint8) wanted.data[i];

        /* libxml2 folds case by the server's locale. */
        if (mimics_libxml(ev) ? toupper(a) != toupper(b)
                              : pg_ascii_toupper(a) != pg_ascii_toupper(b))
            return false;
    }
    return true;
}

static bool
call_for_boolean(Evaluator *ev, const Term *call, const Focus *focus)
{
    switch (call->function)
    {
        case FN_TRUE:
        case FN_FALSE:
            return call->function == FN_TRUE;
        case FN_BOOLEAN:
        case FN_NOT:
            return eval_boolean(ev, operand(call, 0), focus) == (call->function == FN_BOOLEAN);
        case FN_LANG:
            return is_in_language(ev, focus->node, eval_string(ev, operand(call, 0), focus));
        default:
            break;
    }

    Slice part = eval_string(ev, operand(call, 1), focus);
    Slice whole = peek_string(ev, operand(call, 0), focus);

    return call->function == FN_CONTAINS ? find_substring(whole, part) != NULL
                                         : slice_starts_with(whole, part);
}

static Slice
name_part(Evaluator *ev, const Term *call, const Focus *focus)
{
    NodeSet set = eval_nodes(ev, operand(call, 0), focus, 1);

    if (set.count == 0)
        return EMPTY_SLICE;

    Tag tag = id_tag(set.nodes[0]);
    NodeName name = document_name(ev->doc, tag);

    if (call->function == FN_NAMESPACE_URI)
        return tag_is_namespace(tag) ? EMPTY_SLICE : name.uri;
    return call->function == FN_NAME ? name.qualified : name.local;
}

static Slice
concatenate(Evaluator *ev, const Term *call, const Focus *focus)
{
    int count = list_length(call->operands);
    Slice *parts = arena_alloc(&ev->scratch, count * sizeof(Slice));
    size_t size = 0;

    for (int i = 0; i < count; i++)
    {
        parts[i] = eval_string(ev, operand(call, i), focus);
        size += parts[i].size;
        if (size > MaxAllocSize)
            ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                    errmsg("the result of concat() is longer than 1 GB"));
    }

    char *joined = arena_alloc(&ev->scratch, size);

    size = 0;
    for (int i = 0; i < count; size += parts[i++].size)
        memcpy(joined + size, parts[i].data, parts[i].size);
    return (Slice){joined, size};
}

static Slice
substring_beside(Evaluator *ev, const Term *call, const Focus *focus)
{
    Slice whole = eval_string(ev, operand(call, 0), focus);
    Slice part = eval_string(ev, operand(call, 1), focus);
    const char *found = find_substring(whole, part);

    if (found == NULL)
        return EMPTY_SLICE;
    if (call->function == FN_SUBSTRING_BEFORE)
        return (Slice){whole.data, found - whole.data};
    return slice_from(whole, found - whole.data + part.size);
}

static Slice
substring_at(Evaluator *ev, const Term *call, const Focus *focus)
{
    double first = round_half_up(eval_number(ev, operand(call, 1), focus));
    double end = list_length(call->operands) == 3
                     ? first + round_half_up(eval_number(ev, operand(call, 2), focus))
                     : INFINITY;

    return characters_between(eval_string(ev, operand(call, 0), focus), first, end);
}

static Slice
translate(Evaluator *ev, const Term *call, const Focus *focus)
{
    Slice from = eval_string(ev, operand(call, 1), focus);
    Slice to = eval_string(ev, operand(call, 2), focus);

    return translate_characters(peek_string(ev, operand(call, 0), focus), from, to, &ev->scratch);
}

static Slice
call_for_string(Evaluator *ev, const Term *call, const Focus *focus)
{
    switch (call->function)
    {
        case FN_LOCAL_NAME:
        case FN_NAMESPACE_URI:
        case FN_NAME:
            return name_part(ev, call, focus);
        case FN_CONCAT:
            return concatenate(ev, call, focus);
        case FN_SUBSTRING_BEFORE:
        case FN_SUBSTRING_AFTER:
            return substring_beside(ev, call, focus);
        case FN_SUBSTRING:
            return substring_at(ev, call, focus);
        case FN_NORMALIZE_SPACE:
            return normalize_space(peek_string(ev, operand(call, 0), focus), &ev->scratch);
        case FN_TRANSLATE:
            return translate(ev, call, focus);
        default:
            return eval_string(ev, operand(call, 0), focus);
    }
}

XPathValue
eval_call(Evaluator *ev, const Term *call, const Focus *focus)
{
    if (call->type == VALUE_NUMBER)
        return (XPathValue){VALUE_NUMBER, .number = call_for_number(ev, call, focus)};
    if (call->type == VALUE_BOOLEAN)
        return (XPathValue){VALUE_BOOLEAN, .boolean = call_for_boolean(ev, call, focus)};
    return (XPathValue){VALUE_STRING, .string = call_for_string(ev, call, focus)};
}
