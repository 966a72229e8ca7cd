/*
 * XPath's core function library.
 *
 * eval_call() evaluates a call by the type of its result, and eval_id() evaluates id(). The parser
 * has already checked the arguments against function_signatures in syntax.c, and has supplied the
 * context node where that is the default. The file has the algorithms on strings first, then id(),
 * and then the calls.
 *
 * Strings are UTF-8, and lengths and positions count characters. A result may point into its
 * argument. peek_string() saves a copy, but its result lasts only until the document is next read,
 * so the argument that is peeked at is always evaluated last.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "utils/memutils.h"

#include "tree/navigate.h"
#include "util/habits.h"
#include "xpath/evaluator.h"
#include "xpath/functions.h"
#include "xpath/quirks.h"

#define ASCII_COUNT 128
#define BATCH_SIZE 64

static inline bool
continues_character(char byte)
{
    return ((uint8) byte & 0xC0) == 0x80;
}

/* Takes one character off the string; nothing off an empty one. */
static inline Slice
take_character(Slice *string)
{
    Slice character = {string->data, Min(string->size, 1)};

    while (character.size < string->size && continues_character(string->data[character.size]))
        character.size++;
    *string = slice_from(*string, character.size);
    return character;
}

const char *
find_substring(Slice haystack, Slice needle)
{
    return kernels.find(haystack, needle);
}

size_t
character_count(Slice string)
{
    size_t count = 0;

    for (size_t i = 0; i < string.size; i++)
        count += !continues_character(string.data[i]);
    return count;
}

/* The characters at positions from `first`, counted from 1, up to but not including `end`. */
static Slice
characters_between(Slice string, double first, double end)
{
    size_t position = 1;

    /* Also when either is NaN. */
    if (!(first < end))
        return EMPTY_SLICE;
    for (; string.size > 0 && (double) position < first; position++)
        take_character(&string);

    Slice rest = string;

    for (; rest.size > 0 && (double) position < end; position++)
        take_character(&rest);
    return (Slice){string.data, string.size - rest.size};
}

/* Every byte is written, but the end moves on only past those that are kept. */
static Slice
normalize_space(Slice string, Arena *arena)
{
    char *out = arena_alloc(arena, string.size);
    size_t size = 0;
    bool after_space = true;

    for (size_t i = 0; i < string.size; i++)
    {
        bool is_space = is_xml_space(string.data[i]);

        out[size] = (char) (is_space ? ' ' : string.data[i]);
        size += !(is_space && after_space);
        after_space = is_space;
    }
    return (Slice){out, size > 0 && after_space ? size - 1 : size};
}

/* Empty if the character is in `from` but `to` is too short to have a counterpart. */
static Slice
replacement_for(Slice character, Slice from, Slice to)
{
    CHECK_FOR_INTERRUPTS();
    while (from.size > 0)
    {
        Slice replacement = take_character(&to);

        if (slice_equal(take_character(&from), character))
            return replacement;
    }
    return character;
}

/* The replacement of an ASCII character is searched for only once. */
static Slice
translate_characters(Slice string, Slice from, Slice to, Arena *arena)
{
    Slice ascii_replacements[ASCII_COUNT];
    bool known[ASCII_COUNT] = {0};
    size_t capacity = string.size;
    char *out = arena_alloc(arena, capacity);
    size_t size = 0;

    while (string.size > 0)
    {
        Slice character = take_character(&string);
        uint8 byte = (uint8) character.data[0];
        bool is_ascii = byte < ASCII_COUNT;
        Slice replacement = is_ascii && known[byte] ? ascii_replacements[byte]
                                                    : replacement_for(character, from, to);

        if (is_ascii)
        {
            ascii_replacements[byte] = replacement;
            known[byte] = true;
        }
        if (unlikely(size + replacement.size > capacity))
        {
            out = arena_grow(arena, out, capacity, 2 * capacity + replacement.size);
            capacity = 2 * capacity + replacement.size;
        }
        for (size_t i = 0; i < replacement.size; i++)
            out[size++] = replacement.data[i];
    }
    return (Slice){out, size};
}

/* Indexes the document's ID attributes by their values, in ev->known. */
static StringIndex *
index_ids(Evaluator *ev)
{
    Document *doc = ev->doc;
    NodeScan scan = {.doc = doc,
                     .test = {class_tags[NAMES_ATTRIBUTE], 0, MAX_LEVEL, 0},
                     .next = 1,
                     .end = doc->head.node_count};
    NodeList ids = {.arena = &ev->scratch};
    NodeId batch[BATCH_SIZE];

    for (size_t count; (count = node_scan_next(&scan, batch, BATCH_SIZE)) > 0;)
        for (size_t i = 0; i < count; i++)
            if (document_name(doc, id_tag(batch[i])).flags & NAME_IS_ID)
                node_list_add(&ids, batch[i]);
    return string_index_build(doc, node_list_set(&ids), &ev->known, &ev->scratch);
}

/* Adds the element of each ID in a list that white space separates. */
static void
add_elements(Evaluator *ev, Slice tokens, NodeList *elements)
{
    Assert(ev->ids != NULL);
    for (size_t end = 0; end < tokens.size;)
    {
        size_t start = end;

        while (end < tokens.size && is_xml_space(tokens.data[end]))
            end++;

        /* libxml2 takes leading white space to be part of the first token. */
        if (start > 0 || !mimics_libxml(ev))
            start = end;
        while (end < tokens.size && !is_xml_space(tokens.data[end]))
            end++;

        NodeId id =
            string_index_find(ev->ids, (Slice){tokens.data + start, end - start}, &ev->scratch);

        if (id != NO_NODE && !is_xml_space(tokens.data[end - 1]))
            node_list_add(elements, parent_of(ev->doc, id));
    }
}

/* The strings of nested elements can be many times the document, so each is given back in turn. */
static void
add_elements_of_each(Evaluator *ev, NodeSet set, NodeList *elements)
{
    for (size_t i = 0; i < set.count; i++)
    {
        ArenaMark mark = arena_mark(&ev->scratch);
        size_t capacity = elements->capacity;

        CHECK_FOR_INTERRUPTS();
        add_elements(ev, string_value(ev->doc, set.nodes[i], &ev->scratch), elements);

        /* The list's own memory must stay, when it has grown past the mark. */
        if (elements->capacity == capacity)
            arena_release(&ev->scratch, mark);

        /* Repeats must not pile up. */
        if (elements->count > 2 * string_index_count(ev->ids))
            node_list_sort(elements);
    }
}

NodeSet
eval_id(Evaluator *ev, const Term *argument, const Focus *focus)
{
    NodeList elements = {.arena = &ev->scratch};

    if (mimics_libxml(ev))
        decline(ev, id_quirk(ev->doc));
    if (ev->ids == NULL)
        ev->ids = index_ids(ev);
    if (string_index_count(ev->ids) == 0)
        return NO_NODES;

    if (argument->type != VALUE_NODES)
        add_elements(ev, eval_string(ev, argument, focus), &elements);
    else
        add_elements_of_each(ev, eval_nodes(ev, argument, focus, ALL_NODES), &elements);
    return node_list_sort(&elements);
}

/* XPath's round(): halves go toward positive infinity, and -0.2 gives negative zero. */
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
    /* Some versions of libxml2 take the missing content of <?target?> for zero, but only here. */
    if (call->is_bare_number && tag_is_instruction(id_tag(focus->node)) &&
        (document_name(ev->doc, id_tag(focus->node)).flags & NAME_HAS_NO_DATA))
    {
        if (builtin_habit(HABIT_ZERO_INSTRUCTION) == HABIT_YES)
            return 0;
        if (builtin_habit(HABIT_ZERO_INSTRUCTION) == HABIT_UNKNOWN)
            decline(ev, "this libxml2 gives an empty instruction a number of its own");
    }
    switch (call->function)
    {
        case FN_LAST:
            return (double) focus->size;
        case FN_POSITION:
            return (double) focus->position;
        case FN_COUNT:
            return (double) count_nodes(ev, operand(call, 0), focus);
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

/* The language must be the wanted one or a sublanguage, as en-GB is of en, in any case. */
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

    /* That leaves contains() and starts-with(). */
    Slice part = eval_string(ev, operand(call, 1), focus);
    Slice whole = peek_string(ev, operand(call, 0), focus);

    Assert(call->function == FN_CONTAINS || call->function == FN_STARTS_WITH);
    return call->function == FN_CONTAINS ? find_substring(whole, part) != NULL
                                         : slice_starts_with(whole, part);
}

/* name(), local-name() or namespace-uri(), of the first node of the argument. */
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

/* substring-before() or substring-after(). */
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
    Assert(call->kind == TERM_CALL && call->type != VALUE_NODES);
    if (call->type == VALUE_NUMBER)
        return (XPathValue){VALUE_NUMBER, .number = call_for_number(ev, call, focus)};
    if (call->type == VALUE_BOOLEAN)
        return (XPathValue){VALUE_BOOLEAN, .boolean = call_for_boolean(ev, call, focus)};
    return (XPathValue){VALUE_STRING, .string = call_for_string(ev, call, focus)};
}
